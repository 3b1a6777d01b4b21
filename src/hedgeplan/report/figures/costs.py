"""The plans out of sample: Figures 5 to 7 of Guevara et al. (2020), and cost against risk and radius."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import QUANTILES, WITH_PENALTY
from hedgeplan.report.charts import Figure, Panel, Spec, axis, layer, panel, row_panel
from hedgeplan.report.figures.marks import boxes
from hedgeplan.report.palette import COLOURS, RING
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, series, with_unit
from hedgeplan.uncertainty.distributions import GIVEN

COST_TITLES = {
    WITH_PENALTY: "Total, with the penalty",
    "total": "Investment and operation",
    "investment": "Investment",
    "operation": "Operation",
}
_HEAVY = 0.1
_LETTER_WIDTH = 0.025
"""As a share of a narrow panel."""


def against_risk(results: Results) -> Iterator[Figure]:
    unit, views = results.cost_unit, {}
    far: dict[str, None] = {}
    for view, summary in _by_distribution(results):
        far |= dict.fromkeys(far_here := _far_off(results, summary))
        title, summary = _mean_title(results), summary.drop(far_here)
        mean, deviation = (
            axis(with_unit(title, unit), padding=30),
            axis(with_unit("Standard deviation of cost", unit), padding=30),
        )
        names, std = summary.index.to_series().map(results.name_of), summary.deviation.fillna(0.0)
        costs, rates = summary.cost.map(lambda cost: number(cost, 4)), summary.shortage_rate.map(percent)
        tips = names + f"\n{title} " + costs + f" {unit}\n"
        spread = _by_family(results, std, summary.cost, tips + "Standard deviation " + std.map(number))
        views[view] = [
            panel("Cost against its spread", spread, deviation, mean).with_table(
                ["Plan", mean["title"], deviation["title"]], zip(names, costs, map(number, std), strict=True)
            )
        ]
        if summary.shortage_rate.any():
            # Without labels, since a radius of 10% would read as a rate here.
            tips += "Short in " + rates + " of these futures"
            *shortage, _ = _by_family(results, 100 * summary.shortage_rate, summary.cost, tips)
            against = panel("Cost against shortage", shortage, axis("Futures with a shortage (%)"), mean)
            rows = zip(names, costs, rates, strict=True)
            views[view].append(against.with_table(["Plan", mean["title"], "Short in"], rows))
    reading = (
        "Each point is a plan, and lower left is better: cheaper on average, and safer. "
        "A line joins the plans that differ only in their radius."
    )
    names = series([f"“{results.name_of(name)}”" for name in far]) if far else ""
    off = f" A plan that pays heavily for shortage is off the chart: {names}." * bool(far) + _not_drawn(results)
    yield Figure("cost-against-risk", "Cost against risk", reading + off, views, footing=_footing(results) + off)


def distributions(results: Results) -> Iterator[Figure]:
    unit, views = results.cost_unit, {}
    for view, summary in _by_distribution(results):
        quantiles = results.cost_quantiles.merge(summary.reset_index()[["strategy", "distribution"]])
        panels = [
            _cost_panel(results, name, quantiles[quantiles.cost == name], _far_off(results, summary))
            for name in (results.judged_cost, "investment", "operation")
        ]
        views[view] = [*panels, _shortage_panel(results, summary)] if summary.shortage_rate.any() else panels
    reading = (
        "Every plan meets the same futures. Half of them cost what the box spans, and nine in ten what the whiskers "
        f"span. The diamond and the number give the mean{f', in {unit}' if unit else ''}."
    )
    if any(_far_off(results, summary) for _, summary in _by_distribution(results)):
        reading += " The total of a plan that pays heavily for shortage runs off its axis."
    if views and results.footing.has_shortage and not results.counts_penalty:
        reading += " No cost here charges for unserved demand, so a plan that is often short looks cheaper than it is."
    yield Figure("cost-distribution", "The range of costs", reading + _not_drawn(results), views, 4, _footing(results))


def against_radius(results: Results) -> Iterator[Figure]:
    varied = [name for family in results.families.values() if len(family) > 1 for name in family.index]
    strategies, unit, views = results.strategies.loc[varied], results.cost_unit, {}

    def by_radius(title: str, y_title: str, costs: pd.Series) -> Panel:
        names, texts = costs.index.to_series().map(results.name_of), costs.map(lambda cost: number(cost, 4))
        marks = _by_family(results, strategies.radius, costs, names + f"\n{y_title} " + texts + f" {unit}")
        drawn = panel(title, marks, axis("Radius", padding=30), axis(with_unit(y_title, unit), padding=30))
        rows = zip(names, map(number, strategies.radius), texts, strict=True)
        return drawn.with_table(["Plan", "Radius", with_unit(y_title, unit)], rows)

    if varied:
        planned = by_radius("As planned", "Planning cost", strategies.objective)
        for view, summary in _by_distribution(results):
            views[view] = [planned, by_radius("As tested", _mean_title(results), summary.cost.reindex(varied))]
        views = views or {"": [planned]}
    reading = (
        "The first panel is the planning cost that each plan guards against, which cannot fall as the radius grows. "
        "The second is its mean cost in the test futures: where that line is flat or falls, caution costs nothing."
    )
    yield Figure("cost-against-radius", "The price of caution", reading, views, footing=results.naming_the_recommended)


def _far_off(results: Results, summary: pd.DataFrame) -> list[str]:
    """The plans whose penalty would squeeze all others into one corner."""
    is_far = (summary.penalty_mean > _HEAVY * summary.total_mean.abs()) & (summary.index != results.recommended)
    return list(summary.index[is_far]) if results.footing.charges_shortage and (~is_far).sum() > 1 else []


def _footing(results: Results) -> str:
    due = f"Costs leave out {amount(results.committed_cost, results.cost_unit)} that is due under any plan. "
    return due * bool(results.committed_cost) + results.naming_the_recommended


def _by_distribution(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """The summary of the plans whose cost is finite, with the `cost` that they are judged by and its `deviation`."""
    judged = results.cost_quantiles[results.cost_quantiles.cost == results.judged_cost]
    judged = judged[["strategy", "distribution"]].assign(cost=judged["mean"], deviation=judged["std"])
    summary = results.table("summary").merge(judged[np.isfinite(judged.cost)])
    for name, table in summary.groupby("distribution", sort=False):
        yield "Tested on the model's own futures" if name == GIVEN else f"Tested on {name}", table.set_index("strategy")


def _mean_title(results: Results) -> str:
    return "Mean cost with penalty" if results.footing.charges_shortage else "Mean cost"


def _not_drawn(results: Results) -> str:
    strategies = results.cost_quantiles.strategy[np.isinf(results.cost_quantiles["mean"])].unique()
    names = [f"“{results.name_of(name)}”" for name in strategies]
    return f" A plan is left out where it cannot always be operated: {series(names)}." if names else ""


def _by_family(results: Results, x: pd.Series, y: pd.Series, tips: pd.Series) -> list[Spec]:
    family_of = pd.Series({name: family for family, members in results.families.items() for name in members.index})
    points = pd.DataFrame({"x": x, "y": y, "tooltip": tips, "series": family_of}, family_of.index).dropna()
    points["style"] = points.series.map(results.family_style)
    chosen = points[points.index == results.recommended].assign(series="Recommended", style=RING)
    # The recommended plan is drawn last, or its ring could show the point and the hover text of a plan that hides it.
    return [
        layer("line", points.drop(columns="tooltip"), strokeWidth=1.5),
        layer("point", pd.concat([points.drop(chosen.index), points.loc[chosen.index]]), size=130),
        *([] if chosen.empty else [layer("point", chosen, size=520)]),
        _point_labels(results, points[["x", "y"]]),
    ]


def _point_labels(results: Results, points: pd.DataFrame) -> Spec:
    """The radius, or else the name, wherever there is room above the point even on a phone."""
    scaled = (points - points.min()) / (points.max() - points.min()).replace(0, 1)
    strategies = results.strategies.loc[points.index]
    texts = strategies.radius_entry.mask(strategies.radius_entry == "", strategies.label)
    reach = _LETTER_WIDTH * texts.str.len() / 2
    named: list[str] = []
    for name, point in scaled.iterrows():
        offsets = (scaled - point).drop(name)
        covers_point = (offsets.x.abs() < reach[name] + 0.02) & offsets.y.between(0.025, 0.12)
        covers_label = (offsets.x[named].abs() < reach[name] + reach[named]) & (offsets.y[named].abs() < 0.06)
        is_ambiguous = (offsets.abs() < 0.025).all(axis=1) & (texts.drop(name) != texts[name])
        is_inside = point.x - reach[name] > -0.1 and point.x + reach[name] < 1.1
        if is_inside and not (covers_point.any() or covers_label.any() or is_ambiguous.any()):
            named.append(name)
    return layer("text", points.assign(text=texts.where(texts.index.isin(named), "")), dy=-19, fontSize=11.5)


def _cost_panel(results: Results, cost: str, table: pd.DataFrame, far_off: list[str]) -> Panel:
    rows = [results.name_of(name) for name in table.strategy]
    tips = [
        f"{label}\n{COST_TITLES[cost]}\nMean {amount(row.mean, results.cost_unit, 4)}\nMedian {number(row.median, 4)}\n"
        f"Half from {number(row.p25, 4)} to {number(row.p75, 4)}\n"
        f"Nine in ten from {number(row.p5, 4)} to {number(row.p95, 4)}"
        for label, row in zip(rows, table.itertuples(), strict=True)
    ]
    marks = boxes(table[list(QUANTILES)], tips, (table.strategy == results.recommended).tolist())
    marks.append(layer("point", {"x": table["mean"], "y": range(len(rows)), "tooltip": tips}, shape="diamond"))
    notes, highlight = [number(mean, 4) for mean in table["mean"]], results.position_of_recommended(table.strategy)
    near = table.loc[~table.strategy.isin(far_off), ["p5", "mean", "p95"]].stack()
    limits = (near.min(), near.max()) if far_off and cost == WITH_PENALTY and near.nunique() > 1 else None
    x = axis(results.cost_unit or "Cost", limits, padding=6)
    drawn = row_panel(COST_TITLES[cost], marks, x, rows, notes, highlight)
    headings = ["Plan", with_unit("Mean", results.cost_unit), "5% are below", "25%", "Median", "75%", "95%"]
    columns = ([number(value, 4) for value in table[name]] for name in QUANTILES)
    return drawn.with_table(headings, zip(rows, notes, *columns, strict=True))


def _shortage_panel(results: Results, summary: pd.DataFrame) -> Panel:
    rows, unit = list(map(results.name_of, summary.index)), results.metadata("summary")["units"]
    tips = [
        f"{label}\nShort in {percent(row.shortage_rate)} of futures,\n"
        f"by {amount(row.shortage_when_short, unit.get('shortage_when_short', ''))} on average"
        for label, row in zip(rows, summary.itertuples(), strict=True)
    ]
    bars = layer(
        "bar", {"x": 100 * summary.shortage_rate, "y": range(len(rows)), "tooltip": tips}, color=COLOURS["red"]
    )
    notes, highlight = list(map(percent, summary.shortage_rate)), results.position_of_recommended(summary.index)
    drawn = row_panel("Shortage", [bars], axis("% of futures", zero=True, padding=0), rows, notes, highlight)
    headings = ["Plan", "Short in", with_unit("Mean shortage when short", unit.get("shortage_when_short", ""))]
    return drawn.with_table(headings, zip(rows, notes, map(number, summary.shortage_when_short), strict=True))

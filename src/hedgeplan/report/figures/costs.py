"""The plans out of sample: Figures 5 to 7 of Guevara et al. (2020), and cost against risk and radius."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import QUANTILES, WITH_PENALTY
from hedgeplan.report.charts import Figure, Panel, Spec, axis, layer, row_panel
from hedgeplan.report.figures.marks import boxes, cost_axis
from hedgeplan.report.palette import ACCENT, COLOURS, INK
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, brief, percent, series, with_unit
from hedgeplan.uncertainty.distributions import GIVEN

COST_TITLES = {
    WITH_PENALTY: "Total, with the penalty",
    "total": "Investment and operation",
    "investment": "Investment",
    "operation": "Operation",
}


def against_risk(results: Results) -> Iterator[Figure]:
    unit, views = results.cost_unit, {}
    for view, summary in _by_distribution(results):
        deviations = summary.deviation.fillna(0.0)
        views[view] = [
            _row_of_each(results, _mean_title(results), summary.cost, cost_axis(results, unit or "Cost", summary.cost)),
            _row_of_each(
                results,
                "Standard deviation",
                deviations,
                cost_axis(results, unit or "Cost", deviations, from_zero=True),
            ),
            *([_shortage_panel(results, summary)] if summary.shortage_rate.any() else []),
        ]
    reading = (
        "Each row is a plan, from the cheapest down, and further left is better. The standard deviation is how far "
        "the cost usually lies from its mean."
    )
    yield _figure(results, "cost-against-risk", "Cost against risk", reading, views)


def distributions(results: Results) -> Iterator[Figure]:
    unit, views = results.cost_unit, {}
    for view, summary in _by_distribution(results):
        quantiles = summary.reset_index()[["strategy", "distribution"]].merge(results.cost_quantiles)
        names = results.judged_cost, "investment", "operation"
        views[view] = [_cost_panel(results, name, quantiles[quantiles.cost == name]) for name in names]
    reading = (
        "Every plan meets the same futures. Half of them cost what the box spans, and nine in ten what the whiskers "
        f"span. The diamond and the number give the mean{f', in {unit}' if unit else ''}."
    )
    if views and results.footing.has_shortage and not results.counts_penalty:
        reading += " No cost here charges for unserved demand, so a plan that is often short looks cheaper than it is."
    yield _figure(results, "cost-distribution", "The range of costs", reading, views)


def against_radius(results: Results) -> Iterator[Figure]:
    families = [family.index.tolist() for family in results.families.values() if len(family) > 1]
    varied, breaks = [name for family in families for name in family], list(accumulate(map(len, families[:-1])))
    views = {}

    def by_radius(title: str, costs: pd.Series) -> Panel:
        return _row_of_each(results, title, costs, cost_axis(results, results.cost_unit or "Cost", costs), breaks)

    if varied:
        planned = by_radius("Planning cost", results.strategies.objective[varied])
        for view, summary in _by_distribution(results):
            views[view] = [planned, by_radius(f"{_mean_title(results)}, as tested", summary.cost.reindex(varied))]
        views = views or {"": [planned]}
    reading = (
        "Down each group the radius grows, and so does the planning cost that a plan guards against. The second panel "
        "is the mean cost in the test futures: where that stays or falls, caution costs nothing."
    )
    yield Figure("cost-against-radius", "The price of caution", reading, views, footing=results.naming_the_recommended)


def _figure(results: Results, name: str, title: str, reading: str, views: dict[str, list[Panel]]) -> Figure:
    notes = {
        _view(distribution): f"Costs leave out the {amount(mean, results.cost_unit)} that is due under any plan, on "
        "average in these futures."
        for distribution, mean in results.committed_costs.items()
        if mean
    }
    if results.footing.unseen_years:
        reading += " These are the weather years that the plans were made on, so they flatter every plan."
    return Figure(name, title, reading + _not_drawn(results), views, 3, results.naming_the_recommended, notes)


def _view(distribution: str) -> str:
    return "Tested on the model's own futures" if distribution == GIVEN else f"Tested on {distribution}"


def _by_distribution(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """The summary of the plans whose cost is finite, by the `cost` that they are judged by, with its `deviation`."""
    judged = results.cost_quantiles[results.cost_quantiles.cost == results.judged_cost]
    judged = judged[["strategy", "distribution"]].assign(cost=judged["mean"], deviation=judged["std"])
    summary = results.table("summary").merge(judged[np.isfinite(judged.cost)])
    for name, table in summary.groupby("distribution", sort=False):
        yield _view(name), table.set_index("strategy").sort_values("cost", kind="stable")


def _mean_title(results: Results) -> str:
    return "Mean cost with penalty" if results.footing.charges_shortage else "Mean cost"


def _not_drawn(results: Results) -> str:
    strategies = results.cost_quantiles.strategy[np.isinf(results.cost_quantiles["mean"])].unique()
    names = [f"“{results.name_of(name)}”" for name in strategies]
    return f" A plan is left out where it cannot always be operated: {series(names)}." if names else ""


def _row_of_each(results: Results, title: str, costs: pd.Series, x: Spec, breaks: Sequence[int] = ()) -> Panel:
    """A row for each plan, so that none can hide another."""
    rows, notes = list(map(results.name_of, costs.index)), [brief(value, 4) for value in costs]
    tips = [f"{row}\n{title}: {note} {results.cost_unit}".strip() for row, note in zip(rows, notes, strict=True)]
    styles = [ACCENT if name == results.recommended else INK for name in costs.index]
    points = pd.DataFrame({"x": costs.to_numpy(), "y": range(len(rows)), "style": styles, "tooltip": tips}).dropna()
    highlight = results.position_of_recommended(costs.index)
    drawn = row_panel(title, [layer("point", points)], x, rows, notes, highlight, breaks)
    return drawn.with_table(["Plan", with_unit(title, results.cost_unit)], zip(rows, notes, strict=True))


def _cost_panel(results: Results, cost: str, table: pd.DataFrame) -> Panel:
    rows = [results.name_of(name) for name in table.strategy]
    tips = [
        f"{label}\n{COST_TITLES[cost]}\nMean {amount(row.mean, results.cost_unit, 4)}\nMedian {brief(row.median, 4)}\n"
        f"Half from {brief(row.p25, 4)} to {brief(row.p75, 4)}\n"
        f"Nine in ten from {brief(row.p5, 4)} to {brief(row.p95, 4)}"
        for label, row in zip(rows, table.itertuples(), strict=True)
    ]
    marks = boxes(table[list(QUANTILES)], tips, (table.strategy == results.recommended).tolist())
    marks.append(layer("point", {"x": table["mean"], "y": range(len(rows)), "tooltip": tips}, shape="diamond"))
    notes, highlight = [brief(mean, 4) for mean in table["mean"]], results.position_of_recommended(table.strategy)
    x = cost_axis(results, results.cost_unit or "Cost", table[["p5", "mean", "p95"]])
    drawn = row_panel(COST_TITLES[cost], marks, x, rows, notes, highlight)
    headings = ["Plan", with_unit("Mean", results.cost_unit), "5% are below", "25%", "Median", "75%", "95%"]
    columns = ([brief(value, 4) for value in table[name]] for name in QUANTILES)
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
    return drawn.with_table(headings, zip(rows, notes, map(brief, summary.shortage_when_short), strict=True))

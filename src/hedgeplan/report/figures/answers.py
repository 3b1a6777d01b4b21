"""What a policy costs, and what is worth finding out."""

import math
from collections.abc import Iterator

import pandas as pd

from hedgeplan.analysis.summary import WITH_PENALTY, with_paid_totals
from hedgeplan.report.charts import Figure, Panel, axis, layer, panel, row_panel
from hedgeplan.report.explanation import baseline_of, worth_knowing
from hedgeplan.report.figures.marks import cost_axis
from hedgeplan.report.palette import ACCENT, line_style
from hedgeplan.report.questions import variant_name
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, brief, futures, with_unit

_MOST_PARAMETERS = 10
_COST, _SPAN = "Cost", "Nine futures in ten"
_COSTS = ["cost_p5", "cost_mean", "cost_p95"]


def variants(results: Results) -> Iterator[Figure]:
    if (table := results.table("variants")).empty:
        return
    table = with_paid_totals(table).rename(columns=lambda name: name.replace(WITH_PENALTY, "cost"))
    table = table.replace(math.inf, math.nan).assign(name=list(map(variant_name, table.itertuples())))
    has_emissions, views = table.emissions_mean.notna().any(), {}
    for distribution, tests in table.groupby("distribution", sort=False):
        draw = _against_emissions if has_emissions else _costs
        plans = [(name, rows) for name, rows in tests.groupby("strategy", sort=False) if rows.cost_mean.notna().any()]
        if plans:
            views[f"Tested on {distribution}"] = [draw(results, results.name_of(name), rows) for name, rows in plans]
    reading = "Each point is a variant's mean, and its lines span nine futures in ten. Shortage is at its penalty."
    if missing := dict.fromkeys(table.name[table.cost_mean.isna()]):
        reading += f" Without a point: {', '.join(missing)}."
    yield Figure(
        "variants",
        "Cost against emissions" if has_emissions else "The cost of each variant",
        reading,
        views,
        footing="Each panel is a plan, made again for each variant. Costs include the penalty on shortage.",
    )


def information(results: Results) -> Iterator[Figure]:
    if not (facts := results.metadata("explanation")) or not (values := worth_knowing(facts)):
        return
    table = results.table("explanation").set_index("parameter").loc[list(values)[:_MOST_PARAMETERS]].fillna(0.0)
    rows, unit, places = list(map(results.label, table.index)), results.cost_unit, range(len(table))
    tips = [f"{label}\n{amount(value, unit, 2)}" for label, value in zip(rows, table.value, strict=True)]
    ends = {"x": table.value - table.half_width, "x2": table.value + table.half_width}
    marks = [
        layer("bar", {"x": table.value, "y": places, "tooltip": tips}, color=ACCENT.colour),
        layer("rule", {**ends, "y": places}),
    ]
    x = axis(with_unit("Mean saving", unit), (0.0, 1.02 * ends["x2"].max()))
    reading = (
        "What you would save, at least, by learning one unknown before you build. The line is the 95% confidence "
        "interval, and unknowns whose interval reaches zero are left out."
    )
    bars = row_panel("", marks, x, rows, [brief(value, 2) for value in table.value])
    columns = ([brief(value, 2) for value in table[column]] for column in ("value", "half_width"))
    bars = bars.with_table(["Unknown", x["title"], "Give or take"], zip(rows, *columns, strict=True))
    baseline = baseline_of(facts, lambda name: f"“{results.name_of(name)}”")
    footing = f"In {futures(facts['distribution'])}, measured from {baseline}."
    yield Figure("information", "The value of knowing each unknown", reading, {"": [bars]}, footing=footing)


def _against_emissions(results: Results, title: str, table: pd.DataFrame) -> Panel:
    unit, emitted = results.cost_unit, results.metadata("variants")["units"]["emissions_mean"]
    table = table.assign(style=list(map(line_style, range(len(table))))).dropna(subset=["cost_mean", "emissions_mean"])
    tips = [
        f"{row.name}\nCost {amount(row.cost_mean, unit, 4)}\nEmissions {amount(row.emissions_mean, emitted, 4)}"
        for row in table.itertuples()
    ]
    centre = {"x": table.emissions_mean, "y": table.cost_mean, "style": table["style"], "series": table.name}
    marks = [
        layer("point", centre | {"tooltip": tips}, size=150),
        layer("rule", centre | {"x": table.emissions_p5, "x2": table.emissions_p95}, strokeWidth=1.5),
        layer("rule", centre | {"y": table.cost_p5, "y2": table.cost_p95}, strokeWidth=1.5),
    ]
    x, y = axis(with_unit("Emissions", emitted)), cost_axis(results, with_unit(_COST, unit), table[_COSTS])
    rows = zip(table.name, *_ranged(table, "cost"), *_ranged(table, "emissions"), strict=True)
    return panel(title, marks, x, y).with_table(["Variant", y["title"], _SPAN, x["title"], _SPAN], rows)


def _ranged(table: pd.DataFrame, name: str) -> tuple[list[str], list[str]]:
    ends = zip(table[f"{name}_p5"], table[f"{name}_p95"], strict=True)
    return [brief(mean, 4) for mean in table[f"{name}_mean"]], [f"{brief(a, 4)} to {brief(b, 4)}" for a, b in ends]


def _costs(results: Results, title: str, table: pd.DataFrame) -> Panel:
    notes, spans = _ranged(table, "cost")
    tips = [f"{name}\n{note}" for name, note in zip(table.name, notes, strict=True)]
    rows = table.assign(y=range(len(table)), tooltip=tips).dropna(subset="cost_mean")
    marks = [
        layer("rule", {"x": rows.cost_p5, "x2": rows.cost_p95, "y": rows.y}),
        layer("point", {"x": rows.cost_mean, "y": rows.y, "tooltip": rows.tooltip}, color=ACCENT.colour),
    ]
    x = cost_axis(results, with_unit(_COST, results.cost_unit), table[_COSTS])
    drawn = row_panel(title, marks, x, table.name.tolist(), notes)
    return drawn.with_table(["Variant", x["title"], _SPAN], zip(table.name, notes, spans, strict=True))

"""Plans in the weather years that they were not made on."""

from collections.abc import Iterator

import pandas as pd

from hedgeplan.report.charts import Figure, Panel, Spec, axis, layer, row_panel
from hedgeplan.report.figures.marks import cost_axis
from hedgeplan.report.palette import ACCENT, PLAIN
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, brief, shortened, with_unit

_OF_STRATEGIES = {"strategy fold": "Each year left out in turn", "strategy": "The years set aside"}
"""The view for each such `kind` of test."""


def other_years(results: Results) -> Iterator[Figure]:
    if (table := results.table("years")).empty:
        return
    least = table.groupby("network").cost.transform("min")
    table = table.assign(extra=(100 * (table.cost - least) / least.abs()).mask(table.cost == least, 0.0))
    views = {}
    for kind, view in _OF_STRATEGIES.items():
        if len(tests := table[table.kind == kind]):
            views[view] = _panels(results, tests.assign(row=tests.plan.map(results.name_of)))
    if len(others := table[~table.kind.isin(_OF_STRATEGIES)]):
        alone = "Made on " + others.plan.map(shortened) + " alone"
        rows = alone.where(others.kind != "fold", "Made on the other years")
        views["Plans for a single year"] = _panels(results, others.assign(row=rows))
    reading = (
        "Each point is one plan in one year, with unserved demand at its penalty and all else as forecast. A blue "
        "point is a year that the plan has not seen, and the number is the mean of those. A plan for one year is "
        "cheapest in that year, the grey point, and pays for it in the others."
    )
    footing = (
        "Each point is a plan in one weather year, with all else as forecast. Blue is a year that it has not seen."
    )
    yield Figure("other-years", "What a plan costs in years that it was not made on", reading, views, 3, footing)


def _panels(results: Results, table: pd.DataFrame) -> list[Panel]:
    rows = list(dict.fromkeys(table.row))

    def by_row(column: str, title: str, unit: str, x: Spec) -> Panel:
        known, unseen = table.dropna(subset=column), table[table.unseen].groupby("row")[column]
        points = {
            "x": known[column],
            "y": known.row.map(rows.index),
            "style": [ACCENT if is_unseen else PLAIN for is_unseen in known.unseen],
            "tooltip": [f"{r.row}\n{title}, {r.network}: {amount(r[column], unit, 4)}" for _, r in known.iterrows()],
        }
        means, failed = unseen.mean().reindex(rows), unseen.size() - unseen.count()
        notes = [f"fails in {failed[row]}" if failed.get(row) else brief(means[row]) for row in rows]
        drawn = row_panel(title, [layer("point", points, size=70)], x, rows, notes)
        values = ["fails" if pd.isna(value) else brief(value, 4) for value in table[column]]
        seen = table.unseen.map({True: "no", False: "yes"})
        headings = ["Plan", "Year", "Planned on it", with_unit(title, unit)]
        return drawn.with_table(headings, zip(table.row, table.network, seen, values, strict=True))

    unit = results.cost_unit
    panels = [
        by_row("cost", "Cost in that year", unit, cost_axis(results, unit or "Cost", table.cost)),
        by_row(
            "extra",
            "Above the year's cheapest plan",
            "%",
            cost_axis(results, "%", table.extra, from_zero=True, size=100),
        ),
    ]
    if "hours_short" in table and table.hours_short.any():
        panels.append(by_row("hours_short", "Hours short", "h", axis("h", zero=True, padding=8)))
    return panels

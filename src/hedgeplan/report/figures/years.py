"""Plans in the weather years that they were not made on."""

from collections.abc import Iterator

import pandas as pd

from hedgeplan.report.charts import Figure, Panel, axis, layer, row_panel
from hedgeplan.report.palette import ACCENT, PLAIN
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, shortened, with_unit


def other_years(results: Results) -> Iterator[Figure]:
    if (table := results.table("years")).empty:
        return
    least = table.groupby("network").cost.transform("min")
    table = table.assign(extra=(100 * (table.cost - least) / least.abs()).mask(table.cost == least, 0.0))
    views = {}
    if not (aside := table[table.kind == "strategy"]).empty:
        views["The years set aside"] = _panels(results, aside.assign(row=aside.plan.map(results.name_of)))
    if not (others := table[table.kind != "strategy"]).empty:
        alone = "Made on " + others.plan.map(shortened) + " alone"
        rows = alone.where(others.kind != "fold", "Made on the other years")
        views["Single years and folds"] = _panels(results, others.assign(row=rows))
    reading = (
        "Each point is one plan in one weather year, with load shedding paid for and all else nominal. A blue point is "
        "a year that the plan has not seen, and the number is the mean of those. A plan for one year is cheapest in "
        "that year, the grey point, and pays for it in the others. The folds plan on the other years and test on "
        "those left out."
    )
    footing = "Each point is a plan in one weather year, with all else nominal. Blue is a year that it has not seen."
    yield Figure("other-years", "What a plan costs in years that it was not made on", reading, views, 3, footing)


def _panels(results: Results, table: pd.DataFrame) -> list[Panel]:
    rows = list(dict.fromkeys(table.row))

    def by_row(column: str, title: str, unit: str) -> Panel:
        known, unseen = table.dropna(subset=column), table[table.unseen].groupby("row")[column]
        points = {
            "x": known[column],
            "y": known.row.map(rows.index),
            "style": [ACCENT if is_unseen else PLAIN for is_unseen in known.unseen],
            "tooltip": [f"{r.row}\n{title}, {r.network}: {amount(r[column], unit, 4)}" for _, r in known.iterrows()],
        }
        means, failed = unseen.mean().reindex(rows), unseen.size() - unseen.count()
        notes = [f"fails in {failed[row]}" if failed.get(row) else number(means[row]) for row in rows]
        drawn = row_panel(title, [layer("point", points, size=70)], axis(unit or "Cost", padding=8), rows, notes)
        values = ["fails" if pd.isna(value) else number(value, 4) for value in table[column]]
        seen = table.unseen.map({True: "no", False: "yes"})
        headings = ["Plan", "Year", "Planned on it", with_unit(title, unit)]
        return drawn.with_table(headings, zip(table.row, table.network, seen, values, strict=True))

    panels = [
        by_row("cost", "Cost in that year", results.cost_unit),
        by_row("extra", "Above the year's cheapest plan", "%"),
    ]
    return [*panels, by_row("hours_short", "Hours short", "h")] if table.hours_short.any() else panels

"""What a plan can take before it fails."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.flexibility.sets import ALL
from hedgeplan.report.charts import Figure, Panel, axis, layer, row_panel
from hedgeplan.report.palette import ACCENT, PLAIN
from hedgeplan.report.results import Results
from hedgeplan.report.wording import NEVER_LIMITING, number, percent

_MOST_SETS = 16
_EDGE = 1.1
"""Beyond the whole of a range, more room says nothing."""


def flexibility(results: Results) -> Iterator[Figure]:
    if (table := results.table("flexibility/comparison")).empty:
        return
    views = {
        "All together" if name == ALL else results.label(name): [_panel(results, rows)]
        for name, rows in islice(table[table["shape"] == "box"].groupby("parameters", sort=False), _MOST_SETS)
    }
    meaning = (
        "The index is how far the named unknowns can move together before a plan can no longer meet every demand, "
        "so longer is safer. At 1, the dashed line, it takes their whole stated range; at 0 it takes no change at all."
    )
    reading = f"{meaning} For each kind of unknown, the brackets give that as a change from the forecast. "
    reading += "Each unknown moves by the same share of its own range, so some change less than others."
    for row in table[(table.strategy == results.recommended) & (table.parameters == ALL)].itertuples():
        if row.status != "infeasible" and row.limiting_constraints:
            reading += f" With all together, the recommended plan first runs out of: {_limit(results, row)}."
    if (scope := results.metadata("flexibility/comparison").get("scope")) and scope["left_out"]:
        measured, others = len(scope["sets"][ALL]), sum(map(len, scope["left_out"].values()))
        reading += f" The index can be measured in {measured:,} of the unknowns. The other {others:,} stay as forecast."
    footing = f"An index of 1 is the whole stated range, under any distribution. {results.naming_the_recommended}"
    yield Figure("flexibility", "How much change each plan can take", reading, views, footing=footing)


def _limit(results: Results, row: Any) -> str:
    return results.subject(row.limiting_constraints.split("; ")[0])


def _note(index: float, row: Any) -> str:
    if row.status == "infeasible":
        return "short even as forecast"
    if index > 1:
        return NEVER_LIMITING
    is_bound = bool(row.index_upper > index + 1e-3)
    has_change = row.change > 0 and row.status == "optimal" and row.parameters != ALL
    changes = " to ".join(dict.fromkeys(map(percent, (getattr(row, "least_change", row.change), row.change))))
    return "≥ " * is_bound + number(index, 2) + f" ({changes})" * has_change


def _panel(results: Results, table: pd.DataFrame) -> Panel:
    rows, indices = list(map(results.name_of, table.strategy)), table["index"].to_numpy(dtype=float).round(9)
    bars, notes, limits = [], [], []
    for position, (index, row) in enumerate(zip(indices, table.itertuples(index=False), strict=True)):
        notes.append(_note(index, row))
        limits.append(_limit(results, row) if row.limiting_constraints and not index > 1 else "")
        tip = f"{rows[position]}: {notes[-1]}" + f"\nRuns out of: {limits[-1]}" * bool(limits[-1])
        style, end = ACCENT if row.strategy == results.recommended else PLAIN, np.nan_to_num(min(index, _EDGE))
        bars.append({"x": end, "y": position, "style": style, "tooltip": tip})
    marks = [layer("bar", bars), layer("rule", {"x": [1]}, strokeDash=[5, 4])]
    highlight = results.position_of_recommended(table.strategy)
    drawn = row_panel("", marks, axis("Flexibility index", (0.0, _EDGE)), rows, notes, highlight)
    return drawn.with_table(["Plan", "Flexibility index", "Runs out of"], zip(rows, notes, limits, strict=True))

"""What a planner may change at little cost, and what a plan can take before it fails."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.flexibility.sets import ALL
from hedgeplan.report.charts import Figure, Panel, axis, layer, row_panel
from hedgeplan.report.figures.capacities import MOST_SECTORS
from hedgeplan.report.palette import ACCENT, PLAIN
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, shortened, with_unit

_MOST_ROWS = 20
_MOST_SETS = 16


def ranges(results: Results) -> Iterator[Figure]:
    for artifact in results.under("ranges"):
        table, metadata = results.table(artifact), results.metadata(artifact)
        if table.empty:
            continue
        table = table.dropna(subset=["min", "max"]).assign(exact=table.exact & (table.status == "optimal"))
        known = results.parts[results.parts.is_main].merge(table, left_on="variable", right_on="quantity")
        known = known[known[["min", "max"]].any(axis=1)]
        sectors = list(known.groupby("sector", sort=False))[:MOST_SECTORS]
        reading = (
            "The diamond is the optimal plan, and the bar spans all plans that cost at most "
            f"{amount(metadata['epsilon'], results.cost_unit)} more. All of them need what lies left of a bar, so "
            "one that starts at zero is optional. Each bar is found alone: not all ends can be reached together."
        )
        for row in table[table.quantity == "investment_cost"].itertuples():
            ends = f"{number(row.min)} to {amount(row.max, results.cost_unit)}"
            reading += f" Investment, with any that is due under every plan, ranges from {ends}."
        if not table.exact.all():
            reading += " A range marked ~ is not exact: its search was stopped, or only bounds it."
        yield Figure(
            artifact.replace("/", "-"),
            f"Plans that are nearly as good as “{results.name_of(metadata['strategy'])}”",
            reading,
            {sector: [_range_panel(results, sector, rows)] for sector, rows in sectors},
        )


def flexibility(results: Results) -> Iterator[Figure]:
    if (table := results.table("flexibility/comparison")).empty:
        return
    views = {
        "All together" if name == ALL else results.label(name): [_flexibility_panel(results, rows)]
        for name, rows in islice(table[table["shape"] == "box"].groupby("parameters", sort=False), _MOST_SETS)
    }
    reading = (
        "The index is how far the named unknowns can move together before a plan can no longer meet every demand, "
        "so longer is safer. At 1, the dashed line, it takes their whole stated range; at 0 it has no margin at all."
        " For each kind of unknown, the brackets give that margin as a change."
    )
    for row in table[(table.strategy == results.recommended) & (table.parameters == ALL)].itertuples():
        if row.status != "infeasible" and row.limiting_constraints:
            reading += f" With all together, the recommended plan first runs out of: {_limit(results, row)}."
    if (scope := results.metadata("flexibility/comparison").get("scope")) and scope["left_out"]:
        measured, others = len(scope["sets"][ALL]), sum(map(len, scope["left_out"].values()))
        reading += f" The index can be measured in {measured:,} of the unknowns. The other {others:,} stay nominal."
    yield Figure("flexibility", "How much change each plan can take", reading, views)


def _range_panel(results: Results, sector: str, table: pd.DataFrame) -> Panel:
    table = table.loc[(table["max"] - table["min"]).nlargest(_MOST_ROWS).index]
    styles, unit = results.styles.together(table["item"]), table.unit.iloc[0]
    finite = table[["min", "at_optimum", "max"]].replace([np.inf, -np.inf], np.nan).stack()
    edge = 1.1 * finite.abs().max() or 1.0
    rows, notes, tips = [], [], []
    for row in table.itertuples():
        rows.append(results.label(row.item) + ("" if math.isnan(row.year) else f" {row.year:.0f}"))
        ends = dict.fromkeys(_rounded(end, row.max - row.min) for end in (row.min, row.max))
        notes.append(("" if row.exact else "~ ") + " to ".join(ends))
        tips.append(f"{rows[-1]}: {notes[-1]} {unit}\n{number(row.at_optimum)} in the optimal plan")
    each = {"y": range(len(rows)), "tooltip": tips}
    spans = {
        "x": table["min"].clip(lower=-edge),
        "x2": table["max"].clip(upper=edge),
        "style": table["item"].map(styles),
    }
    marks = [layer("bar", each | spans), layer("point", {**each, "x": table.at_optimum}, shape="diamond", size=150)]
    return row_panel("", marks, axis(with_unit(sector, unit)), rows, notes)


def _rounded(value: float, width: float) -> str:
    return number(0.0 if abs(value) < 1e-5 * width < math.inf else value)


def _limit(results: Results, row: Any) -> str:
    """The first limiting constraint. `balance[HEAT,1]` is about heat, if the model has a label for that."""
    constraint = row.limiting_constraints.split("; ")[0]
    subject = re.split(r"[,\]]", constraint.partition("[")[2])[0].strip("'")
    return results.label(subject) if results.has_label(subject) else shortened(constraint, 60)


def _flexibility_panel(results: Results, table: pd.DataFrame) -> Panel:
    rows, indices = list(map(results.name_of, table.strategy)), table["index"].to_numpy(dtype=float).round(9)
    edge = 1.1 * indices[np.isfinite(indices)].max(initial=1.0)
    bars, notes = [], []
    for position, (index, row) in enumerate(zip(indices, table.itertuples(index=False), strict=True)):
        is_bound = bool(row.index_upper > index + 1e-3 * max(index, 1.0))
        has_change = row.change > 0 and row.status == "optimal" and row.parameters != ALL
        change = f" ({percent(row.change)})" if has_change else ""
        notes.append("fails" if row.status == "infeasible" else f"{'≥ ' * is_bound}{number(index, 2)}{change}")
        tip = f"{rows[position]}: {notes[-1]}"
        tip += f"\nRuns out of: {_limit(results, row)}" if row.limiting_constraints else ""
        style, end = ACCENT if row.strategy == results.recommended else PLAIN, np.nan_to_num(min(index, edge))
        bars.append({"x": end, "y": position, "style": style, "tooltip": tip})
    marks = [layer("bar", bars), layer("rule", {"x": [1]}, strokeDash=[5, 4])]
    highlight = results.position_of_recommended(table.strategy)
    return row_panel("", marks, axis("Flexibility index", (0.0, edge)), rows, notes, highlight)

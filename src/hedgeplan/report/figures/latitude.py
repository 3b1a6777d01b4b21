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
    """First those of the recommended plan."""
    for artifact in ("commitments", *results.under("ranges")):
        table, metadata = results.table(artifact), results.metadata(artifact)
        if table.empty:
            continue
        table = table.dropna(subset=["min", "max"]).assign(exact=table.exact & (table.status == "optimal"))
        has_outer = "outer_min" in table
        table = table if has_outer else table.assign(outer_min=table["min"], outer_max=table["max"])
        known = results.parts[results.parts.is_main].merge(table, left_on="variable", right_on="quantity")
        known = known[known[["outer_min", "outer_max"]].any(axis=1)]
        sectors = list(known.groupby("sector", sort=False))[:MOST_SECTORS]
        more = f"plans that cost at most {amount(metadata['epsilon'], results.cost_unit)} more"
        if has_outer and not table.exact.all():
            reading = (
                f"The diamond is the plan itself. The bar is the inner range: {more} are proven to reach its ends. "
                "The thin line is the outer range: none of them goes beyond it. So what lies left of a line is safe "
                "to build, and a bar that starts at zero is optional."
            )
        else:
            reading = (
                f"The diamond is the optimal plan, and the bar spans all {more}. All of them need what lies left of "
                "a bar, so one that starts at zero is optional."
            )
        reading += " Each bar is found alone: not all ends can be reached together."
        for row in table[table.quantity == "investment_cost"].itertuples():
            ends = f"from {number(row.min)} to {amount(row.max, results.cost_unit)}"
            ends = f"at least {ends}" if has_outer and not row.exact else ends
            reading += f" Investment, with any that is due under every plan, ranges {ends}."
        reading += f" {note}" if (note := metadata.get("note")) else ""
        if not (has_outer or table.exact.all()):
            reading += " A range marked ~ is not exact: its search was stopped, or only bounds it."
        yield Figure(
            artifact.replace("/", "-"),
            f"Plans that are nearly as good as “{results.name_of(metadata['strategy'])}”",
            reading,
            {sector: [_range_panel(results, sector, rows, has_outer)] for sector, rows in sectors},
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


def _range_panel(results: Results, sector: str, table: pd.DataFrame, has_outer: bool) -> Panel:
    table = table.assign(width=table["max"] - table["min"])
    table = table.sort_values(["at_optimum"] * has_outer + ["width"], ascending=False, kind="stable").head(_MOST_ROWS)
    styles, unit = results.styles.together(table["item"]), table.unit.iloc[0]
    finite = table[["outer_min", "min", "at_optimum", "max", "outer_max"]].replace([np.inf, -np.inf], np.nan).stack()
    edge = 1.1 * finite.abs().max() or 1.0
    rows, notes, tips = [], [], []
    for row in table.itertuples():
        rows.append(results.label(row.item) + ("" if math.isnan(row.year) else f" {row.year:.0f}"))
        inner, outer = _span(row.min, row.max), _span(row.outer_min, row.outer_max)
        if has_outer:
            notes.append(inner if inner == outer else f"{inner} (outer {outer})")
        else:
            notes.append(inner if row.exact else f"~ {inner}")
        tips.append(f"{rows[-1]}: {notes[-1]} {unit}\n{number(row.at_optimum)} in the plan itself")
    each = {"y": range(len(rows)), "tooltip": tips}
    spans = {
        "x": table["min"].clip(lower=-edge),
        "x2": table["max"].clip(upper=edge),
        "style": table["item"].map(styles),
    }
    marks = [layer("bar", each | spans), layer("point", {**each, "x": table.at_optimum}, shape="diamond", size=150)]
    if has_outer:
        lines = {"y": each["y"], "x": table.outer_min.clip(lower=-edge), "x2": table.outer_max.clip(upper=edge)}
        marks.insert(0, layer("rule", lines, strokeWidth=1.5))
    return row_panel("", marks, axis(with_unit(sector, unit)), rows, notes)


def _span(low: float, high: float) -> str:
    ends = (number(0.0 if abs(end) < 1e-5 * (high - low) < math.inf else end) for end in (low, high))
    return " to ".join(dict.fromkeys(ends))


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

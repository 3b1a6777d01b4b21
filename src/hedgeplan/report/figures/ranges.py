"""What a planner may change at little cost."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from hedgeplan.report.charts import Figure, Panel, axis, layer, row_panel
from hedgeplan.report.figures.capacities import MOST_SECTORS
from hedgeplan.report.palette import OTHERS
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, brief, futures, number, with_unit

_MOST_ROWS = 20
_AMOUNTS = ["existing", "outer_min", "min", "at_optimum", "max", "outer_max"]


def of_the_recommended(results: Results) -> Iterator[Figure]:
    return _figures(results, ["commitments"])


def of_other_plans(results: Results) -> Iterator[Figure]:
    return _figures(results, results.under("ranges"))


def _figures(results: Results, artifacts: Sequence[str]) -> Iterator[Figure]:
    for artifact in artifacts:
        table, metadata = results.table(artifact), results.metadata(artifact)
        if table.empty:
            continue
        table = table.dropna(subset=["min", "max"]).assign(exact=table.exact & (table.status == "optimal"))
        has_outer = "outer_min" in table and not table.exact.all()
        table = table if has_outer else table.assign(outer_min=table["min"], outer_max=table["max"])
        known = results.parts[results.parts.is_main].merge(table, left_on="variable", right_on="quantity")
        known[_AMOUNTS] = known[_AMOUNTS].mul(known.installed, axis=0)
        known = known[known[["outer_min", "outer_max"]].any(axis=1)]
        sectors = list(known.groupby("sector", sort=False))[:MOST_SECTORS]
        more = f"plans that cost at most {amount(metadata['epsilon'], results.cost_unit)} more"
        if has_outer:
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
        reading += " Amounts include what exists, which is pale grey." * bool(known.existing.any())
        for row in table[table.quantity == "investment_cost"].itertuples():
            ends = f"from {brief(row.min)} to {amount(row.max, results.cost_unit)}"
            ends = f"at least {ends}" if has_outer and not row.exact else ends
            reading += f" Investment at nominal prices, with any that is due under every plan, ranges {ends}."
        reading += f" {note}" if (note := metadata.get("note")) else ""
        if not (has_outer or table.exact.all()):
            reading += " A range marked ~ is not exact: its search was stopped, or only bounds it."
        plan = results.strategies.loc[metadata["strategy"]]
        reading += " This is not the recommended plan." * (plan.name != results.recommended)
        made_for = f", in {futures(plan.distribution)}" if plan.distribution else ""
        yield Figure(
            artifact.replace("/", "-"),
            f"Plans that are nearly as good as “{results.name_of(metadata['strategy'])}”",
            reading,
            {sector: [_range_panel(results, sector, rows, has_outer)] for sector, rows in sectors},
            footing=f"The diamond is that plan, and the bars span {more}{made_for}.",
        )


def _range_panel(results: Results, sector: str, table: pd.DataFrame, has_outer: bool) -> Panel:
    table = table.assign(width=table["max"] - table["min"])
    table = table.assign(new=table.at_optimum - table.existing)
    table = table.sort_values(["new"] * has_outer + ["width"], ascending=False, kind="stable").head(_MOST_ROWS)
    styles, unit = results.styles.together(table["item"]), table.unit.iloc[0]
    finite = table[["outer_min", "min", "at_optimum", "max", "outer_max"]].replace([np.inf, -np.inf], np.nan).stack()
    edge = 1.1 * finite.abs().max() or 1.0
    rows, notes, tips, cells = [], [], [], []
    for row in table.itertuples():
        item = results.label(row.item) + ("" if math.isnan(row.year) else f" {row.year:.0f}")
        rows.append(results.label_of_variable(row.variable) if results.places else item)
        inner, outer = _span(row.min, row.max), _span(row.outer_min, row.outer_max)
        if has_outer:
            notes.append(inner if row.exact or inner == outer else f"{inner} (outer {outer})")
        else:
            notes.append(inner if row.exact else f"~ {inner}")
        cells.append(
            [rows[-1], number(row.existing), number(row.at_optimum), *([inner, outer] if has_outer else notes[-1:])]
        )
        tips.append(f"{rows[-1]}: {notes[-1]} {unit}\n{number(row.at_optimum)} in the plan itself")
    each = {"y": range(len(rows)), "tooltip": tips}
    spans = {
        "x": table["min"].clip(lower=-edge),
        "x2": table["max"].clip(upper=edge),
        "style": table["item"].map(styles),
    }
    marks = [layer("bar", each | spans), layer("point", {**each, "x": table.at_optimum}, shape="diamond", size=150)]
    if table.existing.any():
        marks.insert(0, layer("bar", {"y": each["y"], "x": 0.0, "x2": table.existing}, color=OTHERS.colour))
    if has_outer:
        lines = {"y": each["y"], "x": table.outer_min.clip(lower=-edge), "x2": table.outer_max.clip(upper=edge)}
        marks.insert(-2, layer("rule", lines, strokeWidth=1.5))
    headings = [
        "Investment",
        with_unit("Existing", unit),
        with_unit("In the plan", unit),
        *(["Inner range", "Outer range"] if has_outer else ["Range"]),
    ]
    return row_panel("", marks, axis(with_unit(sector, unit), zero=True), rows, notes).with_table(headings, cells)


def _span(low: float, high: float) -> str:
    ends = (number(0.0 if abs(end) < 1e-5 * (high - low) < math.inf else end) for end in (low, high))
    return " to ".join(dict.fromkeys(ends))

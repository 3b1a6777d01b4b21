"""Which investments of a plan are safe to commit to: those that no plan of nearly the same cost does without."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hedgeplan.analysis.ranges import COLUMNS as RANGE_COLUMNS
from hedgeplan.analysis.ranges import INVESTMENT_COST, OUTER_COLUMNS
from hedgeplan.problem.two_stage import TwoStageProblem

COLUMNS = [*RANGE_COLUMNS, *OUTER_COLUMNS, "floor", "unit_cost", "verdict"]
FIRM, OPEN, OPTIONAL, UNUSED = "firm", "open", "optional", "unused"

_NOTHING = 1e-4
"""As a share of the plan's own value."""


def with_verdicts(ranges: pd.DataFrame, problem: TwoStageProblem) -> pd.DataFrame:
    """`ranges` has inner and outer ends. What a variable's bounds demand anyhow, its `floor`, is no commitment."""
    first = problem.first_stage
    floor = ranges.quantity.map(dict(zip(first.names, np.clip(0.0, first.lower, first.upper), strict=True)))
    cost = ranges.quantity.map(dict(zip(first.names, first.cost @ problem.nominal_features, strict=True)))
    some = floor + _NOTHING * ranges.at_optimum.abs()
    cases = {
        "": ranges.quantity == INVESTMENT_COST,
        UNUSED: ranges.at_optimum <= some,
        FIRM: ranges.outer_min > some,
        OPTIONAL: (ranges["min"] <= some) | ranges.exact,
    }
    return ranges.assign(floor=floor, unit_cost=cost, verdict=np.select(list(cases.values()), list(cases), OPEN))


def safe_to_commit(table: pd.DataFrame) -> pd.DataFrame:
    """What the plan builds, with the `safe` amount and its `safe_cost`: the firm first, and then the dearest.

    Variables without a price are left out, unless there are no others.
    """
    order = {FIRM: 0, OPEN: 1, OPTIONAL: 2}
    built = table[table.verdict.isin(order)]
    built = built[built.unit_cost > 0] if (built.unit_cost > 0).any() else built
    safe = built.outer_min.where(built.verdict == FIRM, built["floor"])
    built = built.assign(safe=safe, safe_cost=built.unit_cost * (safe - built["floor"]))
    planned = built.unit_cost * (built.at_optimum - built["floor"])
    return built.iloc[np.lexsort((-planned, -built.safe_cost, built.verdict.map(order)))].reset_index(drop=True)


def why_no_commitments(recommended: str | None, solved: Collection[str]) -> str:
    """Empty if there are some. `solved` are the strategies that minimise something."""
    if recommended is None:
        return "No plan is recommended, so there is none whose investments could be called safe."
    if recommended in solved:
        return ""
    return (
        "The recommended plan was given to the study. It minimises nothing, so no plans are nearly as good as it "
        "by its own measure, and its investments have no ranges."
    )

"""Which investments of a plan are safe to commit to: those that no plan of nearly the same cost does without."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.analysis.ranges import COLUMNS as RANGE_COLUMNS
from hedgeplan.analysis.ranges import INVESTMENT_COST, OUTER_COLUMNS
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Status
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios

COLUMNS = [*RANGE_COLUMNS, *OUTER_COLUMNS, "required", "floor", "unit_cost", "verdict"]
FIRM, OPEN, OPTIONAL, UNUSED = "firm", "open", "optional", "unused"

_MOST_SEARCHED = 300
_NOTHING = 1e-4
"""As a share of the plan's own value."""


def required_amounts(objective: Objective, names: Sequence[str]) -> dict[str, float]:
    """What the constraints demand of these variables beyond their bounds, in any plan that serves the scenarios.

    Each is made least in a typical scenario, and then in the one that those duals show to demand most. Any scenario
    gives a true lower bound. That takes two solves for each, so large models are not searched.
    """
    if len(names) > _MOST_SEARCHED or any(block.is_large for block in objective.problem.leading_blocks):
        return {}
    scaled, typical, amounts = scale(objective.problem), objective.scenarios.typical(), {}
    problem, first, solver = scaled.problem, scaled.problem.first_stage, linear_solver()
    features, usual = [problem.features_of(table) for table in objective.tables], extensive_form(problem, typical)
    for j in np.flatnonzero(np.isin(first.names, names)).tolist():
        cost, floor = np.eye(1, len(usual.cost), j)[0], max(first.lower[j], 0.0)
        solver.load(replace(usual, cost=cost, offset=0.0))
        if solver.solve_cold() is Status.OPTIMAL and (least := solver.objective) > floor + _NOTHING * (1 + floor):
            slopes = _slopes_in_features(problem, typical, solver.values(), solver.duals()[0])
            table, at = max(zip(objective.tables, features, strict=True), key=lambda pair: (slopes @ pair[1]).max())
            harshest = extensive_form(problem, table.alone(int((slopes @ at).argmax())))
            solver.load(replace(harshest, cost=np.eye(1, len(harshest.cost), j)[0], offset=0.0))
            if solver.solve_cold() is Status.OPTIMAL:
                least = max(least, solver.objective)
            amounts[first.names[j]] = least * scaled.plan_unit[j]
    return amounts


def _slopes_in_features(problem: TwoStageProblem, scenario: Scenarios, values: Floats, duals: Floats) -> Floats:
    """Of the optimum of the scenario's extensive form, through the rows of its blocks."""
    first, slopes = problem.first_stage, np.zeros(problem.features.count)
    x, y, duals = values[: len(first.names)], values[len(first.names) :], duals[len(first.rows) :]
    for block in (batch.block for batch in problem.batches(scenario, problem.features_of(scenario))):
        prices, duals = np.split(duals, [len(block.rows)])
        for sides, binds in ((block.row_lower, prices > 0), (block.row_upper, prices < 0)):
            slopes += np.nan_to_num(prices[binds] @ sides[np.flatnonzero(binds)], posinf=0.0, neginf=0.0)
        for entries, at in ((block.technology, x), (block.recourse, y)):
            slopes -= (prices[entries.rows] * at[entries.columns]) @ entries.values
        y = y[len(block.columns) :]
    return slopes


def with_verdicts(
    ranges: pd.DataFrame, problem: TwoStageProblem, required: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """`ranges` has inner and outer ends. What a variable's bounds demand anyhow, its `floor`, is no commitment.

    What other constraints demand is `required`, and is safe however early the search for the ranges ended.
    """
    first = problem.first_stage
    floor = ranges.quantity.map(dict(zip(first.names, np.clip(0.0, first.lower, first.upper), strict=True)))
    cost = ranges.quantity.map(dict(zip(first.names, first.cost @ problem.nominal_features, strict=True)))
    demanded = ranges.quantity.map(required or {}).astype(float).clip(upper=ranges["min"])
    ranges = ranges.assign(outer_min=np.fmax(ranges.outer_min, demanded), required=np.fmax(floor, demanded))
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

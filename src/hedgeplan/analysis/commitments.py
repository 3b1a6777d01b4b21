"""Which investments of a plan are safe to commit to: those that no plan of nearly the same cost does without."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.analysis.ranges import COLUMNS as RANGE_COLUMNS
from hedgeplan.analysis.ranges import INVESTMENT_COST, OUTER_COLUMNS
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.expectation import Expectation
from hedgeplan.solving.attempts import solve

COLUMNS = [*RANGE_COLUMNS, *OUTER_COLUMNS, "required", "floor", "unit_cost", "verdict"]
FIRM, OPEN, OPTIONAL, UNUSED = "firm", "open", "optional", "unused"

_MOST_SEARCHED = 300
_NOTHING = 1e-4
"""As a share of the plan's own value."""


def required_amounts(objective: Objective, names: Sequence[str]) -> dict[str, float]:
    """What the constraints demand of these variables beyond their bounds, in any plan that serves the scenarios.

    One scenario shows which are bound at all. That takes a solve for each, so large models are not searched.
    """
    if len(names) > _MOST_SEARCHED or any(block.is_large for block in objective.problem.leading_blocks):
        return {}
    free = objective.problem.without_costs().relaxed()
    scaled, first, solver, amounts = scale(free), free.first_stage, linear_solver(), {}
    solver.load(program := extensive_form(scaled.problem, objective.scenarios.typical()))
    for j in np.flatnonzero(np.isin(first.names, names)):
        solver.set_costs(np.eye(1, len(program.cost), j)[0], 0.0)
        floor = max(first.lower[j], 0.0) / scaled.plan_unit[j]
        if solver.solve_for_new_costs() is Status.OPTIMAL and solver.objective > floor + _NOTHING * (1 + floor):
            cost = constants(np.eye(1, len(first.names), j)[0], first.cost.shape[1])
            least = replace(free, first_stage=replace(first, cost=cost, constant=0 * first.constant))
            serving = Objective(
                least, objective.scenarios, Expectation(objective.scenarios.probabilities), objective.also_feasible
            )
            amounts[first.names[j]] = solver.objective * scaled.plan_unit[j]
            with suppress(SolverError):
                amounts[first.names[j]] = max(
                    amounts[first.names[j]], solve(serving, SolveOptions(gap=_NOTHING)).lower_bound
                )
    return amounts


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

"""Where Benders starts: plans that respect all feasibility cuts so far, until one is feasible everywhere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def opening_plans(
    problem: TwoStageProblem, typical: Scenarios, pool: CutPool, start: Floats | None
) -> Iterator[Floats]:
    """The nearest plan to `start`, or without one the best for the typical scenario alone.

    Each respects the cuts that the one before it added to `pool`. They end if no plan is left.
    """
    first = problem.first_stage
    program = extensive_form(problem, typical) if start is None else _nearest(first, start, problem.unit_costs)
    solver, applied = linear_solver(), 0
    solver.load(program)
    if start is None and any(block.is_large for block in problem.leading_blocks):
        solver.solve_cold()
    while True:
        if cuts := pool.feasibility_cuts[applied:]:
            solver.add_rows(np.array([cut.slope for cut in cuts]), np.array([-cut.intercept for cut in cuts]))
            applied += len(cuts)
        status = solver.solve()
        if status is Status.INFEASIBLE:
            return
        if status is Status.UNBOUNDED:  # That says nothing of the other scenarios.
            solver.load(replace(solver.program(), cost=0 * program.cost))
        else:
            yield first.cleaned(solver.values())


def _nearest(first: FirstStage, start: Floats, unit_cost: Floats) -> Program:
    """x - up + down = start, with distance in money. A variable without a cost moves last."""
    size = len(start)
    weight = np.where(unit_cost > 0, unit_cost, 1 + 100 * unit_cost.max())
    one = sparse.eye_array(size)
    return Program.of(
        np.r_[np.zeros(size), weight, weight],
        (np.r_[first.lower, np.zeros(2 * size)], np.r_[first.upper, np.full(2 * size, np.inf)]),
        sparse.block_array([[first.matrix, None, None], [one, -one, one]]),
        (np.r_[first.row_lower, start], np.r_[first.row_upper, start]),
    )

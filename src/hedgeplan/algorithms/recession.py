"""A problem seen from far away: its plans are the directions in which the original's can grow without end."""

from dataclasses import replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.formulas import Formulas, is_finite, overwrite
from hedgeplan.problem.two_stage import TwoStageProblem


def recession_problem(problem: TwoStageProblem) -> TwoStageProblem:
    """Its optimum is negative exactly if the original, once feasible, is unbounded."""
    first = problem.first_stage
    directions = replace(
        first,
        constant=0 * first.constant,
        lower=_at_origin(first.lower).clip(-1),
        upper=_at_origin(first.upper).clip(None, 1),
        unit_size=np.zeros_like(first.unit_size),
        row_lower=_at_origin(first.row_lower),
        row_upper=_at_origin(first.row_upper),
    )
    return replace(problem, first_stage=directions, recourse=problem.recourse.mapped(_homogeneous))


def endless_direction(program: Program) -> Floats | None:
    """One in which the cost falls and no bound or row is ever met, if there is any."""
    lower, upper, *row_sides = map(_at_origin, (program.lower, program.upper, program.row_lower, program.row_upper))
    cost = program.cost / (np.abs(program.cost).max(initial=0.0) or 1.0)
    solver = linear_solver()
    solver.load(Program.of(cost, (lower.clip(-1), upper.clip(None, 1)), program.matrix, (row_sides[0], row_sides[1])))
    return solver.values() if solver.solve() is Status.OPTIMAL and solver.objective < -1e-9 else None


def _at_origin(bounds: Floats) -> Floats:
    return np.where(np.isfinite(bounds), 0.0, bounds)


def _homogeneous(block: Block) -> Block:
    def zeroed(bounds: Formulas) -> Formulas:
        return overwrite(bounds, is_finite(bounds), 0.0)

    return replace(
        block,
        constant=0 * block.constant,
        lower=zeroed(block.lower),
        upper=zeroed(block.upper),
        row_lower=zeroed(block.row_lower),
        row_upper=zeroed(block.row_upper),
    )

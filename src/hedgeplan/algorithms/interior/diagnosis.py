"""When the method stalls: is the program infeasible, is it unbounded, or has the method failed?

Each question is a program of the same structure that always has an optimum, so the same method answers it.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.feasible_plan import Plan
from hedgeplan.algorithms.interior.loop import Found, Run, Tolerance, minimise
from hedgeplan.algorithms.interior.point import Point
from hedgeplan.algorithms.interior.program import BlockProgram, StagedProgram
from hedgeplan.algorithms.interior.step import Start
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.progress import log

Stage = TypeVar("Stage", Program, BlockProgram)

_PRICE_OF_ALL_DEMANDS = 1e4
_MISSED_SHARE = 1e-8
"""Of every demand. A program that must miss more is infeasible."""
_NEAR = 1e-3
"""A solve that stalls within this gap has only run out of digits."""
_FURTHER_OUT = Start(reach=1e4, proximal=0.0)
"""An optimum that lies far beyond the start is hard to reach, so the second start is more generous."""
_FALL = 1e-5
"""Of the cost, along a direction in which no variable moves by more than 1."""


@dataclass(eq=False)
class Unbounded(Exception):
    """Along `ray`, every row holds and the cost falls."""

    ray: Plan


def solved(program: StagedProgram, tolerance: Tolerance, run: Run) -> Found:
    """Raises `Conflict` or `Unbounded` if there is no optimum."""
    found = minimise(Point(program), tolerance, run)
    if found.status is not Status.PRECISION_LIMIT or found.is_within(lambda cost: _NEAR * abs(cost)):
        return found
    log.info("the interior-point method has stalled, and looks for the cause")
    quiet = replace(run, report=lambda *_: None)
    if (found.plan or _is_feasible(program, quiet)) and found.bound == -np.inf:
        ray = minimise(Point(_directions(program)), lambda cost: 1e-6 * abs(cost) + _FALL / 10, quiet).plan
        if ray and ray.cost < -_FALL:
            raise Unbounded(ray)
    run.iterations = quiet.iterations
    again = minimise(Point(program), tolerance, run, _FURTHER_OUT)
    again.offer(found.plan)
    return replace(again, bound=max(found.bound, again.bound))


def _is_feasible(program: StagedProgram, run: Run) -> bool:
    """False if that stays open. The least share of the demands is sought that must be dropped."""
    point, least = Point(_with_dropped_share(program)), _PRICE_OF_ALL_DEMANDS * _MISSED_SHARE
    found = minimise(point, lambda cost: 1e-6 * abs(cost) + least / 10, run)
    if found.bound > least:
        conflict = point.conflict()
        raise replace(conflict, plan=conflict.plan[:-1])
    return found.cost <= 2 * least


def _with_dropped_share(program: StagedProgram) -> StagedProgram:
    """With one more variable in the plan. Where that is 1, every row holds for doing as little as the bounds allow."""
    plan = program.plan
    x = np.clip(0.0, plan.lower, plan.upper)
    matrix = sparse.hstack([plan.matrix, _demands(plan.matrix @ x, plan.row_lower, plan.row_upper)])
    bounds = np.r_[plan.lower, 0.0], np.r_[plan.upper, np.inf]
    widened = Program.of(np.r_[0 * x, _PRICE_OF_ALL_DEMANDS], bounds, matrix, (plan.row_lower, plan.row_upper))
    return program.changed(widened, partial(_block_with_dropped_share, x))


def _block_with_dropped_share(x: Floats, block: BlockProgram) -> BlockProgram:
    activity = block.technology @ x + block.recourse @ np.clip(0.0, block.lower, block.upper)
    technology = sparse.hstack([block.technology, _demands(activity, block.row_lower, block.row_upper)], format="csr")
    return replace(block, cost=0 * block.cost, constant=0.0, technology=technology)


def _demands(activity: Floats, lower: Floats, upper: Floats) -> sparse.csr_array:
    return sparse.csr_array((np.clip(activity, lower, upper) - activity)[:, None])


def _directions(program: StagedProgram) -> StagedProgram:
    return program.changed(replace(_at_the_origin(program.plan), offset=0.0), _directions_of_block)


def _directions_of_block(block: BlockProgram) -> BlockProgram:
    return replace(_at_the_origin(block), constant=0.0)


def _at_the_origin(program: Stage) -> Stage:
    lower, upper = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
    row_lower, row_upper = (np.where(np.isinf(side), side, 0.0) for side in (program.row_lower, program.row_upper))
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

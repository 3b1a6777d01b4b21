"""Simulation and prices, for years so large that the simplex method would take minutes on each."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hedgeplan.algorithms.interior.fixed_plan import operate
from hedgeplan.algorithms.interior.formulation import block_program
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.scaling import TYPICAL_VALUE
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.batch_solver import BatchSolver, Chunk, PreparedBatch
from hedgeplan.recourse.evaluator import Evaluator, Reading
from hedgeplan.recourse.programs import Residents, WarmPrograms
from hedgeplan.uncertainty.scenarios import Scenarios

_FEWEST_ENTRIES = 1_000_000
_AIMED_AT, _ACCEPTED = SolveOptions(gap=1e-8, absolute_gap=1e-4), SolveOptions(gap=1e-5, absolute_gap=1e-2)
_TIE_BREAK = 1e-3
"""An interior point spreads a shortage over all hours where it costs the same. So penalties rise by this in a year."""
_DUST = 1e-6 * TYPICAL_VALUE


def evaluator_for(problem: TwoStageProblem) -> Evaluator:
    """The quicker one for operating a single plan. The problem is scaled."""
    is_large = any(block.entries > _FEWEST_ENTRIES and block.timeline for block in problem.leading_blocks)
    return InteriorEvaluator(problem) if is_large else Evaluator(problem)


class InteriorEvaluator(Evaluator):
    """A scenario for which it proves no optimum goes to the simplex method, which also says what a plan breaks."""

    def operations(
        self, scenarios: Scenarios, x: Floats, read: Callable[[Chunk], Reading], rounding: Floats | float = 0.0
    ) -> list[Reading]:
        by_batch = self.of_batches(scenarios, partial(_read, x, rounding, False, read))
        return [reading for readings in by_batch for reading in readings]

    def duals(
        self, scenarios: Scenarios, x: Floats, read: Callable[[Chunk], Reading], rounding: Floats | float = 0.0
    ) -> list[Reading]:
        by_batch = self.of_batches(scenarios, partial(_read, x, rounding, True, read))
        return [reading for readings in by_batch for reading in readings]


def _read(
    x: Floats, rounding: Floats | float, slopes: bool, read: Callable[[Chunk], Reading], batch: Batch
) -> list[Reading]:
    return [read(_chunk(batch, member, x, rounding, slopes)) for member in range(len(batch.members))]


def _chunk(batch: Batch, member: int, x: Floats, rounding: Floats | float, slopes: bool) -> Chunk:
    members, is_shed = np.array([member]), batch.block.shortage_columns
    program = block_program(batch.block, batch.features[:, member], len(x))
    steps = np.zeros(len(is_shed)) if slopes or program.steps is None else program.steps
    ties = _TIE_BREAK * is_shed * steps / (1 + steps.max(initial=0))
    found = operate(replace(program, cost=program.cost * (1 + ties)), x, _AIMED_AT.tolerance)
    if found is None or found.cost - found.bound > _ACCEPTED.tolerance(found.cost):
        solver = BatchSolver(PreparedBatch(batch, len(x), is_shared=False))
        return next(solver.solve(WarmPrograms(Residents()), x, members, slopes=slopes, rounding=rounding))
    y = np.where(is_shed & (np.abs(found.y) < _DUST), 0.0, found.y)
    chunk = Chunk(
        batch, members, batch.features[:, members], np.array([program.cost @ y + program.constant]), y[:, None]
    )
    if slopes:
        return replace(chunk, answers=-(program.technology.T @ found.duals)[:, None], duals=found.duals[:, None])
    return chunk

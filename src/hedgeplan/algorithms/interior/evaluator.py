"""Simulation and prices, for years so large that the simplex method would take minutes on each."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hedgeplan.algorithms.interior.fixed_plan import Operated, operate
from hedgeplan.algorithms.interior.formulation import block_program
from hedgeplan.algorithms.interior.program import BlockProgram
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.scaling import TYPICAL_VALUE
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.batch_solver import BatchSolver, Chunk, PreparedBatch
from hedgeplan.recourse.evaluator import Evaluator, Reading
from hedgeplan.recourse.programs import Residents, WarmPrograms
from hedgeplan.uncertainty.scenarios import Scenarios

_FEWEST_ENTRIES = 1_000_000
_AIMED_AT, _ACCEPTED = SolveOptions(gap=1e-8, absolute_gap=1e-4), SolveOptions(gap=1e-5, absolute_gap=1e-2)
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
    if (found := _proven(program, x)) is None:
        solver = BatchSolver(PreparedBatch(batch, len(x), None))
        return next(solver.solve(WarmPrograms(Residents()), x, members, slopes=slopes, rounding=rounding))
    y = np.where(is_shed & (np.abs(found.y) < _DUST), 0.0, found.y)
    costs, answers = (
        np.array([program.cost @ y + program.constant]),
        -program.technology.T @ found.duals if slopes else y,
    )
    return Chunk(batch, members, batch.features[:, members], costs, answers[:, None], duals=found.duals[:, None])


def dispatch_of(program: BlockProgram, x: Floats, *, by_simplex: bool, needs_proof: bool = True) -> Floats | None:
    """Of one program that no other resembles. None if it has no optimum, or if finding one would take hours."""
    if not by_simplex:
        found = _proven(program, x) if needs_proof else operate(program, x, _AIMED_AT.tolerance, needs_proof=False)
        if found:
            return np.where(np.abs(found.y) < _DUST, 0.0, found.y)
        if program.recourse.nnz > _FEWEST_ENTRIES:
            return None
    shift, solver = program.technology @ x, linear_solver()
    sides = program.row_lower - shift, program.row_upper - shift
    solver.load(Program.of(program.cost, (program.lower, program.upper), program.recourse, sides))
    return solver.values() if solver.solve_cold() is Status.OPTIMAL else None


def _proven(program: BlockProgram, x: Floats) -> Operated | None:
    found = operate(program, x, _AIMED_AT.tolerance)
    return found if found and found.cost - found.bound <= _ACCEPTED.tolerance(found.cost) else None

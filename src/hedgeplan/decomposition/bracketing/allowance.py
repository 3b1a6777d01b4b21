"""A limit on time that is counted in work, so that a busy machine gives the same answer as an idle one.

The seconds are rough, and fitted to the bundled cases on one core.
"""

import time

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.program import Program
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios

_MOST_OVERRUN = 2.0


class Allowance:
    """Where sizes misjudge the work, the processor's own time ends it, at `_MOST_OVERRUN` times the limit."""

    def __init__(self, seconds: float) -> None:
        self._left, self._deadline = seconds, time.process_time() + _MOST_OVERRUN * seconds

    @property
    def left(self) -> float:
        return min(self._left, self._deadline - time.process_time())

    @property
    def patience(self) -> float:
        """For a solver that watches the clock on the wall, which should stop it only if it is lost."""
        return max(4 * (self._deadline - time.process_time()), 1.0)

    def spend(self, seconds: float) -> None:
        self._left -= seconds


def seconds_to_operate(problem: TwoStageProblem, scenarios: Scenarios) -> Floats:
    """Of each scenario, after a long step."""
    seconds = np.zeros(len(scenarios))
    for members, own in Evaluator(problem).of_batches(scenarios, _seconds_of):
        seconds[members] += own
    return seconds


def _seconds_of(batch: Batch) -> tuple[Ints, float]:
    block = batch.block
    return batch.members, 2e-4 + 1.5e-9 * block.entries**1.5 * max(1.0, block.rows_per_capacity / 500)


def seconds_to_push(program: Program) -> float:
    """To one end of a range, in one piece."""
    return 3e-3 + 4e-8 * len(program.values) ** 1.5


def seconds_to_steer(plan_size: int, cuts: int) -> float:
    """One solve of a master, and one look through the pool."""
    return 4e-4 + 3e-5 * plan_size + 1.5e-9 * cuts * plan_size

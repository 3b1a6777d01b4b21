"""A limit on time that is counted in work, so that a busy machine gives the same ranges as an idle one.

The seconds are rough, and fitted to the bundled cases on one core.
"""

import time

from hedgeplan.problem.two_stage import TwoStageProblem

SECONDS_TO_ASK = 0.01
"""For any scenarios at all."""
_MOST_OVERRUN = 3.0


class Work:
    """Where sizes misjudge it, the processor's own time ends it, at `_MOST_OVERRUN` times the limit."""

    def __init__(self, seconds: float) -> None:
        self.limit, self.spent, self._deadline = seconds, 0.0, time.thread_time() + _MOST_OVERRUN * seconds
        self.wall_limit = 10 * max(seconds, 1.0)
        """For one call of a solver, which it should stop only if that is lost."""

    @property
    def left(self) -> float:
        return min(self.limit - self.spent, self._deadline - time.thread_time())


def seconds_to_operate(problem: TwoStageProblem) -> float:
    """One scenario, after a long step."""
    return sum(2e-4 + 4.5e-10 * b.entries**1.5 * (1 + b.rows_per_capacity / 200) for b in problem.leading_blocks)


def seconds_to_push(entries: int) -> float:
    """An extensive form, to one end of a range."""
    return 3e-3 + 4e-8 * entries**1.5


def seconds_to_separate(plan_size: int, cuts: int) -> float:
    """One solve of a master, and one look through the pool."""
    return 4e-4 + 1.5e-5 * plan_size + 1e-9 * cuts * plan_size

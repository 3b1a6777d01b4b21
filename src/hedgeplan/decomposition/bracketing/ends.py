"""What is known of one end of a range, in scaled units."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.level_set import resolution
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Extreme
from hedgeplan.problem.two_stage import TwoStageProblem

_AFTER_A_VISIT = 0.3
_OF_OTHER_ENDS = 0.03


class End:
    """The least `direction'x` within the budget lies between `outer` and what the plan `inner` has `reached`."""

    def __init__(
        self, direction: Floats, problem: TwoStageProblem, inside: Extreme, epsilon: float, gap: float
    ) -> None:
        first, used = problem.first_stage, np.flatnonzero(direction)
        self.direction, self.inner, self.visits = direction, inside, 0
        self._start, self._epsilon, self._gap = self.reached, epsilon, gap
        self._unit = float(abs(direction[used]) @ first.unit_size[used]) if len(used) == 1 else 0.0
        self._price = float(np.abs(direction) @ problem.unit_costs / (direction @ direction or 1.0))
        self.is_main = len(used) == 1 and direction[used[0]] > 0 and self._price > 0
        """Whether it is the least of an investment, which says what is safe to build."""
        self._is_settled, self.outer = False, -math.inf
        self.limit(float(direction[used] @ np.where(direction > 0, first.lower, first.upper)[used]))
        self.edge = self.outer
        """By the bounds of the variables alone."""

    @property
    def reached(self) -> float:
        return float(self.direction @ self.inner.x)

    @property
    def size(self) -> float:
        return max(abs(self.reached), abs(self._start), 1.0)

    @property
    def tolerance(self) -> float:
        return resolution(self.reached, self._start, self._gap)

    @property
    def is_exact(self) -> bool:
        return self._is_settled or self.reached - self.outer <= self.tolerance

    @property
    def doubt(self) -> float:
        """The money between the two sides. Ends other than the main ones count less, however wide they are."""
        width = self.reached - self.outer
        money = self._price * width if self._price else 0.01 * self._epsilon * min(width / self.size, 1.0)
        return (money if self.is_main else _OF_OTHER_ENDS * min(money, self._epsilon)) * _AFTER_A_VISIT**self.visits

    def offer(self, plan: Extreme) -> None:
        """One that is within the budget."""
        if self.direction @ plan.x < self.reached - 1e-12 * self.size:
            self.inner = replace(plan, status=self.inner.status)
            self.outer = min(self.outer, self.reached)

    def limit(self, bound: float) -> None:
        if self._unit and math.isfinite(bound):
            bound = math.ceil(bound / self._unit - 1e-6) * self._unit
        self.outer = min(max(self.outer, bound), self.reached)

    def settle(self, found: Extreme) -> None:
        """With the answer of a search for the exact end, which a limit may have stopped."""
        self.offer(found)
        if found.status is Status.UNBOUNDED:
            self._is_settled, self.inner, self.outer = True, replace(self.inner, status=found.status), -math.inf
        elif found.status is Status.OPTIMAL:
            self._is_settled = True
            self.limit(self.reached - self.tolerance)


def most_doubtful(ends: Sequence[End], most_visits: int) -> End | None:
    open_ends = (end for end in ends if not end.is_exact and end.visits < most_visits)
    return max(open_ends, key=lambda end: end.doubt, default=None)

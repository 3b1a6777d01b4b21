"""What a near-optimal plan may cost, and what is proven of one end of a range. All is in scaled units."""

import math
from typing import NamedTuple

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Status
from hedgeplan.problem.two_stage import TwoStageProblem

_LONGEST_STRIDE, _URGENT_STEPS, _MOST_FAILURES = 0.5, 4, 5
_LEAST_GAP, _LEAST_SIZE = 1e-5, 0.01


class Plan(NamedTuple):
    x: Floats
    cost: float
    """An upper bound."""


class Budget(NamedTuple):
    optimum: Plan
    total: float
    noise: float
    """The rounding error in a cost."""

    @property
    def epsilon(self) -> float:
        return max(self.total - self.optimum.cost, self.noise)


class End:
    """The least `direction'x` within the budget lies between `outer` and `inner`, which `plan` reaches."""

    def __init__(self, direction: Floats, problem: TwoStageProblem, optimum: Plan, gap: float) -> None:
        first, used = problem.first_stage, np.flatnonzero(direction)
        self.direction, self.plan, self.steps, self.failures, self.seconds = direction, optimum, 0, 0, 0.0
        self.verdict: Status | None = None
        """Why its search ended before the two sides met."""
        self.stride = _LONGEST_STRIDE
        """The share of the way from `inner` to `outer` that its next step tries."""
        self.inner = self.at_optimum = float(direction @ optimum.x)
        self.price = float(np.abs(direction) @ problem.unit_costs / (direction @ direction or 1.0))
        self.is_commitment = bool(len(used) == 1 and direction[used[0]] > 0 and self.price > 0)
        """Whether it is the least of an investment, which says what is safe to build."""
        self._gap, self._unit = max(gap, _LEAST_GAP), float(first.unit_size[used[0]]) if len(used) == 1 else 0.0
        self.outer = -math.inf
        self.limit(float(direction[used] @ np.where(direction > 0, first.lower, first.upper)[used]))
        self.edge = self.outer
        """By the bounds of the variables alone."""

    @property
    def size(self) -> float:
        return max(abs(self.inner), abs(self.at_optimum), _LEAST_SIZE)

    @property
    def tolerance(self) -> float:
        return self._gap * self.size

    @property
    def is_open(self) -> bool:
        return self.verdict is None and self.inner - self.outer > self.tolerance

    @property
    def is_urgent(self) -> bool:
        """For its first steps, while it is unknown if a near-optimal plan can do without this investment."""
        may_be_none = -math.inf < self.outer <= self.edge + self.tolerance
        return self.is_commitment and self.is_open and may_be_none and self.steps < _URGENT_STEPS

    @property
    def doubt(self) -> float:
        """The money between its two sides."""
        return self.price and self.price * (self.inner - self.outer)

    def adapt_stride(self, excess: float) -> None:
        """After a plan that was so many epsilons above the budget."""
        self.stride = min(self.stride * (2 if excess <= 0 else 0.5 if excess > 1 else 1), _LONGEST_STRIDE)

    def fail(self) -> None:
        """A solver was at the limit of its precision. A shorter step may yet pass."""
        self.failures, self.stride = self.failures + 1, self.stride / 2
        if self.failures > _MOST_FAILURES:
            self.verdict = Status.PRECISION_LIMIT

    def offer(self, plan: Plan) -> None:
        """One that is within the budget."""
        if (reached := float(self.direction @ plan.x)) < self.inner - 1e-12 * self.size:
            self.plan, self.inner, self.outer = plan, reached, min(self.outer, reached)

    def limit(self, bound: float) -> None:
        """No plan within the budget goes beyond it."""
        if self._unit and math.isfinite(bound):
            bound = math.ceil(bound / self._unit - 1e-6) * self._unit
        self.outer = min(max(self.outer, bound), self.inner)

"""A box around the best plan so far, outside which the cuts are not yet believed."""

import math
from typing import NamedTuple

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import SolverError
from hedgeplan.problem.two_stage import FirstStage

_FIRST_RADIUS = 0.005
_FAR = 1e3
_BEYOND_PRECISION = 1e14


class _Pace(NamedTuple):
    """How the radius follows the share of a promised gain that a step achieves."""

    widen_above: float
    shrink_below: float
    shrink_to: float


_BOLD = _Pace(0.5, -1.0, 0.5)
_CAREFUL = _Pace(0.7, 0.1, 0.8)
"""For long blocks, where the time of a solve grows with the length of the step."""


class TrustRegion:
    """The radius is a share of each variable's range if all have one, and otherwise of ten times its size."""

    def __init__(
        self, first: FirstStage, unit_costs: Floats, centre: Floats, cost: float, initial_radius: float | None = None
    ) -> None:
        self._first = first
        self.centre, self.cost = centre, cost
        self.is_exact = True
        """Otherwise `cost` is a lower bound on the centre's cost."""
        span, size = first.upper - first.lower, np.abs(centre)
        # Money puts MW and MWh on one scale: a variable is as large as it is, or as an average outlay would make it.
        outlay = (unit_costs @ size) / max(int(np.count_nonzero(unit_costs)), 1)
        by_size = max(size.sum() / max(len(size), 1), 1.0)
        typical = np.maximum(
            size, np.divide(outlay, unit_costs, np.full(len(size), by_size), where=unit_costs * outlay > 0)
        )
        # A bound that is far away stands for none, and says nothing of how far to step.
        is_bounded = span <= np.maximum(_FAR * typical, first.unit_size)
        self._scale = span if is_bounded.all() else np.where(span <= first.unit_size, span, 10 * typical)
        self._radius = _FIRST_RADIUS if initial_radius is None else initial_radius / 10
        self._pace = _BOLD if initial_radius is None else _CAREFUL

    @property
    def holds_everything(self) -> bool:
        return self.holds(self._first.lower) and self.holds(self._first.upper)

    @property
    def is_running_away(self) -> bool:
        return self._radius > _FAR and not self.holds_everything

    def holds(self, x: Floats) -> bool:
        return bool((np.abs(x - self.centre) <= self._radius * self._scale).all())

    def box(self, unit_size: Floats) -> tuple[Floats, Floats]:
        """It always reaches the next whole unit."""
        step = np.maximum(self._radius * self._scale, unit_size)
        lower, upper = self._first.lower, self._first.upper
        return np.maximum(self.centre - step, lower), np.minimum(self.centre + step, upper)

    def widen(self) -> None:
        if not self.holds_everything:
            self._radius *= 2
        if self._radius > _BEYOND_PRECISION:
            raise SolverError("The best plan is too large to compute. Give the first-stage variables bounds.")

    def update(self, x: Floats, predicted: float, cost: float, *, is_exact: bool) -> None:
        """Moves to any better plan, and follows how well the cuts foretold its cost."""
        if math.isfinite(self.cost) and math.isfinite(cost):
            achieved = (self.cost - cost) / (self.cost - predicted)
            if achieved > self._pace.widen_above:
                self.widen()
            elif achieved < self._pace.shrink_below:
                self._radius *= self._pace.shrink_to
        if cost < self.cost:
            self.centre, self.cost, self.is_exact = x, cost, is_exact

    def confirm(self, cost: float) -> None:
        self.cost, self.is_exact = cost, True

    def restart(self, plan: Floats | None, cost: float, within: float) -> None:
        """Moves to `plan` if it costs at most `within` more. If not, the centre stays but has nothing to defend."""
        if plan is not None and cost <= self.cost + within:
            self.centre, self.cost = plan, cost
        else:
            self.cost = math.inf

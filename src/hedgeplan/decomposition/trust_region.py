"""A box around the best plan so far, outside which the cuts are not yet believed."""

import math

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import SolverError
from hedgeplan.problem.two_stage import FirstStage

_FIRST_RADIUS = 0.005
_FAR = 1e3
_BEYOND_PRECISION = 1e14


class TrustRegion:
    """The radius is a share of each variable's range."""

    def __init__(self, first: FirstStage, centre: Floats, cost: float) -> None:
        self._first = first
        self.centre, self.cost = centre, cost
        self.is_exact = True
        """Otherwise `cost` is a lower bound on the centre's cost."""
        span = first.upper - first.lower
        typical = np.maximum(np.abs(centre), max(np.abs(centre).sum() / max(len(centre), 1), 1.0))
        # A bound that is far away stands for none, and says nothing of how far to step.
        self._scale = np.where(span <= np.maximum(_FAR * typical, first.unit_size), span, 10 * typical)
        self._radius = _FIRST_RADIUS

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
        reach = np.maximum(self._radius * self._scale, unit_size)
        lower, upper = self._first.lower, self._first.upper
        return np.maximum(self.centre - reach, lower), np.minimum(self.centre + reach, upper)

    def widen(self) -> None:
        if not self.holds_everything:
            self._radius *= 2
        if self._radius > _BEYOND_PRECISION:
            raise SolverError("The best plan is too large to compute. Give the first-stage variables bounds.")

    def update(self, x: Floats, predicted: float, cost: float, *, is_exact: bool) -> None:
        """Moves to any better plan, and follows how well the cuts foretold its cost."""
        if math.isfinite(self.cost) and math.isfinite(cost):
            achieved = (self.cost - cost) / (self.cost - predicted)
            if achieved > 0.5:
                self.widen()
            elif achieved < -1:
                self._radius /= 2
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

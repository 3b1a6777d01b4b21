"""What a solve returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

from hedgeplan.arrays import Floats
from hedgeplan.errors import NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.problem.scaling import Scaled


@dataclass(frozen=True)
class Iteration:
    number: int
    lower_bound: float
    upper_bound: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """`x` is None, and `objective` infinite, if no feasible plan is known."""

    status: Status
    objective: float
    lower_bound: float
    x: Floats | None
    history: tuple[Iteration, ...]
    detail: str = ""
    costs: Floats | None = None
    """Of operating the plan in each scenario, for a method that weighs scenarios."""

    def unscaled(self, units: Scaled) -> "Result":
        return self._times(units.cost_unit, units.plan_unit)

    def scaled(self, units: Scaled) -> "Result":
        return self._times(1 / units.cost_unit, 1 / units.plan_unit)

    def _times(self, cost: float, plan: Floats) -> "Result":
        history = (Iteration(s.number, s.lower_bound * cost, s.upper_bound * cost, s.seconds) for s in self.history)
        x, costs = (None if own is None else own * unit for own, unit in ((self.x, plan), (self.costs, cost)))
        return Result(
            self.status, self.objective * cost, self.lower_bound * cost, x, tuple(history), self.detail, costs
        )

    def plan(self) -> Floats:
        """For steps that cannot go on without one."""
        if self.x is None:
            raise NoOptimumError(
                self.status, f"There is no plan: the solve ended as {self.status}. {self.detail}".strip()
            )
        return self.x

    def facts(self) -> dict[str, Any]:
        last = self.history[-1] if self.history else Iteration(0, self.lower_bound, self.objective, 0.0)
        return {
            "status": str(self.status),
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "iterations": max(last.number, 1),
            "seconds": last.seconds,
        }


@dataclass(frozen=True, eq=False)
class Extreme:
    """The near-optimal plan that goes furthest in some direction. If it is unbounded, the furthest that was tried."""

    status: Status
    x: Floats
    cost: float


@dataclass(frozen=True)
class Budget:
    """What a near-optimal plan may cost."""

    optimum: float
    epsilon: float
    resolution: float = 0.0
    """Of an objective that is the difference of large costs."""

    PRECISION: ClassVar[float] = 2e-4
    """Of the optimum and of each extreme plan's cost, as a share of epsilon."""

    def scaled(self, units: Scaled) -> "Budget":
        return Budget(*(amount / units.cost_unit for amount in (self.optimum, self.epsilon, self.resolution)))

    @property
    def total(self) -> float:
        return self.optimum + self.epsilon

    @property
    def noise(self) -> float:
        """Rounding error in a scaled cost."""
        return max(1e-6 + 1e-9 * abs(self.total), self.resolution)

    @property
    def limit(self) -> float:
        return self.total + self.noise

    @property
    def precision(self) -> float:
        return max(self.PRECISION * self.epsilon, self.noise)

"""What a solve returns, and what it may start from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.arrays import Floats
from hedgeplan.errors import NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solver import Basis
from hedgeplan.problem.scaling import Scaled
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.recourse.feasibility import FeasibilityCut
from hedgeplan.uncertainty.scenarios import Scenarios

Dispatch: TypeAlias = Callable[[Scenarios, Callable[[Chunk], Any]], list[Any]]
"""Applies a function to the operation of every block in a table of scenarios, wherever the block is."""

_IN_THIS_PROCESS = {"is_stored": False}


class _InUnits:
    def scaled(self, units: Scaled) -> Self:
        return self.times(1 / units.cost_unit, 1 / units.plan_unit)

    def unscaled(self, units: Scaled) -> Self:
        return self.times(units.cost_unit, units.plan_unit)

    def times(self, cost: float, plan: Floats) -> Self:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class WarmStart(_InUnits):
    """It saves work, and is never changed. The bounds of a result are proven whatever the start."""

    plan: Floats | None = None
    """One that is thought to be good. It need not be feasible."""
    cuts: CutPool | None = None
    """From the same problem and scenarios, under any risk."""
    initial_radius: float | None = None
    """How far the optimum should be from `plan`, as a share of each capacity."""
    basis: Basis | None = field(default=None, metadata=_IN_THIS_PROCESS)
    """Of an extensive form of the same shape."""
    prepared: tuple[Scaled, Evaluator] | None = field(default=None, metadata=_IN_THIS_PROCESS)
    """The same problem, scaled, for a series of solves to share."""

    def times(self, cost: float, plan: Floats) -> Self:
        x = None if self.plan is None else self.plan * plan
        return replace(self, plan=x, cuts=self.cuts and self.cuts.times(cost, plan))


COLD_START = WarmStart()


@dataclass(frozen=True)
class Iteration:
    number: int
    lower_bound: float
    upper_bound: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Result(_InUnits):
    """`x` is None, and `objective` infinite, if no feasible plan is known."""

    status: Status
    objective: float
    lower_bound: float
    x: Floats | None
    history: tuple[Iteration, ...] = ()
    detail: str = ""
    costs: Floats | None = None
    """Of the plan in each scenario, beyond its nominal first-stage cost."""
    warm_start: WarmStart = COLD_START
    gave_up: bool = False
    """More work by the same algorithm would not have helped, or was not worth it."""
    dispatch: Dispatch | None = field(default=None, metadata=_IN_THIS_PROCESS)
    """For the check, from an algorithm that has found the operation too. Otherwise the plan is operated again."""
    shortage: float = math.nan
    shortage_price: float = 0.0
    """Under a limit on mean shortage: that mean, and the limit's dual value."""

    @classmethod
    def without_plan(cls, status: str, detail: str = "") -> "Result":
        objective = -math.inf if status == Status.UNBOUNDED else math.inf
        bound = math.inf if status == Status.INFEASIBLE else -math.inf
        return cls(Status(status), objective, bound, None, detail=detail)

    def times(self, cost: float, plan: Floats) -> Self:
        return replace(
            self,
            objective=self.objective * cost,
            lower_bound=self.lower_bound * cost,
            x=None if self.x is None else self.x * plan,
            history=tuple(
                Iteration(s.number, s.lower_bound * cost, s.upper_bound * cost, s.seconds) for s in self.history
            ),
            costs=None if self.costs is None else self.costs * cost,
            warm_start=self.warm_start.times(cost, plan),
        )

    @property
    def last(self) -> Iteration:
        return self.history[-1] if self.history else Iteration(0, self.lower_bound, self.objective, 0.0)

    def ending_at(self, seconds: float) -> Self:
        """With all that came before its iterations counted in their times."""
        before, steps = seconds - self.last.seconds, self.history or (self.last,)
        return replace(self, history=tuple(replace(step, seconds=before + step.seconds) for step in steps))

    def plan(self) -> Floats:
        """For steps that cannot go on without one."""
        if self.x is None:
            raise NoOptimumError(
                self.status, f"There is no plan: the solve ended as {self.status}. {self.detail}".strip()
            )
        return self.x

    def facts(self) -> dict[str, Any]:
        return {
            "status": str(self.status),
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "iterations": max(self.last.number, 1),
            "seconds": self.last.seconds,
        }


RESULT_PARTS = Result, Iteration, WarmStart, CutPool, FeasibilityCut
"""What a stored result or warm start is made of."""

"""What a strategy minimises, as far as solving it and its ranges need to know."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.decomposition.undivided import ExactLevelSet
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Budget, Extreme, Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import Scaled
from hedgeplan.problem.two_stage import TwoStageProblem

Explorer: TypeAlias = Callable[[Floats], Extreme]
"""Gives the plan within a budget that has the least `direction'x`."""

LevelSets: TypeAlias = tuple[Scaled, Sequence[LevelSet | ExactLevelSet]]
"""The plans within a budget are the union of these sets, in these units."""


class Objective(Protocol):
    @property
    def problem(self) -> TwoStageProblem: ...

    def solve(self, options: SolveOptions) -> Result: ...

    def details(self, result: Result) -> dict[str, Any]:
        """What this method tells beyond the plan and its bounds."""
        ...

    def final(self, result: Result, options: SolveOptions) -> tuple["Plain", Result]:
        """The problem in which `solve` found `result`, and the result there. Its plan may have further variables."""
        ...


class Plain(Objective, Protocol):
    """One that is solved as it stands, with no method around it."""

    @property
    def caveat(self) -> str:
        """How it differs from what the method asks for."""
        ...

    def level_sets(self, result: Result, budget: Budget, options: SolveOptions) -> LevelSets:
        """`result` is that of `final`, whose work is reused."""
        ...

    def full_cost(self, result: Result) -> float: ...


def explorer_of(level_sets: LevelSets, options: SolveOptions, *, exact: bool) -> Explorer:
    """The gap in `options` is then one of the direction, not of cost."""
    units, sets = level_sets
    options = replace(options, absolute_gap=0.0).scaled(units)

    def furthest(direction: Floats) -> Extreme:
        direction = direction * units.plan_unit
        direction /= np.abs(direction).max(initial=0.0) or 1.0
        ends = [(level.least if exact else level.outer)(direction, options) for level in sets]
        statuses = sorted((end.status for end in ends), key=lambda s: (s is not Status.UNBOUNDED, s is Status.OPTIMAL))
        end = min(ends, key=lambda end: direction @ end.x)
        return Extreme(statuses[0], end.x * units.plan_unit, end.cost * units.cost_unit)

    return furthest

"""All ends of all ranges, under one limit on time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.bracketing.allowance import Allowance, seconds_to_push
from hedgeplan.decomposition.bracketing.ends import End
from hedgeplan.decomposition.bracketing.narrowing import Narrowing
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.decomposition.objective import LevelSets
from hedgeplan.decomposition.undivided import ExactLevelSet
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Extreme
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log


@dataclass(frozen=True, eq=False)
class Bracket:
    """In the model's units."""

    inner: Extreme
    """A plan within the budget. Its status is optimal if the end is exact, and its cost is an upper bound."""
    outer: float
    """No plan within the budget has a lower `direction'x`."""


def brackets(
    level_sets: LevelSets, directions: Sequence[Floats], seconds: float, options: SolveOptions
) -> list[Bracket]:
    """Of the least of each `direction'x`. The gap in `options` is one of the direction, not of cost."""
    units, sets = level_sets
    options = replace(options, absolute_gap=0.0).scaled(units)
    lengths = [float(np.abs(direction * units.plan_unit).max(initial=0.0)) or 1.0 for direction in directions]
    scaled = [direction * units.plan_unit / length for direction, length in zip(directions, lengths, strict=True)]
    searches = [_searched(level, units.problem, scaled, Allowance(seconds / len(sets)), options) for level in sets]
    found = []
    for length, ends in zip(lengths, zip(*(ends for ends, _ in searches), strict=True), strict=True):
        best = min(ends, key=lambda end: (end.inner.status is not Status.UNBOUNDED, end.reached))
        outer, status = min(end.outer for end in ends), best.inner.status
        if status is Status.OPTIMAL and not all(e.is_exact or e.outer >= best.reached - best.tolerance for e in ends):
            status = Status.TIME_LIMIT if all(is_sound for _, is_sound in searches) else Status.PRECISION_LIMIT
        inner = Extreme(status, best.inner.x * units.plan_unit, best.inner.cost * units.cost_unit)
        found.append(Bracket(inner, outer * length))
    return found


def _searched(
    level: LevelSet | ExactLevelSet,
    problem: TwoStageProblem,
    directions: Sequence[Floats],
    allowance: Allowance,
    options: SolveOptions,
) -> tuple[list[End], bool]:
    """And whether the solver held out. What was proven before it failed still holds."""
    ends = [End(direction, problem, level.inside, level.budget.epsilon, options.gap) for direction in directions]
    try:
        if isinstance(level, ExactLevelSet):
            needed = seconds_to_push(level.program) * sum(not end.is_exact for end in ends)
            level = (needed > allowance.left and level.by_cuts()) or level
        if isinstance(level, ExactLevelSet):
            _one_by_one(level, ends, allowance, options)
        else:
            Narrowing(level, ends, allowance).run(options)
    except SolverError as error:
        log.warning("The search for ranges ends early. %s", error)
        return ends, False
    return ends, True


def _one_by_one(level: ExactLevelSet, ends: Sequence[End], allowance: Allowance, options: SolveOptions) -> None:
    for end in sorted(ends, key=lambda end: (not end.is_main, -end.doubt)):
        if not end.is_exact and allowance.left > 0:
            allowance.spend(seconds_to_push(level.program))
            end.settle(found := level.least(end.direction, replace(options, time_limit=allowance.patience)))
            for other in ends:
                other.offer(found)

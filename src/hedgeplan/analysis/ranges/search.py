"""The one search for ranges: narrow the most doubtful end, until all are exact or the work is spent."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

from hedgeplan.algorithms import extensive_form
from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.analysis.ranges.ends import Budget, End
from hedgeplan.analysis.ranges.level_sets import (
    REVIEW_ROUNDS,
    CutLevelSet,
    ExtensiveLevelSet,
    InteriorLevelSet,
    LevelSet,
)
from hedgeplan.analysis.ranges.work import Work, seconds_to_operate, seconds_to_push
from hedgeplan.arrays import Floats
from hedgeplan.deadline import OutOfTime, time_limit
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.progress import log
from hedgeplan.solving.attempts import attempts

_HEAD_START = 2
"""In steps, of the least values of investments over all other ends."""
_REVIEW_SECONDS, _REVIEW_SHARE = 0.01, 0.25
"""Kept back for the last review: for each end, and at most of all work."""
_QUIET_SECONDS = 5.0


def searched_ends(
    objective: ScaledObjective,
    cuts: CutPool | None,
    budget: Budget,
    directions: Sequence[Floats],
    options: SolveOptions,
    work: Work,
    *,
    exact: bool,
) -> list[End]:
    """Both sides of each end hold whenever this stops. The limits in `options` are for each end."""
    ends = [End(direction, objective.problem, budget.optimum, options.gap) for direction in directions]
    level: LevelSet
    count = max(sum(end.is_open for end in ends), 1)
    if attempts(objective, options, count)[0].algorithm == "interior":
        level = InteriorLevelSet(objective, budget, ends, work)
    elif cuts is None and _suits_one_program(objective, options, work.left / count):
        level = ExtensiveLevelSet(objective, budget, ends, work, options.gap)
    elif cuts or work.left > seconds_to_operate(objective.problem) * len(objective.scenarios):
        level = CutLevelSet(objective, budget, ends, work, cuts)
    else:
        return ends

    def run(end: End, action: Callable[[End], None]) -> None:
        started = time.monotonic()
        try:
            with time_limit(min((options.time_limit or math.inf) - end.seconds, work.wall_limit)):
                action(end)
        except OutOfTime:
            end.verdict = Status.TIME_LIMIT
        except SolverError as error:  # What is proven still holds.
            log.info("a step towards an end has failed. %s", error)
            end.fail()
        end.seconds += time.monotonic() - started

    def review(some: Sequence[End], rounds: int, reserve: float) -> None:
        for end in sorted(some, key=_rank):
            if exact and work.left > reserve:
                run(end, lambda end: level.review(end, rounds if end.is_commitment else 2))

    reserve = min(_REVIEW_SECONDS * len(ends), _REVIEW_SHARE * work.limit) * exact * isinstance(level, CutLevelSet)
    review([end for end in ends if end.is_commitment], 4, reserve)
    for end in _most_doubtful(ends, work, reserve + level.step_seconds * exact):
        run(end, level.step if exact else level.outer_step)
        end.steps += 1
        if end.is_open and end.steps >= (options.max_iterations or math.inf):
            end.verdict = Status.ITERATION_LIMIT
        elif end.is_open and end.seconds >= (options.time_limit or math.inf):
            end.verdict = Status.TIME_LIMIT
    review(ends, REVIEW_ROUNDS, 0.0)
    return ends


def _suits_one_program(objective: ScaledObjective, options: SolveOptions, seconds_per_end: float) -> bool:
    fits = extensive_form.seconds(objective, options, 1) < math.inf
    return objective.is_one_program or (fits and seconds_to_push(objective.entries) < seconds_per_end)


def _rank(end: End) -> tuple[bool, int, float]:
    return not end.is_urgent, end.steps - _HEAD_START * end.is_commitment, -end.doubt


def _most_doubtful(ends: Sequence[End], work: Work, reserve: float) -> Iterator[End]:
    last = time.monotonic()
    while work.left > reserve and (waiting := [end for end in ends if end.is_open]):
        if time.monotonic() - last > _QUIET_SECONDS:
            spent = f", with {work.spent / work.limit:.0%} of the work spent" * (work.limit < math.inf)
            log.info("%d of %d ends of ranges are settled%s", len(ends) - len(waiting), len(ends), spent)
            last = time.monotonic()
        yield min(waiting, key=_rank)

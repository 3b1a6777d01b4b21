"""The one way to solve an objective: rank the algorithms, run one, check its answer, and else try the next attempt."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

import numpy as np

from hedgeplan.algorithms import extensive_form
from hedgeplan.algorithms.objective import Objective, ScaledObjective
from hedgeplan.algorithms.registry import ALGORITHMS, algorithm
from hedgeplan.algorithms.result import COLD_START, Result, WarmStart
from hedgeplan.deadline import OutOfTime, seconds_left, time_limit
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Failure, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import write_program
from hedgeplan.problem.scaling import scale
from hedgeplan.progress import log
from hedgeplan.solving.checks import checked
from hedgeplan.solving.least_mean import of_least_mean
from hedgeplan.solving.shortage_limit import PriceSearch, ShortagePricing

_FINER = ((0, 0), (0, 10), (10, 10), (20, 20), (-10, -10))
"""Other units give other tolerances: values, and prices, are made larger by these powers of two.

Coarser units are for numbers too large to give any answer, and overrule no check.
"""
_SMALL_COST = 10
"""The tolerances could hide a part of a scaled cost below this."""


class Attempt(NamedTuple):
    algorithm: str
    finer: tuple[int, int]
    max_work: float


def solve(objective: Objective, options: SolveOptions, start: WarmStart = COLD_START, related: int = 1) -> Result:
    """In the model's units. `related` counts the solves, this one too, that the caller makes on the same scenarios."""
    started, options = time.monotonic(), replace(options, absolute_gap=max(options.absolute_gap, objective.resolution))
    with time_limit(options.time_limit):
        try:
            if objective.max_shortage < math.inf:
                result = _within_shortage_limit(objective, options, start, related)
            elif options.memory:
                return options.memory.result_of(
                    objective, lambda: solve(objective, replace(options, memory=None), start, related)
                )
            else:
                attempt = partial(_first_to_pass, related=related)
                result = of_least_mean(objective, attempt(objective, options, start), options, attempt)
        except OutOfTime as error:
            result = Result.without_plan(error.status, str(error))
    return result.ending_at(time.monotonic() - started)


def attempts(objective: ScaledObjective, options: SolveOptions, related: int) -> list[Attempt]:
    """The quickest algorithm comes first, and gets twice the work that the next would need."""
    if options.algorithm != "auto":
        return [Attempt(options.algorithm, finer, math.inf) for finer in _FINER]
    seconds = {name: algorithm(name).seconds(objective, options, related) for name in ALGORITHMS}
    if options.is_external and extensive_form.fits(objective):  # Whoever names a solver wants it to solve.
        seconds["extensive"] = 0.0

    def may_end_without_plan(name: str) -> bool:
        is_limited = options.max_iterations is not None or seconds_left() < 5 * seconds[name]
        return is_limited and not algorithm(name).GIVES_EARLY_PLANS

    names = sorted((name for name in seconds if seconds[name] < math.inf), key=seconds.__getitem__)
    names.sort(key=may_end_without_plan)
    most = [*(2 * seconds[name] for name in names[1:]), math.inf]
    return [Attempt(name, finer, work) for name, work in zip(names, most, strict=True) for finer in _FINER]


def _within_shortage_limit(objective: Objective, options: SolveOptions, start: WarmStart, related: int) -> Result:
    """The limit is a row if the quickest algorithm can take it so, and otherwise a price."""
    name = attempts(objective.scaled(), options, related)[0].algorithm
    if algorithm(name).TAKES_MAX_SHORTAGE:
        with suppress(SolverError):
            result = _first_to_pass(objective, replace(options, algorithm=name), start, related)
            if result.status is not Status.PRECISION_LIMIT:
                return result
    return PriceSearch(ShortagePricing(objective, options, solve)).run()


def _first_to_pass(objective: Objective, options: SolveOptions, start: WarmStart, related: int) -> Result:
    usual = objective.scaled(*start.prepared or ())
    waiting, flawed, failure = attempts(usual, options, related), None, None
    last = waiting[0].algorithm
    while waiting:
        attempt = waiting.pop(0)
        if flawed and not flawed.gave_up and attempt.finer[0] < 0:
            continue
        if attempt.algorithm != last:
            log.info("the algorithm %s takes over from %s", attempt.algorithm, last)
        last, is_usual = attempt.algorithm, not any(attempt.finer)
        scaled = usual if is_usual else objective.scaled(scale(objective.problem, *attempt.finer))
        try:
            # Cuts and a basis may be what failed.
            result = _run(attempt, scaled, options, start if is_usual else replace(start, cuts=None, basis=None))
        except SolverError as error:
            log.info("%s", error)
            failure, result = failure or error, None
        except OutOfTime:
            if flawed is None:
                raise
            break
        if result and result.status is Status.TIME_LIMIT and flawed and flawed.objective < result.objective:
            break
        if result and result.status is not Status.PRECISION_LIMIT:
            if attempt.finer[1] > 0 or not _is_too_small(result, scaled.units.cost_unit):
                return result
        elif result is None or result.gave_up:  # Other tolerances are the last hope then.
            waiting.sort(key=lambda later: later.algorithm == attempt.algorithm)
        if result:
            log.info("solving again. %s", result.detail)
            flawed = flawed if flawed and not flawed.gave_up else result
    if flawed is None:
        assert failure is not None
        raise _with_saved_program(failure, options) if isinstance(failure, Failure) else failure
    allowed = max(options.tolerance(flawed.objective), 1e-7 * abs(flawed.objective))
    return replace(flawed, status=Status.PRECISION_LIMIT) if flawed.objective - flawed.lower_bound > allowed else flawed


def _run(attempt: Attempt, objective: ScaledObjective, options: SolveOptions, start: WarmStart) -> Result:
    units, is_integer_master = (
        objective.units,
        attempt.algorithm == "benders" and objective.problem.first_stage.unit_size.any(),
    )
    if options.is_external and attempt.algorithm != "extensive" and not is_integer_master:
        _warn_of_unused(options.name, attempt.algorithm)
    options = replace(options.scaled(units), max_work=attempt.max_work)
    result = algorithm(attempt.algorithm).solve(objective, options, start.scaled(units))
    try:
        result = checked(objective, result, options)
    except OutOfTime:
        result = replace(result, status=Status.TIME_LIMIT)
    return replace(result, dispatch=None).unscaled(units)


@cache
def _warn_of_unused(solver: str, name: str) -> None:
    """Once, since a method may make hundreds of solves."""
    log.warning(
        "%s solves only extensive forms and integer masters, so the algorithm %s does without it.", solver, name
    )


def _is_too_small(result: Result, cost_unit: float) -> bool:
    size = np.abs(np.r_[result.objective, [] if result.costs is None else result.costs]).max() / cost_unit
    return result.status is Status.OPTIMAL and bool(0 < size < _SMALL_COST)


def _with_saved_program(failure: Failure, options: SolveOptions) -> SolverError:
    """The scaled program goes beside the saved cuts, or else among the temporary files."""
    folder = options.checkpoints.folder if options.checkpoints else None
    with suppress(OSError, SolverError):
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(suffix=".mps", prefix="failed-", dir=folder, delete=False) as file:
            write_program(failure.program, Path(file.name))
            return SolverError(f"{failure} The program is saved as {file.name}.")
    return SolverError(f"{failure} The program could not be saved.")

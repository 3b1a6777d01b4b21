"""A primal-dual interior-point method that uses the structure of energy networks. docs/interior.md is its guide."""

import math
import time
from dataclasses import replace
from functools import partial

import psutil

from hedgeplan.algorithms.conflict import NO_WHOLE_PLAN
from hedgeplan.algorithms.free_capacity import FreeCapacity
from hedgeplan.algorithms.interior.band.segments import NoNarrowBand
from hedgeplan.algorithms.interior.diagnosis import Unbounded
from hedgeplan.algorithms.interior.dispatch import Dispatch
from hedgeplan.algorithms.interior.estimates import estimate
from hedgeplan.algorithms.interior.formulation import Formulation
from hedgeplan.algorithms.interior.loop import Found, Run
from hedgeplan.algorithms.interior.messages import explain_conflict, explain_ray
from hedgeplan.algorithms.interior.point import Conflict, Progress
from hedgeplan.algorithms.interior.whole_units import in_whole_units
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.algorithms.result import Iteration, Result, WarmStart
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.progress import Bounds, log

GIVES_EARLY_PLANS = True
TAKES_MAX_SHORTAGE = True
_FEWEST_ENTRIES = 30_000
_STALLED = "The interior-point method has stalled. Try another solver.algorithm."


class TooLarge(SolverError):
    """For the memory that there is."""


def seconds(objective: ScaledObjective, options: SolveOptions, related: int) -> float:
    """Only for large series in time. On other blocks the simplex method is quicker, however many there are."""
    blocks = objective.problem.leading_blocks
    if not any(block.entries > _FEWEST_ENTRIES and (block.timeline or block.is_long) for block in blocks):
        return math.inf
    return related * estimate(objective).seconds


def solve(objective: ScaledObjective, options: SolveOptions, start: WarmStart) -> Result:
    """It has no use for a start, since it keeps away from the bounds that a good plan lies on."""
    started, problem, needs = time.monotonic(), objective.problem, estimate(objective)
    if needs.seconds == math.inf:
        raise NoNarrowBand
    _check_memory(needs.gigabytes, problem.workers.machines)
    free = FreeCapacity(problem, *objective.tables)
    formulation = Formulation(objective, free.fixed())
    patience = options.max_work / needs.seconds * needs.iterations
    run = Run(
        options.max_iterations or math.inf,
        partial(_report, problem.cost_unit, options.gap),
        patience,
        options.checkpoints,
    )
    try:
        found = in_whole_units(formulation, options.tolerance, run)
    except Conflict as conflict:
        return Result.without_plan(Status.INFEASIBLE, explain_conflict(formulation, conflict))
    except Unbounded as unbounded:
        return Result.without_plan(Status.UNBOUNDED, explain_ray(formulation, unbounded.ray))
    if found.status is Status.INFEASIBLE:
        return Result.without_plan(Status.INFEASIBLE, NO_WHOLE_PLAN)
    result = _result(formulation, found, free, options)
    return replace(
        result, history=(Iteration(run.iterations, found.bound, result.objective, time.monotonic() - started),)
    )


def _result(formulation: Formulation, found: Found, free: FreeCapacity, options: SolveOptions) -> Result:
    objective, has_stalled = formulation.objective, found.status is Status.PRECISION_LIMIT
    result = Result(found.status, found.cost, found.bound, None, detail=_STALLED * has_stalled, gave_up=has_stalled)
    if found.plan is None:
        return result
    x = free.raised(objective.problem.first_stage.cleaned(found.plan.x))
    dispatch = Dispatch(formulation, found.plan, x)
    dispatch.improve(SolveOptions(gap=options.gap, absolute_gap=options.tolerance(found.cost) / 10).tolerance)
    if objective.max_shortage < math.inf:
        price = formulation.shortage_price(found.plan.prices)
        result = replace(result, shortage=dispatch.mean_shortage(), shortage_price=price)
    return replace(result, x=x, costs=dispatch.costs(), dispatch=dispatch, warm_start=WarmStart(x))


def _check_memory(gigabytes: float, machines: int) -> None:
    if gigabytes > (there := machines * psutil.virtual_memory().total / 1e9):
        raise TooLarge(
            f"The interior-point method needs about {gigabytes:.3g} GB of memory, and there are {there:.3g} GB. "
            "Use fewer scenarios or snapshots, or more machines."
        )


def _report(unit: float, target: float, iteration: int, progress: Progress) -> None:
    """Nothing is proven before the end, so these are no bounds yet."""
    cost = unit * progress.cost
    guess = Bounds(iteration, cost - unit * max(progress.gap, progress.complementarity), cost, target)
    log.info("iteration %d: cost about %.10g, %s", iteration, cost, guess.gap_in_words, extra={"bounds": guess})

"""The least of several objectives that differ only in their risk and their constant."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hedgeplan.algorithms.benders.master import bound_from_cuts
from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Iteration, Result, WarmStart
from hedgeplan.arrays import Floats
from hedgeplan.deadline import OutOfTime, seconds_left, time_limit
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import scale
from hedgeplan.progress import log
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.solving.attempts import solve


def solve_least(objectives: Sequence[Objective], options: SolveOptions) -> tuple[Objective, Result]:
    head, *rivals = objectives
    if not rivals:
        return head, solve(head, options)
    search = partial(_search, objectives, replace(options, memory=None))
    with time_limit(options.time_limit):
        result = options.memory.result_of(head, search, rivals) if options.memory else search()
    return head if result.costs is None else min(objectives, key=partial(_value, result.costs)), result


def _search(objectives: Sequence[Objective], options: SolveOptions) -> Result:
    """One solve each, the most promising first, on shared cuts. Those that the cuts rule out are skipped."""
    head, *waiting = objectives
    units = scale(head.problem)
    prepared = units, Evaluator(units.problem)
    best = solve(head, options, WarmStart(prepared=prepared), len(objectives))
    if best.x is None:
        return best
    bounds, status, history, cuts = [best.lower_bound], best.status, [*best.history], best.warm_start.cuts
    sorted_for = None
    with suppress(OutOfTime):
        while waiting and seconds_left() > 0:
            if best is not sorted_for and best.costs is not None:
                waiting.sort(key=partial(_value, best.costs))
                sorted_for = best
            objective, target = waiting[0], best.objective - options.tolerance(best.objective)
            bound = bound_from_cuts(objective.scaled(*prepared), cuts, target, options) if cuts else -math.inf
            if bound < target and status is Status.OPTIMAL:
                log.info("reference %d of %d", objectives.index(objective) + 1, len(objectives))
                done, most = history[-1], options.max_iterations
                left = replace(options, max_iterations=most and max(most - done.number, 1))
                last = solve(objective, left, WarmStart(best.x, cuts, prepared=prepared), len(objectives))
                if last.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                    return last
                for step in last.history:
                    history.append(replace(step, number=done.number + step.number, seconds=done.seconds + step.seconds))
                bound, status, cuts = max(bound, last.lower_bound), last.status, last.warm_start.cuts or cuts
                best = last if last.objective < best.objective else best
            bounds.append(bound)
            del waiting[0]
    status, bound = (Status.TIME_LIMIT, -math.inf) if waiting else (status, min(bounds))
    # Until the last is settled, no objective's lower bound is one for all.
    uppers = np.minimum.accumulate([step.upper_bound for step in history]).tolist()
    steps = (Iteration(s.number, -math.inf, upper, s.seconds) for s, upper in zip(history, uppers, strict=True))
    return replace(best, status=status, lower_bound=bound, history=tuple(steps), warm_start=WarmStart(best.x, cuts))


def _value(costs: Floats, objective: Objective) -> float:
    return objective.risk.value(costs) + objective.constant

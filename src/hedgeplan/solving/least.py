"""The least of several objectives that differ only in their risk and their constant."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.benders.master import bound_from_cuts
from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Iteration, Result, WarmStart
from hedgeplan.deadline import time_limit
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import scale
from hedgeplan.progress import log
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.solving.attempts import solve


def solve_least(objectives: Sequence[Objective], options: SolveOptions) -> tuple[Objective, Result]:
    """One solve each, on shared cuts. Those that the cuts rule out are skipped."""
    chosen, *waiting = objectives
    units = scale(chosen.problem)
    prepared = units, Evaluator(units.problem)
    with time_limit(options.time_limit):
        best = last = solve(chosen, options, WarmStart(prepared=prepared), len(objectives))
        if best.x is None or not waiting:
            return chosen, best
        bounds, status, history = [best.lower_bound], best.status, [*best.history]
        while waiting:
            costs, cuts = best.costs, last.warm_start.cuts
            assert costs is not None
            waiting.sort(key=lambda objective: objective.risk.value(costs) + objective.constant)
            objective, target = waiting.pop(0), best.objective - options.tolerance(best.objective)
            bounds.append(-math.inf)
            if cuts and status is not Status.TIME_LIMIT:
                bounds[-1] = bound_from_cuts(objective.scaled(*prepared), cuts, target, options)
            if bounds[-1] >= target or status is not Status.OPTIMAL:
                continue
            log.info("reference %d of %d", objectives.index(objective) + 1, len(objectives))
            done, most = history[-1], options.max_iterations
            left = replace(options, max_iterations=most and max(most - done.number, 1))
            last = solve(objective, left, WarmStart(best.x, cuts, prepared=prepared), len(objectives))
            if last.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return objective, last
            bounds[-1], status = max(bounds[-1], last.lower_bound), last.status
            history += [
                replace(s, number=done.number + s.number, seconds=done.seconds + s.seconds) for s in last.history
            ]
            chosen, best = (objective, last) if last.objective < best.objective else (chosen, best)
    # Until the last is settled, no objective's lower bound is one for all.
    uppers = np.minimum.accumulate([step.upper_bound for step in history]).tolist()
    steps = (Iteration(s.number, -math.inf, upper, s.seconds) for s, upper in zip(history, uppers, strict=True))
    learned = WarmStart(best.x, last.warm_start.cuts)
    return chosen, replace(best, status=status, lower_bound=min(bounds), history=tuple(steps), warm_start=learned)

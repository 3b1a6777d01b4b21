"""Among the optima of a plan in stages, the one of least mean cost.

A risk that looks only at the dearest scenarios is indifferent to what is built in the other branches. A plan that
minimises (1 - w) risk + w mean has the least mean of all plans with no more risk, and for a small w its risk is least.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Result, WarmStart
from hedgeplan.arrays import sums
from hedgeplan.deadline import OutOfTime
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.staged import StagedProblem
from hedgeplan.progress import log
from hedgeplan.risk.blend import WithMean

_SHARES = (1e-2, 1e-3, 1e-4)
_PRECISION = 1e-9
_NOT_SETTLED = "The branches without weight in the worst case may cost more than they need. Raise the solver's limits."


def of_least_mean(
    objective: Objective,
    result: Result,
    options: SolveOptions,
    solve: Callable[[Objective, SolveOptions, WarmStart], Result],
) -> Result:
    """`result` is the objective's own. Its lower bound still holds, and its gap is kept."""
    problem, risk, p = objective.problem, objective.risk, objective.scenarios.probabilities
    if not isinstance(problem, StagedProblem) or risk.is_linear or result.costs is None:
        return result
    leaves, count = problem.tree.leaves_of(objective.scenarios), len(problem.tree.probabilities)
    if count == 1 or (sums(leaves, risk.weights(result.costs) - _SHARES[0] * p, count) >= 0).all():
        return result
    nominal = problem.nominal_features[:, None]
    size = abs(float(problem.first_stage.cost_of(result.plan(), nominal)[0] + p @ result.costs))
    tolerance, start = max(options.tolerance(result.objective), _PRECISION * size), result.warm_start
    most = max(result.objective + _PRECISION * size, result.lower_bound + tolerance)
    with suppress(OutOfTime, SolverError):
        for share in _SHARES if result.status is Status.OPTIMAL else ():
            log.info("the least mean cost among the optima")
            # The mean counts only by its share, so the gap must be as much narrower.
            gap = max(min(share * options.tolerance(size), tolerance / 2), _PRECISION * size)
            blend = replace(objective, risk=WithMean(risk, p, share))
            found = solve(blend, replace(options, gap=0.0, absolute_gap=gap), replace(start, basis=None))
            if found.x is None or found.costs is None or found.status is not Status.OPTIMAL:
                break
            start = found.warm_start
            value = float(problem.first_stage.cost_of(found.x, nominal)[0]) + risk.value(found.costs)
            if (value := value + objective.constant) <= most:
                bound = float(np.minimum(result.lower_bound, value))
                return replace(
                    result, x=found.x, objective=value, lower_bound=bound, costs=found.costs, warm_start=start
                )
    return replace(result, detail=f"{result.detail} {_NOT_SETTLED}".strip())

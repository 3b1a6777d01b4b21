"""The problem in which a fixed plan is tested."""

import math
from dataclasses import replace
from functools import lru_cache, partial

from hedgeplan.algorithms.objective import expectation
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.banking import banked
from hedgeplan.problem.scaling import TYPICAL_VALUE, scale
from hedgeplan.problem.slacks import with_lost_load, with_priced_limits
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.scenarios import Scenarios

_EASED_BY, _OPTIONS = 0.005, SolveOptions(gap=1e-7)


def at_own_step(problem: TwoStageProblem) -> TwoStageProblem:
    return replace(problem, recourse=problem.recourse.tested) if problem.recourse.tested else problem


def as_tested(problem: TwoStageProblem, *, enforce_cap: bool) -> TwoStageProblem:
    """Shortage is allowed, a limit on the mean has its price, and planning limits hold only if they are enforced.

    Time has the model's own steps.
    """
    problem = with_charged_limits(problem)
    if problem.regions:
        problem = replace(problem, recourse=problem.recourse.mapped(with_lost_load))
    problem = at_own_step(problem)
    return problem.with_paid_shortage() if enforce_cap else problem.in_operation()


def with_charged_limits(problem: TwoStageProblem) -> TwoStageProblem:
    """A limit on the mean gives way to its price, so that each scenario stands alone again."""
    if not problem.mean_limits:
        return problem
    prices = with_limit_prices(problem.without_stages).mean_limits
    priced = problem.recourse.mapped(partial(with_priced_limits, prices=prices))
    limits = {name: unit for name, unit in problem.limits.items() if name not in prices}
    return replace(problem, recourse=priced, limits=limits, mean_limits={})


@lru_cache(maxsize=1)
def with_limit_prices(problem: TwoStageProblem) -> TwoStageProblem:
    """The price of a limit is what the stochastic plan on all years saves for each unit that it is eased by.

    One price serves every plan, so that their costs can be compared. A difference of optima needs no algorithm's duals.
    """
    if not any(map(math.isnan, problem.mean_limits.values())):
        return problem
    outcomes = problem.uncertainty.categories[0].outcomes()
    years = Scenarios(outcomes.names, outcomes.values, outcomes.labels, outcomes.probabilities)

    def optimum(eased: dict[str, float]) -> float:
        result = solve(expectation(banked(problem, [years], eased), years), _OPTIONS)
        result.plan()
        return result.objective

    log.info("the stochastic plan, for the price of %s", " and ".join(problem.mean_limits))
    least, steps = optimum({}), {name: _step(problem, name) for name in problem.mean_limits}
    return replace(problem, mean_limits={name: (least - optimum({name: step})) / step for name, step in steps.items()})


def _step(problem: TwoStageProblem, name: str) -> float:
    """A limit of zero has no size, so it gets a hundredth of what its terms would be at their typical values."""
    (block,) = scale(problem).problem.leading_blocks
    row, features, entries = block.limits[name], problem.nominal_features, block.recourse
    side = ((block.row_upper if block.has_upper[row] else block.row_lower)[[row]] @ features)[0]
    typical = TYPICAL_VALUE * abs(entries.values[entries.rows == row] @ features).sum()
    assert block.units is not None
    return float(_EASED_BY * (abs(side) or typical / 100) * block.units[row] * (1 if block.has_upper[row] else -1))

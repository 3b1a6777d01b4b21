"""The least and the greatest value of each investment among plans that cost nearly the optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgeplan.algorithms.objective import Objective, explorer_of
from hedgeplan.algorithms.result import Budget
from hedgeplan.arrays import Floats
from hedgeplan.decomposition.bracketing.search import Bracket, brackets
from hedgeplan.errors import InputError, suggestion
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import tracked
from hedgeplan.uncertainty.epsilon import Epsilon

INVESTMENT_COST = "investment_cost"
COLUMNS = ["quantity", "at_optimum", "min", "max", "exact", "status"]
OUTER_COLUMNS = ["outer_min", "outer_max"]
PLAN_COLUMNS = ["quantity", "end", "cost", "status"]

_NOISE = 1e-9
"""Of a scaled unit."""


@dataclass(frozen=True)
class Ranges:
    """What is firm in a plan. Costs are the model's full values."""

    status: str
    """`optimal`, or the first limit that stopped a search. `ranges.time_limit` shows only in the table."""
    optimum: float
    epsilon: float
    """As a cost."""
    table: pd.DataFrame
    """`quantity, at_optimum, min, max, exact, status`. An end without a limit is infinite.

    Under `ranges.time_limit`, plans are proven to reach `min` and `max`, and none to pass `outer_min` and `outer_max`.
    """
    plans: pd.DataFrame
    """`quantity, end, cost, status`, then the plan that reaches that end, a column per variable."""
    note: str = ""
    """What a reader must know of how the method's plans were compared."""


def candidates_of(problem: TwoStageProblem, names: Sequence[str] | None, where: str) -> list[str]:
    """`WIND` stands for `capacity.WIND` if nothing else ends so."""
    known = problem.first_stage.names
    if names is None:
        return list(problem.candidates or known)
    chosen, faults = [], []
    for name in names:
        same = [own for own in known if own.casefold() == name.casefold()]
        ending = [own for own in known if own.casefold().endswith(f".{name.casefold()}")]
        if len(matches := [name] if name in known else same or ending) == 1:
            chosen += matches
        else:
            fix = f"Write {' or '.join(matches[:3])}." if matches else suggestion(name, known)
            faults.append(f"{where}: '{name}' is not the name of one first-stage variable. {fix}")
    if faults:
        raise InputError(*faults)
    return list(dict.fromkeys(chosen))


def near_optimal_ranges(
    objective: Objective,
    epsilon: Epsilon,
    candidates: Sequence[str],
    options: SolveOptions,
    *,
    investment_cost: bool = True,
    exact: bool = True,
    time_limit: float | None = None,
    share_of_cost: bool = False,
) -> Ranges:
    """Limits in `options` hold for the optimum, and for each end.

    With a `time_limit`, which is for all ends together, the optimum is the plan that `options` give, and each range
    has an inner and an outer side. With `share_of_cost`, a percentage is one of cost also where regret is minimised.
    """
    problem = objective.problem
    first, nominal = problem.first_stage, problem.nominal_features
    accuracy = options if time_limit else _accurate(options, epsilon)
    result = objective.solve(accuracy)
    result.plan()
    plain, result = objective.final(result, accuracy)
    noise, size = _NOISE * scale(problem).plan_unit, len(first.names)

    def value(weights: Floats, plan: Floats) -> float:
        return float(weights @ np.where(np.abs(plan[:size]) < noise, 0.0, plan[:size]))

    budget = Budget(result.objective, epsilon.of(plain.full_cost(result) if share_of_cost else result.objective))
    quantities: dict[str, tuple[Floats, float]] = {
        name: (np.equal(first.names, name).astype(float), 0.0) for name in candidates
    }
    if investment_cost:
        quantities[INVESTMENT_COST] = first.cost @ nominal, float((first.constant @ nominal)[0])
    more = len(result.plan()) - size
    directions = [np.pad(sign * weights, (0, more)) for weights, _ in quantities.values() for sign in (1, -1)]
    level_sets = plain.level_sets(result, budget, options)
    if time_limit:
        found = iter(brackets(level_sets, directions, time_limit, options))
    else:
        furthest = explorer_of(level_sets, options, exact=exact)
        found = (Bracket(furthest(direction), -np.inf) for direction in directions)

    rows, plans = [], []
    for name, (weights, constant) in tracked(quantities.items(), len(quantities), "ranges"):
        inner, outer, statuses = [], [], []
        for end, sign in (("min", 1), ("max", -1)):
            extreme = (bracket := next(found)).inner
            is_endless = extreme.status is Status.UNBOUNDED
            inner.append(-sign * np.inf if is_endless else value(weights, extreme.x) + constant)
            beyond = sign * bracket.outer if abs(bracket.outer) > np.abs(weights) @ noise else 0.0
            outer.append(sign * min(sign * (beyond + constant), sign * inner[-1]) + 0.0)
            statuses += [] if is_endless else [extreme.status]
            plans.append((name, end, extreme.cost, str(extreme.status), *extreme.x[:size]))
        is_exact = _first_limit(statuses) == Status.OPTIMAL if time_limit else exact
        at_optimum = value(weights, result.plan()) + constant
        rows.append((name, at_optimum, *inner, is_exact, _first_limit([result.status, *statuses]), *outer))
    table = pd.DataFrame(rows, columns=[*COLUMNS, *OUTER_COLUMNS])
    ends = pd.DataFrame(plans, columns=[*PLAN_COLUMNS, *first.names])
    status = _first_limit([result.status, *([] if time_limit else table.status)])
    return Ranges(status, result.objective, budget.epsilon, table if time_limit else table[COLUMNS], ends, plain.caveat)


def _accurate(options: SolveOptions, epsilon: Epsilon) -> SolveOptions:
    """An error in the optimum adds to epsilon, so it must be a small share of that."""
    allowed = Budget.PRECISION * epsilon.amount
    if epsilon.is_share:
        return replace(options, gap=min(options.gap, allowed), absolute_gap=0.0)
    return replace(options, gap=0.0, absolute_gap=allowed)


def _first_limit(statuses: Sequence[str]) -> str:
    return str(next((status for status in statuses if status != Status.OPTIMAL), Status.OPTIMAL))

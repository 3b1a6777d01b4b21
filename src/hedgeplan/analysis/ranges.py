"""The least and the greatest value of each investment among plans that cost nearly the optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.objective import Objective
from hedgeplan.errors import InputError, suggestion
from hedgeplan.lp.highs import Status
from hedgeplan.lp.result import Budget
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import tracked
from hedgeplan.uncertainty.epsilon import Epsilon

INVESTMENT_COST = "investment_cost"
COLUMNS = ["quantity", "at_optimum", "min", "max", "exact", "status"]
PLAN_COLUMNS = ["quantity", "end", "cost", "status"]

_NOISE = 1e-9
"""Of a scaled unit."""


@dataclass(frozen=True)
class Ranges:
    """What is firm in a plan. Costs are the model's full values."""

    status: str
    """`optimal`, or the first limit that stopped a search."""
    optimum: float
    epsilon: float
    """As a cost."""
    table: pd.DataFrame
    """`quantity, at_optimum, min, max, exact, status`. An end without a limit is infinite."""
    plans: pd.DataFrame
    """`quantity, end, cost, status`, then the plan that reaches that end, a column per variable."""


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
) -> Ranges:
    """Limits in `options` hold for the optimum, and for each end."""
    problem = objective.problem
    first, nominal = problem.first_stage, problem.nominal_features
    result = objective.solve(_accurate(options, epsilon))
    noise = _NOISE * scale(problem).plan_unit

    def cleaned(plan: Floats) -> Floats:
        return np.where(np.abs(plan) < noise, 0.0, plan)

    x, budget = cleaned(result.plan()), Budget(result.objective, epsilon.of(result.objective))
    furthest = objective.explorer(result, budget, options, exact=exact)

    quantities: dict[str, tuple[Floats, float]] = {
        name: (np.equal(first.names, name).astype(float), 0.0) for name in candidates
    }
    if investment_cost:
        quantities[INVESTMENT_COST] = first.cost @ nominal, float((first.constant @ nominal)[0])
    rows, plans = [], []
    for name, (weights, constant) in tracked(quantities.items(), len(quantities), "ranges"):
        values, statuses = [], []
        for end, sign in (("min", 1), ("max", -1)):
            extreme = furthest(sign * weights)
            is_endless = extreme.status is Status.UNBOUNDED
            values.append(-sign * np.inf if is_endless else float(weights @ cleaned(extreme.x)) + constant)
            statuses += [] if is_endless else [extreme.status]
            plans.append((name, end, extreme.cost, str(extreme.status), *extreme.x))
        rows.append((name, float(weights @ x) + constant, *values, exact, _first_limit([result.status, *statuses])))
    table = pd.DataFrame(rows, columns=COLUMNS)
    ends = pd.DataFrame(plans, columns=[*PLAN_COLUMNS, *first.names])
    return Ranges(_first_limit([result.status, *table.status]), result.objective, budget.epsilon, table, ends)


def _accurate(options: SolveOptions, epsilon: Epsilon) -> SolveOptions:
    """An error in the optimum adds to epsilon, so it must be a small share of that."""
    allowed = Budget.PRECISION * epsilon.amount
    if epsilon.is_share:
        return replace(options, gap=min(options.gap, allowed), absolute_gap=0.0)
    return replace(options, gap=0.0, absolute_gap=allowed)


def _first_limit(statuses: Sequence[str]) -> str:
    return str(next((status for status in statuses if status != Status.OPTIMAL), Status.OPTIMAL))

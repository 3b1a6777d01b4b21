"""The ranges of a method's plan, as tables in the model's units."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hedgeplan.algorithms.benders.master import bound_from_cuts
from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Result, WarmStart
from hedgeplan.analysis.ranges.ends import Budget, Plan
from hedgeplan.analysis.ranges.search import searched_ends
from hedgeplan.analysis.ranges.work import Work
from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.staged import StagedProblem
from hedgeplan.problem.two_stage import NOISE, TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.epsilon import Epsilon

INVESTMENT_COST = "investment_cost"
COLUMNS = ["quantity", "at_optimum", "min", "max", "exact", "status"]
OUTER_COLUMNS = ["outer_min", "outer_max"]
PLAN_COLUMNS = ["quantity", "end", "cost", "status"]

_PRECISION = 2e-4
"""Of the optimum, as a share of epsilon."""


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
    """`WIND` stands for `capacity.WIND` if nothing else ends so. A later decision stands for all its branches."""
    if names is None:
        return list(problem.candidates or problem.first_stage.names)
    if isinstance(problem, StagedProblem):
        is_named = np.isin(problem.model.first_stage.names, candidates_of(problem.model, names, where))
        return list(itertools.compress(problem.first_stage.names, is_named[problem.originals]))
    known = problem.first_stage.names
    chosen, faults = [], []
    for name in names:
        same = [full for full in known if full.casefold() == name.casefold()]
        ending = [full for full in known if full.casefold().endswith(f".{name.casefold()}")]
        if len(matches := [name] if name in known else same or ending) == 1:
            chosen += matches
        else:
            fix = f"Write {' or '.join(matches[:3])}." if matches else suggestion(name, known)
            faults.append(f"{where}: '{name}' is not the name of one first-stage variable. {fix}")
    if faults:
        raise InputError(*faults)
    return list(dict.fromkeys(chosen))


class _Bracket(NamedTuple):
    """The least `direction'x` lies between `outer` and `inner`, which `plan` reaches."""

    inner: float
    outer: float
    plan: Plan
    status: Status


def near_optimal_ranges(
    problem: TwoStageProblem,
    plan: Callable[[SolveOptions], Planned],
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
    planned = plan(options if time_limit else _accurate(options, epsilon))
    planned.result.plan()
    first, nominal, optimum = problem.first_stage, problem.nominal_features, planned.optimum
    extra, size = epsilon.of(planned.full_cost if share_of_cost else optimum.objective), len(first.names)
    quantities = {name: (np.equal(first.names, name).astype(float), 0.0) for name in candidates}
    if investment_cost:
        quantities[INVESTMENT_COST] = first.cost @ nominal, float((first.constant @ nominal)[0])
    more = len(optimum.plan()) - size
    directions = [np.pad(sign * weights, (0, more)) for weights, _ in quantities.values() for sign in (1, -1)]
    found = _brackets(planned, extra, directions, options, time_limit or math.inf, exact=exact)

    rows, plans = [], []
    for (name, (weights, constant)), least, most in zip(quantities.items(), found[::2], found[1::2], strict=True):
        inner, outer = (constant + least.inner, constant - most.inner), (constant + least.outer, constant - most.outer)
        limit = _first_limit([end.status for end in (least, most) if end.status is not Status.UNBOUNDED])
        at_optimum = constant + float(weights @ optimum.plan()[:size])
        is_exact = exact and (limit == Status.OPTIMAL or not time_limit)
        ends = inner if exact else outer
        rows.append((name, at_optimum, *ends, is_exact, _first_limit([optimum.status, limit]), *outer))
        for side, end in (("min", least), ("max", most)):
            plans.append((name, side, end.plan.cost, str(end.status), *end.plan.x[:size]))
    table = pd.DataFrame(rows, columns=[*COLUMNS, *OUTER_COLUMNS])
    status = _first_limit([optimum.status, *([] if time_limit else table.status)])
    at_ends = pd.DataFrame(plans, columns=[*PLAN_COLUMNS, *first.names])
    table = table if time_limit and exact else table[COLUMNS]
    return Ranges(status, optimum.objective, extra, table, at_ends, planned.caveat)


def _brackets(
    planned: Planned, extra: float, directions: Sequence[Floats], options: SolveOptions, seconds: float, *, exact: bool
) -> list[_Bracket]:
    """A plan is within the budget if it is so for the objective or for any of its rivals."""
    units, total = scale(planned.objective.problem), planned.optimum.objective + extra
    solved = [(planned.objective, planned.optimum), *_rivals_within(planned, extra, units, options)]
    lengths = [float(np.abs(direction * units.plan_unit).max(initial=0.0)) or 1.0 for direction in directions]
    scaled = [direction * units.plan_unit / length for direction, length in zip(directions, lengths, strict=True)]
    noise, searches = 1e-6 + 1e-9 * abs(planned.full_cost) / units.cost_unit, []
    for objective, result in solved:
        optimum, work = result.scaled(units), Work(seconds / len(solved))
        budget = Budget(Plan(optimum.plan(), optimum.objective), total / units.cost_unit, noise)
        cuts = optimum.warm_start.cuts
        searches.append(searched_ends(objective.scaled(units), cuts, budget, scaled, options, work, exact=exact))

    brackets = []
    for length, ends in zip(lengths, zip(*searches, strict=True), strict=True):
        best = min(ends, key=lambda end: (end.verdict is not Status.UNBOUNDED, end.inner))
        weakest, status = min(ends, key=lambda end: end.outer), Status.OPTIMAL
        sides = [length * side * (abs(side) > NOISE) for side in (best.inner, weakest.outer)]
        if best.verdict is Status.UNBOUNDED:
            status, sides = Status.UNBOUNDED, [-math.inf, -math.inf]
        elif best.inner - weakest.outer > best.tolerance:
            status = weakest.verdict or Status.TIME_LIMIT
        plan = Plan(best.plan.x * units.plan_unit, best.plan.cost * units.cost_unit)
        brackets.append(_Bracket(sides[0], sides[1], plan, status))
    return brackets


def _rivals_within(
    planned: Planned, extra: float, units: Scaled, options: SolveOptions
) -> Iterator[tuple[Objective, Result]]:
    """With their optima. The plan's cuts rule most of the others out without a solve."""
    total, cuts = planned.optimum.objective + extra, planned.optimum.warm_start.cuts
    accurate = replace(options, gap=0.0, absolute_gap=_PRECISION * extra, memory=None)
    start = WarmStart(planned.optimum.x, cuts, prepared=(units, Evaluator(units.problem)))
    for rival in planned.rivals:
        if not cuts or bound_from_cuts(rival.scaled(units), cuts, total, accurate) < total:
            result = solve(rival, accurate, start, len(planned.rivals))
            result.plan()  # Without it, the ranges would be too narrow.
            if result.objective <= total:
                yield rival, result


def _accurate(options: SolveOptions, epsilon: Epsilon) -> SolveOptions:
    """An error in the optimum adds to epsilon, so it must be a small share of that."""
    allowed = _PRECISION * epsilon.amount
    if epsilon.is_share:
        return replace(options, gap=min(options.gap, allowed), absolute_gap=0.0)
    return replace(options, gap=0.0, absolute_gap=allowed)


def _first_limit(statuses: Sequence[str]) -> str:
    return str(next((status for status in statuses if status != Status.OPTIMAL), Status.OPTIMAL))

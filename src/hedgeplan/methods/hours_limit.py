"""A cheap plan whose expected hours of lost load are within a limit in every region. It is no proven optimum.

A count of hours is not convex. But at an optimum, the hours short are about the cost of capacity over the price of lost
load. So that price is raised in the regions that are short too long, and then lowered again by bisection. Each plan is
operated at the model's own price, as a simulation does.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hedgeplan.algorithms.interior.evaluator import evaluator_for
from hedgeplan.algorithms.objective import expectation
from hedgeplan.algorithms.result import Result
from hedgeplan.arrays import Floats, Ints
from hedgeplan.deadline import OutOfTime
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.tested import as_tested
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.demand import HOURS_SHORT, LONGEST_STEP, indexed
from hedgeplan.problem.formulas import times
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.solving.attempts import solve
from hedgeplan.solving.tie_break import with_tie_break
from hedgeplan.tables.faults import Faults

_LEAST_RISE, _MOST_RISE, _HIGHEST_FACTOR = 2.0, 30.0, 1e5
_BISECTIONS, _WORTH_A_SOLVE = 6, 5e-4
"""The bisection ends once a plan that fails is cheaper by no more than this share."""
_ROUNDING = 1e-9
_CAVEAT = (
    "Plans are compared with lost load at the prices that the reliability standard took. "
    "Not all of them need meet the standard itself."
)


def limits_by_region(problem: TwoStageProblem, max_hours: float | Mapping[str, float]) -> dict[str, float]:
    """A region that a mapping does not name has no limit."""
    if not problem.regions:
        raise InputError("reliability.max_hours: only PyPSA networks have hours of lost load. Use max_unserved.")
    if not isinstance(max_hours, Mapping):
        return dict.fromkeys(problem.regions, max_hours)
    faults = Faults()
    names = [faults.known_name(name, problem.regions, "region", "reliability.max_hours") or "" for name in max_hours]
    faults.raise_any()
    return dict(zip(names, max_hours.values(), strict=True))


def is_met(hours: Mapping[str, float], limits: Mapping[str, float]) -> bool:
    return all(hours[region] <= limit + _ROUNDING for region, limit in limits.items())


def too_long_to_count(problem: TwoStageProblem) -> str:
    """A sentence, if the snapshots of this tested problem are."""
    step = problem.longest_step
    return (
        f"A snapshot stands for up to {step:g} hours, which is too long to count hours of lost load: it hides the "
        f"peaks, and a shortage in it counts for all its hours. That takes snapshots of {LONGEST_STEP:g} hours or less."
    ) * bool(step > LONGEST_STEP)


@dataclass(frozen=True, eq=False)
class _Tried:
    factors: Floats
    """On the price of lost load in each region."""
    planned: Planned
    cost: float
    hours: Floats


class HoursLimit:
    def __init__(self, inputs: Inputs, max_hours: float | Mapping[str, float], options: SolveOptions) -> None:
        self._inputs, self._options, self._regions = inputs, options, inputs.problem.regions
        self._limits = limits_by_region(inputs.problem, max_hours)
        self._most = np.array([self._limits.get(region, np.inf) for region in self._regions])
        self._tested = scale(as_tested(inputs.unbanked or inputs.problem, enforce_cap=True))
        self._evaluator = evaluator_for(self._tested.problem)

    def plan(self) -> Planned:
        if factors := self._inputs.found.get("lost_load_factors"):
            return self._solved(np.array([factors[region] for region in self._regions]))
        if (first := self._solved(ones := np.ones(len(self._regions)))).result.x is None:
            return first
        failing = passing = cheapest = self._operated(ones, first)
        status = first.result.status
        try:
            while not self._passes(passing):
                factors = self._raised(passing, failing if failing is not passing else None)
                if factors.max() > _HIGHEST_FACTOR:
                    return self._without_plan(first, passing, Status.INFEASIBLE)
                failing, passing = passing, self._tried(factors)
            for _ in range(_BISECTIONS):
                if passing.cost - failing.cost <= max(self._options.gap, _WORTH_A_SOLVE) * abs(passing.cost):
                    break
                between = self._tried(np.sqrt(failing.factors * passing.factors))
                failing, passing = (failing, between) if self._passes(between) else (between, passing)
        except OutOfTime:
            if not self._passes(passing):
                return self._without_plan(first, passing, Status.TIME_LIMIT)
            status = Status.TIME_LIMIT
        status = passing.planned.result.status if status is Status.OPTIMAL else status
        bound = min(first.result.lower_bound, passing.cost)
        planned = passing.planned.answering(status=status, objective=passing.cost, lower_bound=bound)
        return replace(planned, details=partial(self._details, passing, cheapest.cost), caveat=_CAVEAT)

    def _raised(self, last: _Tried, before: _Tried | None) -> Floats:
        """A price that rises in one region may only move the shortage next door. Then it must rise there too."""
        is_over = last.hours > self._most + _ROUNDING
        rises = np.clip(last.hours / np.maximum(self._most, _ROUNDING), _LEAST_RISE, _MOST_RISE)
        if before and (last.hours >= before.hours)[is_over].any():
            return last.factors * rises[is_over].max()
        return last.factors * np.where(is_over, rises, 1.0)

    def _passes(self, tried: _Tried) -> bool:
        return is_met(dict(zip(self._regions, tried.hours, strict=True)), self._limits)

    def _tried(self, factors: Floats) -> _Tried:
        if (planned := self._solved(factors)).result.x is None and planned.result.status is Status.TIME_LIMIT:
            raise OutOfTime
        return self._operated(factors, planned)

    def _solved(self, factors: Floats) -> Planned:
        problem, by_region = self._inputs.problem, dict(zip(self._regions, factors, strict=True))
        if (factors != 1).any():
            problem = replace(problem, recourse=problem.recourse.mapped(partial(_dearer, by_region)))
        objective = expectation(problem, self._inputs.tables[0])
        return Planned.of(objective, solve(objective, self._options))

    def _operated(self, factors: Floats, planned: Planned) -> _Tried:
        problem, scenarios = self._tested.problem, planned.objective.scenarios
        x = planned.result.plan()[: len(problem.first_stage.names)]
        plan, rounding = x / self._tested.plan_unit, rounding_of(x) / self._tested.plan_unit
        table = np.zeros((1 + len(self._regions), len(scenarios)))
        table[0] = problem.first_stage.cost_of(plan, problem.features_of(scenarios))
        read = with_tie_break(plan, partial(_cost_and_hours, self._regions))
        for rows, values in self._evaluator.operations(scenarios, plan, read, rounding):
            table[:, rows] += values
        cost, *hours = table @ scenarios.probabilities
        log.info("short for up to %.3g hours a year, with lost load up to %.3g times as dear", max(hours), max(factors))
        return _Tried(factors, planned, float(cost * self._tested.cost_unit), np.array(hours))

    def _worst(self, tried: _Tried) -> str:
        k = int((tried.hours - self._most).argmax())
        return f"{self._regions[k]}, at {tried.hours[k]:.3g} hours a year with a limit of {self._most[k]:g}"

    def _without_plan(self, first: Planned, last: _Tried, status: Status) -> Planned:
        remedy = "Allow more hours or more capacity, or raise the price of load shedding above that of every plant."
        remedy = "Raise solver.time_limit." if status is Status.TIME_LIMIT else remedy
        message = (
            f"No plan was found that meets reliability.max_hours. The last failed in {self._worst(last)}. {remedy}"
        )
        return Planned.of(first.objective, Result.without_plan(status, message))

    def _details(self, tried: _Tried, cheapest: float) -> dict[str, Any]:
        findings = [f"In its own scenarios it meets the standard. The region nearest to it is {self._worst(tried)}."]
        if (tried.factors > 1).any():
            findings.append(
                f"That costs {100 * (tried.cost / cheapest - 1) if cheapest > 0 else np.nan:.2g}% more than the plan "
                "without a standard. It is the cheapest plan that was found, and a cheaper one may meet it too."
            )
        return {
            HOURS_SHORT: dict(zip(self._regions, tried.hours.tolist(), strict=True)),
            "lost_load_factors": dict(zip(self._regions, tried.factors.tolist(), strict=True)),
            "cost_without_standard": cheapest,
            "findings": [*findings, *filter(None, [too_long_to_count(self._tested.problem)])],
        }


def _dearer(factors: Mapping[str, float], block: Block) -> Block:
    assert block.demand
    demand, by_column = block.demand, np.ones(len(block.columns))
    of_regions = np.array([factors[region] for region in demand.regions])
    by_column[demand.shedding.positions] = of_regions[demand.shedding.cells // len(demand.hours)]
    return replace(block, cost=times(block.cost, by_column))


def _cost_and_hours(regions: tuple[str, ...], chunk: Chunk) -> tuple[Ints, Floats]:
    block = chunk.batch.block
    assert block.demand and block.units is not None
    found = block.demand.by_region(chunk.answers, block.units[len(block.rows) :])
    hours = [found.get(indexed(HOURS_SHORT, region), np.zeros(len(chunk.costs))) for region in regions]
    return chunk.scenarios, np.vstack([chunk.costs, np.array(hours) / block.demand.years])

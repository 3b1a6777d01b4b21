"""The cheapest plan whose expected shortage is within a limit.

Shortage gets a further price, which is searched for. Each solve gives a plan, and with it a line above the concave dual

    max over price >= 0 of   min over x of  cost(x) + price * (shortage(x) - limit)

At its top two lines meet, and the mix of their plans that spends the limit is optimal. If that mix is not in whole
units, the search branches on one of them.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.objective import Plain
from hedgeplan.decomposition.on_scenarios import expectation
from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Iteration, Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.operating import Operator
from hedgeplan.problem.blocks import Block, Linear
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, FirstStage, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.uncertainty.scenarios import Scenarios

_STEP = 4.0
_DOUBTED_AFTER, _MOST_STEPS = 3, 16
_NOISE = 1e-9
_LIMITS = (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
_PRICED = (
    "Plans are compared with shortage at the price that the reliability standard implies. "
    "Not all of them need meet the standard itself."
)
_FORBIDDEN = (
    "Plans are compared among those that are short in none of the scenarios that this plan was made for. "
    "Not all of them need pass the standard's test on fresh ones."
)


@dataclass(frozen=True, eq=False)
class Priced:
    """A plan that is best when shortage costs `price` on top of its penalty. That price is in none of its costs."""

    x: Floats
    cost: float
    shortage: float
    price: float
    gap: float = 0.0
    allows_shortage: bool = True
    also_feasible: Scenarios | None = None

    def at(self, price: float) -> float:
        return self.cost + price * self.shortage


class ShortagePricing:
    """Solves for one price after another, and keeps account of them."""

    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> None:
        self.problem, self.scenarios = problem.with_paid_shortage(), scenarios.as_planned(problem.uncertainty)
        self.options, self._started, self._rounds = options, time.monotonic(), 0
        self.status = Status.OPTIMAL
        """Or the first limit that stopped a solve."""
        self.penalty = _penalty(problem, self.scenarios)
        self.noise = 0.0
        """Of a mean shortage."""

    def solve(self, price: float, first: FirstStage | None = None, also_feasible: Scenarios | None = None) -> Priced:
        log.info("with a value of lost load of %.6g", self.penalty + price)
        problem = replace(self.problem, first_stage=first or self.problem.first_stage)
        if math.isinf(price):
            return self._solved(replace(problem, allows_shortage=False), 0.0, also_feasible)
        return self._solved(_with_price(problem, price), price)

    def least_shortage(self, first: FirstStage) -> float:
        """A lower bound. The fixed costs go too, or the gap would be a share of them."""
        problem = replace(self.problem, first_stage=replace(first, constant=0 * first.constant)).without_costs()
        problem = replace(problem, recourse=problem.recourse.mapped(lambda b: replace(b, constant=0 * b.constant)))
        plan = self._solved(_with_price(problem, 1.0), 1.0)
        return plan.shortage - plan.gap

    def result(self, plan: Priced, bound: float) -> Result:
        step = Iteration(self._rounds, min(bound, plan.cost), plan.cost, time.monotonic() - self._started)
        return Result(self.status, plan.cost, step.lower_bound, plan.x, (step,))

    def final(self, plan: Priced, result: Result, options: SolveOptions) -> tuple[Plain, Result]:
        """The standard is then no limit, but the price of shortage at which `plan` is the best."""
        problem = _with_price(self.problem, plan.price)
        problem = problem if plan.allows_shortage else replace(self.problem, allows_shortage=False)
        priced = replace(
            expectation(problem, self.scenarios),
            also_feasible=plan.also_feasible,
            caveat=_PRICED if plan.allows_shortage else _FORBIDDEN,
        )
        priced, solved = priced.final(priced.solve(options), options)
        return priced, replace(solved, status=result.status, x=plan.x, objective=plan.at(plan.price))

    def _solved(self, problem: TwoStageProblem, price: float, also_feasible: Scenarios | None = None) -> Priced:
        options = self.options.less(0, time.monotonic() - self._started)
        halved = replace(options, gap=options.gap / 2, absolute_gap=options.absolute_gap / 2)
        result = replace(expectation(problem, self.scenarios), also_feasible=also_feasible).solve(halved)
        if result.x is None:
            raise NoOptimumError(result.status, result.detail)
        x, self._rounds = result.x, self._rounds + result.facts()["iterations"]
        self.status = result.status if self.status is Status.OPTIMAL else self.status
        table = Operator(problem).operate(x, self.scenarios, SHORTAGE, SHEDDABLE_DEMAND)
        shortage, demand = (table[1:] @ self.scenarios.probabilities).tolist()
        self.noise = _NOISE * abs(demand)
        cost, gap = result.objective - price * shortage, result.objective - result.lower_bound
        return Priced(x, cost, shortage, price, gap, problem.allows_shortage, also_feasible)


class UnservedLimit:
    """An `Objective`."""

    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios, limit: float) -> None:
        self.problem, self.scenarios, self.limit = problem, scenarios, limit
        self.best: Priced | None = None

    def solve(self, options: SolveOptions) -> Result:
        self.pricing = pricing = ShortagePricing(self.problem, self.scenarios, options)
        try:
            bound = self._search(self.problem.first_stage, 0.0)
        except NoOptimumError as error:
            return without_plan(error)
        assert self.best
        result = pricing.result(self.best, bound)
        is_open = result.status is Status.OPTIMAL and not self._is_closed(bound)
        return replace(result, status=Status.PRECISION_LIMIT) if is_open else result

    def details(self, result: Result) -> dict[str, Any]:
        if result.x is None or self.best is None:
            return {}
        pricing, units, plan = self.pricing, self.problem.units, self.best
        value, amount = pricing.penalty + plan.price, f"{plan.shortage:,.6g} {units.get('shortage', '')}".strip()
        if result.status in _LIMITS:
            return {"expected_shortage": plan.shortage, "findings": [f"Its expected shortage is {amount}."]}
        unit = f" {units['cost']} per {units['shortage']}" if {"cost", "shortage"} <= units.keys() else ""
        findings = [
            f"Its expected shortage is {amount}. The standard implies a value of lost load of {value:,.4g}{unit}, "
            f"where the model's penalty is {pricing.penalty:,.4g}."
        ]
        table = Operator(pricing.problem).operate(plan.x, pricing.scenarios, SHORTAGE)
        if (unserved := table[1] @ self.scenarios.probabilities) > self.limit * (1 + 1e-6) + pricing.noise:
            findings.append(f"Operation must go by that value too. At the penalty, the shortage is {unserved:,.6g}.")
        return {"expected_shortage": plan.shortage, "value_of_lost_load": value, "findings": findings}

    def final(self, result: Result, options: SolveOptions) -> tuple[Plain, Result]:
        assert self.best
        return self.pricing.final(self.best, result, options)

    def _search(self, first: FirstStage, price: float) -> float:
        """A lower bound for the plans within the bounds of `first`. The best of them is kept."""
        pricing, limit, bound = self.pricing, self.limit, -math.inf
        ends: dict[bool, Priced] = {}
        """By whether the plan is within the limit."""
        while True:
            plan, others = pricing.solve(price, first), list(ends.values())
            bound = max(bound, plan.at(price) - plan.gap - (price and price * limit))
            if is_safe := plan.shortage <= limit + pricing.noise:
                self._offer(plan)
            if len(others) == 2 and (
                plan.at(price) >= others[0].at(price) - plan.gap - _NOISE * abs(plan.at(price))
                or pricing.status is not Status.OPTIMAL
            ):
                return self._mix(first, ends[False], ends[True], price, bound)
            ends[is_safe] = plan
            if (is_safe and not price) or (first is not self.problem.first_stage and self._is_closed(bound)):
                return bound
            if pricing.status in _LIMITS and True not in ends:
                return self._stopped(first, bound)
            if len(ends) == 2:
                price = max((ends[True].cost - ends[False].cost) / (ends[False].shortage - ends[True].shortage), 0.0)
            else:
                price = 0.0 if is_safe else self._raised(price, first)

    def _stopped(self, first: FirstStage, bound: float) -> float:
        """At a limit, prices no longer steer the plans. One that is never short meets the standard, if there is one."""
        if self.best is None:
            try:
                self._offer(self.pricing.solve(math.inf, first))
            except NoOptimumError:
                raise NoOptimumError(self.pricing.status, "No plan met the standard within the limit.") from None
        return bound

    def _raised(self, price: float, first: FirstStage) -> float:
        pricing, higher = self.pricing, max(_STEP * price, self.pricing.penalty)
        if price < pricing.penalty * _STEP**_DOUBTED_AFTER <= higher and (
            (least := pricing.least_shortage(first)) > self.limit + pricing.noise
        ):
            raise NoOptimumError(Status.INFEASIBLE, f"The least expected shortage that any plan has is {least:,.6g}.")
        if price > pricing.penalty * _STEP**_MOST_STEPS:
            raise NoOptimumError(Status.PRECISION_LIMIT, "No price of shortage brings it within the limit.")
        return higher

    def _mix(self, first: FirstStage, short: Priced, safe: Priced, price: float, bound: float) -> float:
        share = min((short.shortage - self.limit) / (short.shortage - safe.shortage), 1.0)
        x = safe.x if share == 1 else short.x + share * (safe.x - short.x)
        off = np.abs(first.rounded(x) - x) / np.where(first.unit_size > 0, first.unit_size, 1.0)
        if off.max(initial=0.0) <= _NOISE:
            self._offer(Priced(first.rounded(x), short.cost + share * (safe.cost - short.cost), self.limit, price))
            return bound
        if self._is_closed(bound) or self.pricing.status is not Status.OPTIMAL:
            return bound
        branched, bounds = np.arange(len(x)) == off.argmax(), []
        down = first.rounded(x - first.unit_size / 2)
        for child in (
            replace(first, upper=np.where(branched, down, first.upper)),
            replace(first, lower=np.where(branched, down + first.unit_size, first.lower)),
        ):
            try:
                bounds.append(self._search(child, price))
            except NoOptimumError as error:
                bounds.append(math.inf if error.status == Status.INFEASIBLE else bound)
        return max(bound, min(bounds))

    def _offer(self, plan: Priced) -> None:
        """Of two that cost the same, the later has the more exact price."""
        if self.best is None or plan.cost <= self.best.cost + _NOISE * abs(plan.cost):
            self.best = plan

    def _is_closed(self, bound: float) -> bool:
        cost = self.best.cost if self.best else math.inf
        return bool(self.best) and cost - bound <= self.pricing.options.tolerance(cost) + 100 * _NOISE * abs(cost)


def without_plan(error: NoOptimumError) -> Result:
    bound = math.inf if error.status == Status.INFEASIBLE else -math.inf
    objective = -math.inf if error.status == Status.UNBOUNDED else math.inf
    return Result(Status(error.status), objective, bound, None, (), str(error))


def _shortage(block: Block) -> Linear | None:
    return output if isinstance(output := block.outputs.get(SHORTAGE), Linear) else None


def _with_price(problem: TwoStageProblem, price: float) -> TwoStageProblem:
    def priced(block: Block) -> Block:
        if not (price and (own := _shortage(block))):
            return block
        return replace(
            block, cost=block.cost + price * own.on_operation, constant=block.constant + price * own.constant
        )

    return replace(problem, recourse=problem.recourse.mapped(priced))


def _penalty(problem: TwoStageProblem, scenarios: Scenarios) -> float:
    """What the model charges for a unit of shortage, on average; the least, if it has several kinds."""
    penalties = []
    for batch in problem.batches(scenarios, problem.features_of(scenarios)):
        if (own := _shortage(batch.block)) and (weights := scenarios.probabilities[batch.members]).any():
            cost, amount = (part @ (batch.features @ weights) for part in (batch.block.cost, own.on_operation))
            penalties += (cost[amount > 0] / amount[amount > 0]).tolist()
    if not any(penalty > 0 for penalty in penalties):
        raise InputError(
            "reliability: the model has no shortage that a standard could limit. Declare it in the model, with a "
            "penalty, or leave the standard out."
        )
    return float(min(penalty for penalty in penalties if penalty > 0))

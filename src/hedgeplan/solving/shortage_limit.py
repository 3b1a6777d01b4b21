"""A limit on mean shortage, by Lagrangian relaxation, so that it needs nothing of any algorithm.

Shortage gets a further price, which is searched for. Each solve gives a plan, and with it a line above the concave dual

    max over price >= 0 of   min over x of  cost(x) + price * (shortage(x) - limit)

At its top two lines meet, and the mix of their plans that spends the limit is optimal. If that mix is not in whole
units, the search branches on one of them.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Iteration, Result
from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.tree_search import Fraction, branch_and_bound
from hedgeplan.problem.blocks import Block, Linear
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.operator import Operator
from hedgeplan.uncertainty.scenarios import Scenarios

LIMITS = (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
_STEP = 4.0
_DOUBTED_AFTER, _MOST_STEPS = 3, 16
_NOISE = 1e-9


def priced(objective: Objective, price: float) -> Objective:
    """Without its limit, but with `price` on top of the penalty for shortage. An infinite one forbids shortage."""

    def dearer(block: Block) -> Block:
        if not (0 < price < math.inf and (shortage := _shortage(block))):
            return block
        cost, constant = block.cost + price * shortage.on_operation, block.constant + price * shortage.constant
        return replace(block, cost=cost, constant=constant)

    recourse = objective.problem.recourse.mapped(dearer)
    problem = replace(objective.problem, recourse=recourse, allows_shortage=price < math.inf)
    return replace(objective, problem=problem, max_shortage=math.inf)


def cost_at(price: float, plan: Result) -> float:
    return plan.objective + (plan.shortage and price * plan.shortage)


class ShortagePricing:
    """Solves for one price after another, and keeps account of them. No cost in its results holds the price."""

    def __init__(self, objective: Objective, options: SolveOptions, solve: Callable[..., Result]) -> None:
        self.objective, self.options, self._solve, self._rounds = objective, options, solve, 0
        self.status = Status.OPTIMAL
        """Or the first limit that stopped a solve."""
        self.penalty = penalty_of(objective.problem, objective.scenarios)
        self.noise = 0.0
        """Of a mean shortage."""

    def solve(self, objective: Objective, price: float) -> Result:
        log.info("with a value of lost load of %.6g", self.penalty + price)
        objective, options, scenarios = priced(objective, price), self.options, objective.scenarios
        result = self._solve(objective, replace(options, gap=options.gap / 2, absolute_gap=options.absolute_gap / 2))
        if result.x is None:
            raise NoOptimumError(result.status, result.detail)
        self._rounds += result.facts()["iterations"]
        self.status = result.status if self.status is Status.OPTIMAL else self.status
        table = Operator(objective.problem).operate(result.x, scenarios, SHORTAGE, SHEDDABLE_DEMAND)
        shortage, demand = (table[1:] @ scenarios.probabilities).tolist()
        self.noise, shortage = _NOISE * abs(demand), shortage if price < math.inf else 0.0
        charge = shortage and price * shortage
        cost, bound = result.objective - charge, result.lower_bound - charge
        return replace(result, objective=cost, lower_bound=bound, costs=None, shortage=shortage, shortage_price=price)

    def is_within_limit(self, plan: Result) -> bool:
        return plan.shortage <= self.objective.max_shortage + self.noise

    def answer(self, plan: Result, bound: float) -> Result:
        step = Iteration(self._rounds, min(bound, plan.objective), plan.objective, 0.0)
        return replace(plan, status=self.status, lower_bound=step.lower_bound, history=(step,))


class PriceSearch:
    def __init__(self, pricing: ShortagePricing) -> None:
        self._pricing, self._limit = pricing, pricing.objective.max_shortage
        self._first = pricing.objective.problem.first_stage
        self._price, self._root_bound = 0.0, -math.inf
        self._best: Result | None = None

    def run(self) -> Result:
        first = self._first
        try:
            found = branch_and_bound(self._relax, first.unit_size, first.lower, first.upper, self._tolerance)
        except NoOptimumError as error:
            if self._best is None:
                return Result.without_plan(error.status, str(error))
            found = Outcome(Status(error.status), bound=self._root_bound)
        assert found and self._best
        result = self._pricing.answer(self._best, found.bound)
        if result.status is not Status.OPTIMAL or self._is_closed(found.bound):
            return result
        return replace(result, status=found.status if found.status in LIMITS else Status.PRECISION_LIMIT)

    def _relax(self, lower: Floats, upper: Floats, _: float) -> tuple[Outcome, Fraction | None]:
        whole, is_root = self._pricing.objective, lower is self._first.lower and upper is self._first.upper
        first = replace(self._first, lower=lower, upper=upper)
        try:
            bound, fraction = self._search(replace(whole, problem=replace(whole.problem, first_stage=first)), is_root)
        except NoOptimumError as error:
            if is_root or error.status != Status.INFEASIBLE:
                raise
            return Outcome(Status.INFEASIBLE), None
        assert self._best
        return Outcome(self._pricing.status, self._best.objective, bound), fraction

    def _search(self, node: Objective, is_root: bool) -> tuple[float, Fraction | None]:
        """A lower bound for the plans of this node. The best of them is kept."""
        pricing, price, bound = self._pricing, self._price, -math.inf
        ends: dict[bool, Result] = {}
        """By whether the plan is within the limit."""
        while True:
            plan, others = pricing.solve(node, price), list(ends.values())
            cost, gap = cost_at(price, plan), plan.objective - plan.lower_bound
            bound = max(bound, cost - gap - price * self._limit)
            self._root_bound = bound if is_root else self._root_bound
            if is_safe := pricing.is_within_limit(plan):
                self._offer(plan)
            if len(others) == 2 and (
                cost >= cost_at(price, others[0]) - gap - _NOISE * abs(cost) or pricing.status is not Status.OPTIMAL
            ):
                self._price = price
                return bound, self._mix(ends[False], ends[True], plan)
            ends[is_safe] = plan
            if (is_safe and not price) or (not is_root and self._is_closed(bound)):
                return bound, None
            if pricing.status in LIMITS and True not in ends:
                self._offer_any(node)
                return bound, None
            if len(ends) == 2:
                safe, short = ends[True], ends[False]
                price = max((safe.objective - short.objective) / (short.shortage - safe.shortage), 0.0)
            else:
                price = 0.0 if is_safe else self._raised(node, price)

    def _offer_any(self, node: Objective) -> None:
        """At a limit, prices no longer steer the plans. One that is never short meets the standard, if there is one."""
        if self._best is None:
            try:
                self._offer(self._pricing.solve(node, math.inf))
            except NoOptimumError:
                raise NoOptimumError(self._pricing.status, "No plan met the standard within the limit.") from None

    def _raised(self, node: Objective, price: float) -> float:
        pricing, higher = self._pricing, max(_STEP * price, self._pricing.penalty)
        if price < pricing.penalty * _STEP**_DOUBTED_AFTER <= higher and (
            (least := self._least_shortage(node)) > self._limit + pricing.noise
        ):
            raise NoOptimumError(Status.INFEASIBLE, f"The least expected shortage that any plan has is {least:,.6g}.")
        if price > pricing.penalty * _STEP**_MOST_STEPS:
            raise NoOptimumError(Status.PRECISION_LIMIT, "No price of shortage brings it within the limit.")
        return higher

    def _least_shortage(self, node: Objective) -> float:
        """A lower bound. The fixed costs go too, or the gap would be a share of them."""
        problem = node.problem.without_costs()
        first = replace(problem.first_stage, constant=0 * problem.first_stage.constant)
        recourse = problem.recourse.mapped(lambda block: replace(block, constant=0 * block.constant))
        plan = self._pricing.solve(replace(node, problem=replace(problem, first_stage=first, recourse=recourse)), 1.0)
        return plan.shortage - (plan.objective - plan.lower_bound)

    def _mix(self, short: Result, safe: Result, last: Result) -> Fraction | None:
        """Offers the mix that spends the limit, or else says where it is not in whole units."""
        first, share = self._first, min((short.shortage - self._limit) / (short.shortage - safe.shortage), 1.0)
        x = safe.plan() if share == 1 else short.plan() + share * (safe.plan() - short.plan())
        off = np.abs(first.rounded(x) - x) / np.where(first.unit_size > 0, first.unit_size, 1.0)
        if off.max(initial=0.0) > _NOISE:
            return Fraction(int(off.argmax()), x[off.argmax()])
        cost = short.objective + share * (safe.objective - short.objective)
        self._offer(replace(last, x=first.rounded(x), objective=cost, shortage=self._limit))
        return None

    def _offer(self, plan: Result) -> None:
        """Of two that cost the same, the later has the more exact price."""
        if self._best is None or plan.objective <= self._best.objective + _NOISE * abs(plan.objective):
            self._best = plan

    def _tolerance(self, cost: float) -> float:
        return self._pricing.options.tolerance(cost) + 100 * _NOISE * abs(cost)

    def _is_closed(self, bound: float) -> bool:
        return self._best is not None and self._best.objective - bound <= self._tolerance(self._best.objective)


def _shortage(block: Block) -> Linear | None:
    return output if isinstance(output := block.outputs.get(SHORTAGE), Linear) else None


def penalty_of(problem: TwoStageProblem, scenarios: Scenarios) -> float:
    """What the model charges for a unit of shortage, on average; the least, if it has several kinds."""
    penalties = []
    for batch in problem.batches(scenarios, problem.features_of(scenarios)):
        if (shortage := _shortage(batch.block)) and (weights := scenarios.probabilities[batch.members]).any():
            cost, amount = (part @ (batch.features @ weights) for part in (batch.block.cost, shortage.on_operation))
            penalties += (cost[amount > 0] / amount[amount > 0]).tolist()
    if not any(penalty > 0 for penalty in penalties):
        raise InputError(
            "reliability: the model has no shortage that a standard could limit. Declare it in the model, with a "
            "penalty, or leave the standard out."
        )
    return float(min(penalty for penalty in penalties if penalty > 0))

"""A cheap plan that is short in at most a share of the scenarios. It is a safe approximation, and no optimum.

A ladder of ever safer plans is fixed beforehand: first shortage gets dearer, then it is forbidden, and then also in
ever more further scenarios. A bisection finds the first rung that passes a test on fresh scenarios. The test's
confidence is shared among all rungs, so it holds for whichever is chosen.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import betaincinv

from hedgeplan.algorithms.objective import Objective, expectation
from hedgeplan.algorithms.result import Result
from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.reliability import at_its_price, within_limit
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORT_ABOVE, SHORTAGE, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.operator import Operator
from hedgeplan.solving.attempts import solve
from hedgeplan.solving.shortage_limit import ShortagePricing
from hedgeplan.uncertainty.scenarios import Scenarios

CONFIDENCE = 0.95
LEAST_SHARE = 0.001
"""That a sample can show."""
_PRICES, _PRICE_STEP = 48, 2**0.25
_GUARDS, _GUARD_STEP = 15, 1.6
_SHORT_IN_TEST, _FEWEST_TESTS, _MOST_TESTS = 200, 2000, 50_000


class ShortShareLimit:
    """Without `draw`, the scenarios are all that there are, and the share among them counts."""

    def __init__(
        self,
        problem: TwoStageProblem,
        scenarios: Scenarios,
        share: float,
        max_unserved: float | None,
        draw: Callable[[int, str], Scenarios] | None,
    ) -> None:
        if draw and share < LEAST_SHARE:
            raise InputError(f"reliability.max_short_share: no sample can show less than {LEAST_SHARE}. Raise it.")
        self._share, self._draw = share, draw
        limit = math.inf if max_unserved is None else max_unserved
        self._objective = replace(expectation(problem.with_paid_shortage(), scenarios), max_shortage=limit)
        count = int(np.clip(_SHORT_IN_TEST / max(share, LEAST_SHARE), _FEWEST_TESTS, _MOST_TESTS))
        self._tests = draw(count, "short share test") if draw else self._objective.scenarios
        self._operator = Operator(self._objective.problem)

    def plan(self, options: SolveOptions) -> Planned:
        objective, pricing = self._objective, ShortagePricing(self._objective, options, solve)
        if objective.max_shortage < math.inf:
            cheapest = within_limit(objective.problem, objective.scenarios, objective.max_shortage, options)
        else:
            plan = pricing.solve(objective, 0.0)
            cheapest = at_its_price(objective, pricing.answer(plan, plan.lower_bound))
        if (first := cheapest.result).x is None:
            return cheapest
        if self._passes(first):
            return replace(cheapest, details=lambda: self._details(first.objective, cheapest.details()))
        pricing.status = first.status
        failing, passing, chosen = 0, _PRICES + 1 + (_GUARDS if self._draw else 0), None
        while passing - failing > 1:
            # Further scenarios make a solve dear, so those rungs are climbed one by one.
            rung = (failing + passing) // 2 if passing <= _PRICES else max(failing + 1, _PRICES)
            price = (pricing.penalty + first.shortage_price) * _PRICE_STEP**rung - pricing.penalty
            guarded = self._guarded(rung)
            try:
                tried = pricing.solve(guarded, price if rung < _PRICES else math.inf)
                passes = pricing.is_within_limit(tried) and self._passes(tried)
            except NoOptimumError as error:
                pricing.status = Status.TIME_LIMIT if error.status == Status.TIME_LIMIT else pricing.status
                passing = rung
                continue
            if passes:
                passing, chosen = rung, (guarded, tried)
            else:
                failing = rung
        if chosen is None:
            message = f"No plan was found that is short in at most {self._share:.2%} of the scenarios. "
            message += "Raise solver.time_limit." if pricing.status is Status.TIME_LIMIT else "Allow more."
            status = Status.INFEASIBLE if pricing.status is Status.OPTIMAL else pricing.status
            return Planned.of(objective, Result.without_plan(status, message))
        planned = at_its_price(chosen[0], pricing.answer(chosen[1], first.lower_bound))
        return replace(planned, details=lambda: self._details(first.objective, {}))

    def _details(self, cheapest: float, of_limit: dict[str, Any]) -> dict[str, Any]:
        share, upper = self._tested
        if self._draw:
            finding = (
                f"It was short in {share:.2%} of {len(self._tests):,} fresh scenarios, so with {CONFIDENCE:.0%} "
                f"confidence its risk is at most {upper:.2%}."
            )
        else:
            finding = f"It is short in {share:.2%} of its own scenarios. No fresh ones could be drawn."
        findings = [finding, "This is a safe approximation: a cheaper plan may meet the standard too."]
        tested = {"short_share": share, "short_share_upper": upper, "cost_without_share_limit": cheapest}
        return of_limit | tested | {"findings": [*of_limit.get("findings", ()), *findings]}

    def _guarded(self, rung: int) -> Objective:
        if not self._draw or rung <= _PRICES:
            return self._objective
        count = min(math.ceil(_GUARD_STEP ** (rung - _PRICES) / self._share), _MOST_TESTS)
        guard = self._draw(count, "short share guard")
        guard = replace(guard, labels=tuple(f"further {label}" for label in guard.labels))
        return replace(self._objective, also_feasible=guard)

    def _passes(self, plan: Result) -> bool:
        """By the limit of Clopper and Pearson."""
        costs, shortage, demand = self._operator.operate(plan.plan(), self._tests, SHORTAGE, SHEDDABLE_DEMAND)
        short = (shortage > SHORT_ABOVE * demand) | np.isposinf(costs)
        share = upper = float(self._tests.probabilities @ short)
        if self._draw and not short.all():
            level = 1 - (1 - CONFIDENCE) / (1 + _PRICES + _GUARDS)
            upper = float(betaincinv(short.sum() + 1, (~short).sum(), level))
        log.info("short in %.3g%% of the test scenarios", 100 * share)
        if passes := upper <= self._share + 1e-12:
            self._tested = share, upper
        return passes

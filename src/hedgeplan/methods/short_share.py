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

from hedgeplan.decomposition.objective import Plain
from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.operating import Operator
from hedgeplan.methods.reliability import Priced, UnservedLimit, without_plan
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORT_ABOVE, SHORTAGE, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.uncertainty.scenarios import Scenarios

CONFIDENCE = 0.95
LEAST_SHARE = 0.001
"""That a sample can show."""
_PRICES, _PRICE_STEP = 48, 2**0.25
_GUARDS, _GUARD_STEP = 15, 1.6
_SHORT_IN_TEST, _FEWEST_TESTS, _MOST_TESTS = 200, 2000, 50_000


class ShortShareLimit:
    """An `Objective`. Without `draw`, the scenarios are all that there are, and the share among them counts."""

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
        self.problem, self._share, self._draw = problem, share, draw
        self._base = UnservedLimit(problem, scenarios, math.inf if max_unserved is None else max_unserved)
        count = int(np.clip(_SHORT_IN_TEST / max(share, LEAST_SHARE), _FEWEST_TESTS, _MOST_TESTS))
        self._tests = draw(count, "short share test") if draw else self._base.scenarios
        self._operator = Operator(problem.in_operation())

    def solve(self, options: SolveOptions) -> Result:
        result = self._base.solve(options)
        if (plan := self._base.best) is None:
            return result
        self._cheapest, self._chosen = plan.cost, plan
        if self._passes(plan):
            return result
        failing, passing, chosen = 0, _PRICES + 1 + (_GUARDS if self._draw else 0), None
        while passing - failing > 1:
            # Further scenarios make a solve dear, so those rungs are climbed one by one.
            rung = (failing + passing) // 2 if passing <= _PRICES else max(failing + 1, _PRICES)
            try:
                tried = self._rung(rung, plan.price)
            except NoOptimumError:
                passing = rung
                continue
            if self._passes(tried):
                passing, chosen = rung, tried
            else:
                failing = rung
        if chosen is None:
            message = f"No plan was found that is short in at most {self._share:.2%} of the scenarios. Allow more."
            status = self._base.pricing.status
            return without_plan(NoOptimumError(Status.INFEASIBLE if status is Status.OPTIMAL else status, message))
        self._chosen = chosen
        return self._base.pricing.result(chosen, result.lower_bound)

    def details(self, result: Result) -> dict[str, Any]:
        if result.x is None:
            return {}
        share, upper = self._tested
        if self._draw:
            finding = (
                f"It was short in {share:.2%} of {len(self._tests):,} fresh scenarios, so with {CONFIDENCE:.0%} "
                f"confidence its risk is at most {upper:.2%}."
            )
        else:
            finding = f"It is short in {share:.2%} of its own scenarios. No fresh ones could be drawn."
        findings = [finding, "This is a safe approximation: a cheaper plan may meet the standard too."]
        tested = {"short_share": share, "short_share_upper": upper, "cost_without_share_limit": self._cheapest}
        own = (
            self._base.details(result) if math.isfinite(self._base.limit) and result.objective == self._cheapest else {}
        )
        return own | tested | {"findings": [*own.get("findings", ()), *findings]}

    def final(self, result: Result, options: SolveOptions) -> tuple[Plain, Result]:
        return self._base.pricing.final(self._chosen, result, options)

    def _rung(self, rung: int, least_price: float) -> Priced:
        pricing, guard = self._base.pricing, None
        if rung < _PRICES:
            return pricing.solve((pricing.penalty + least_price) * _PRICE_STEP**rung - pricing.penalty)
        if self._draw and rung > _PRICES:
            count = min(math.ceil(_GUARD_STEP ** (rung - _PRICES) / self._share), _MOST_TESTS)
            guard = self._draw(count, "short share guard")
            guard = replace(guard, labels=tuple(f"further {label}" for label in guard.labels))
        return pricing.solve(math.inf, also_feasible=guard)

    def _passes(self, plan: Priced) -> bool:
        """By the limit of Clopper and Pearson."""
        costs, shortage, demand = self._operator.operate(plan.x, self._tests, SHORTAGE, SHEDDABLE_DEMAND)
        short = (shortage > SHORT_ABOVE * demand) | np.isposinf(costs)
        share = upper = float(self._tests.probabilities @ short)
        if self._draw and not short.all():
            level = 1 - (1 - CONFIDENCE) / (1 + _PRICES + _GUARDS)
            upper = float(betaincinv(short.sum() + 1, (~short).sum(), level))
        log.info("short in %.3g%% of the test scenarios", 100 * share)
        if passes := upper <= self._share + 1e-12 and plan.shortage <= self._base.limit + self._base.pricing.noise:
            self._tested = share, upper
        return passes

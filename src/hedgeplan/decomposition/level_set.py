"""How far a plan can go in one direction while its cost stays within a budget.

The master alone would say too far, since it knows costs only from below. So each plan that it proposes
is priced, which adds cuts, until one truly is within the budget and the master knows of none beyond it.
"""

import math
import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.cuts import CutPool
from hedgeplan.decomposition.free_capacity import FreeCapacity
from hedgeplan.decomposition.master import Aim, BudgetMaster
from hedgeplan.decomposition.plan_costs import PlanCosts
from hedgeplan.decomposition.recession import recession_problem
from hedgeplan.decomposition.trust_region import TrustRegion
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.lp.result import Budget, Extreme
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.risk.base import Risk
from hedgeplan.uncertainty.scenarios import Scenarios

_MOST_REPEATS = 5
_LEAST_GAP = 1e-5
_SMALLEST_SIZE = 0.01


def resolution(reached: float, start: float, gap: float) -> float:
    """How far an end that counts as exact may be from the true one."""
    return max(gap, _LEAST_GAP) * max(abs(reached), abs(start), _SMALLEST_SIZE)


class LevelSet:
    """`inside` is the optimum, and `pool` has the cuts of its solve. All directions add to them."""

    def __init__(
        self,
        evaluator: Evaluator,
        scenarios: Scenarios,
        risk: Risk,
        also_feasible: Scenarios | None,
        pool: CutPool,
        inside: Extreme,
        budget: Budget,
    ) -> None:
        self.evaluator, self.scenarios, self.risk, self.also_feasible = evaluator, scenarios, risk, also_feasible
        self.pool, self.inside, self.budget = pool, inside, budget
        self.rounds = 0
        """Plans that were tried, in all directions."""
        self._problem, self._known = evaluator.problem, [inside]
        self._free = FreeCapacity(self._problem, scenarios, also_feasible)

    @cached_property
    def _master(self) -> BudgetMaster:
        """Made late, so that it starts with all that others have added to the pool."""
        master = BudgetMaster(self._problem, self.risk, self.pool)
        master.learn(self.inside.x)
        return master

    @cached_property
    def _costs(self) -> PlanCosts:
        return PlanCosts(self.evaluator, self.scenarios, self.also_feasible, self.risk, self.pool, self._master)

    def first_stage_for(self, direction: Floats) -> FirstStage:
        return self._free.fixed(unless=direction != 0)

    def know(self, plan: Extreme) -> None:
        """One that is within the budget."""
        self._known.append(plan)

    def outer(self, direction: Floats, options: SolveOptions) -> Extreme:
        """By the cuts alone: no plan within the budget goes further, but this one may cost more than it seems."""
        first, best = self.first_stage_for(direction), self.inside
        self._master.aim(direction)
        deadline = time.monotonic() + options.seconds
        while True:
            aim = self._aim(direction, best, self.budget.total, 0.0, options)
            step = self._master.least((first.lower, first.upper), aim, deadline - time.monotonic())
            if step.values is None or step.status is not Status.OPTIMAL:
                return replace(best, status=Status.OPTIMAL if step.status is Status.INFEASIBLE else step.status)
            x = first.cleaned(step.values)
            if not direction @ x < direction @ best.x:
                return best
            best = Extreme(Status.OPTIMAL, x, self._master.estimate(x)[0])

    def least(self, direction: Floats, options: SolveOptions) -> Extreme:
        first, budget, inside = self.first_stage_for(direction), self.budget, self.inside
        deadline, steps, repeats = time.monotonic() + options.seconds, 0, 0
        best = min(self._known, key=lambda known: direction @ known.x)
        region, excess = (
            TrustRegion(first, self._problem.unit_costs, np.clip(best.x, first.lower, first.upper), 0.0),
            0.0,
        )
        level, error, last, known_bounded = budget.total, budget.epsilon, best.x, False
        self._master.aim(direction)
        while True:
            seconds = deadline - time.monotonic()
            if seconds <= 0 or steps >= (options.max_iterations or math.inf):
                return replace(best, status=Status.TIME_LIMIT if seconds <= 0 else Status.ITERATION_LIMIT)
            if region.is_running_away and not known_bounded:
                if self._is_endless(direction):
                    return replace(best, status=Status.UNBOUNDED)
                known_bounded = True
            step = self._step(region, first, self._aim(direction, best, level, error, options), seconds)
            if step.values is None:
                return replace(best, status=step.status) if step.status is Status.TIME_LIMIT else best
            x, steps = first.cleaned(step.values), steps + 1
            self.rounds += 1
            repeats, last = repeats + np.array_equal(x, last), x
            if repeats > _MOST_REPEATS:
                return replace(best, status=Status.PRECISION_LIMIT)

            cost, is_exact = self._costs.at_least(x, budget.limit + budget.epsilon)
            if cost <= budget.limit and not is_exact:
                cost = self._costs.exact(x)
            if cost <= budget.limit:
                best = Extreme(Status.OPTIMAL, x, cost)
                self._known.append(best)
            elif math.isfinite(cost):
                error = min(cost - level, budget.epsilon)
                if cost <= budget.total + budget.precision:  # Cuts approach from outside, so aim a little inside.
                    level = max(budget.total - budget.precision, inside.cost)

            # Progress is judged in money: an epsilon buys at most all the way come, so this rate is on the safe side.
            rate = max(budget.epsilon, budget.precision) / (2 * max(float(direction @ (inside.x - x)), 1e-12))
            gain, own_excess = rate * float(direction @ (region.centre - x)), max(cost - level, 0.0)
            region.confirm(max(excess + gain, budget.noise))
            region.update(x, 0.0, own_excess, is_exact=True)
            excess = own_excess if region.centre is x else excess

    def _aim(self, direction: Floats, best: Extreme, level: float, error: float, options: SolveOptions) -> Aim:
        """The master need follow the pool no closer than the pool last followed the truth, which is `error`."""
        budget, reached = self.budget, float(direction @ best.x)
        start = float(direction @ self.inside.x)
        size, target = max(abs(reached), abs(start), _SMALLEST_SIZE), reached - resolution(reached, start, options.gap)
        slack = max(budget.total - level, budget.noise, error / 2) / 2
        return Aim(level, slack, target, size, max(budget.epsilon, budget.noise))

    def _step(self, region: TrustRegion, first: FirstStage, aim: Aim, seconds: float) -> Outcome:
        """A plan from the trust region, which grows until it holds one, unless there is none at all."""
        elsewhere: Floats | None = None
        while (step := self._master.least(region.box(first.unit_size), aim, seconds)).values is None:
            if step.status is Status.TIME_LIMIT:
                break
            if elsewhere is None or region.holds(elsewhere):
                if not region.holds_everything:
                    step = self._master.least((first.lower, first.upper), aim, seconds)
                if step.values is None and step.status is not Status.UNBOUNDED:
                    break
                elsewhere = None if step.values is None else first.cleaned(step.values)
            region.widen()
        return step

    def _is_endless(self, direction: Floats) -> bool:
        """Whether the plan can go on that way for ever at no cost."""
        far, size = Evaluator(recession_problem(self._problem)), len(direction)
        pool, origin = CutPool.empty(len(self.scenarios), size), np.zeros(size)
        free = self.risk.value(np.zeros(len(self.scenarios)))
        master = BudgetMaster(far.problem, self.risk, pool)
        PlanCosts(far, self.scenarios, None, self.risk, pool, master).exact(origin)
        inside = Extreme(Status.OPTIMAL, origin, free)
        rays = LevelSet(far, self.scenarios, self.risk, self.also_feasible, pool, inside, Budget(free, 0.0))
        return bool(direction @ rays.least(direction, SolveOptions()).x < -1e-3)

"""The plans within a budget, known exactly from one program, or from both sides by cuts and priced plans."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from hedgeplan.algorithms.benders.plan_costs import PlanCosts
from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.extensive_form import ExtensiveForm
from hedgeplan.algorithms.free_capacity import FreeCapacity
from hedgeplan.algorithms.interior.estimates import estimate
from hedgeplan.algorithms.interior.furthest import furthest
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.algorithms.recession import recession_problem
from hedgeplan.analysis.ranges.ends import Budget, End, Plan
from hedgeplan.analysis.ranges.hull import Hull
from hedgeplan.analysis.ranges.master import BudgetMaster
from hedgeplan.analysis.ranges.scouts import SCOUTS, Scouts
from hedgeplan.analysis.ranges.work import (
    SECONDS_TO_ASK,
    Work,
    seconds_to_operate,
    seconds_to_push,
    seconds_to_separate,
)
from hedgeplan.arrays import Bools, Floats
from hedgeplan.lp.branching import BranchAndBound
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import LinearSolver, linear_solver
from hedgeplan.problem.two_stage import FirstStage

_DIRECTION_FIRST = 1e5
"""Saving all of epsilon is worth one part in this many of the way."""
REVIEW_ROUNDS = 20
"""Of asking the pool, for an outer side that matters."""
_MOST_GUESSES, _MOST_MISSES, _MOST_INFEASIBLE = 25, 2, 4
"""For one step: plans that the scouts try for a target, further investments that it fails to drop, and pricings."""
_GUESS_ERROR = 0.1
"""As a share of epsilon."""
_FAR = 1e3


class LevelSet:
    step_seconds: float

    def __init__(self, objective: ScaledObjective, budget: Budget, ends: Sequence[End], work: Work) -> None:
        self._objective, self._budget, self._ends, self._work = objective, budget, ends, work
        self._free = FreeCapacity(objective.problem, *objective.tables)

    def review(self, end: End, rounds: int) -> None:
        """Brings both sides up to what the steps for all ends have shown."""

    def step(self, end: End) -> None:
        """Brings its sides closer."""
        raise NotImplementedError

    def outer_step(self, end: End) -> None:
        """Takes its outer side for the true end."""
        self.step(end)

    def _offer(self, plan: Plan) -> None:
        for end in self._ends:
            end.offer(plan)


class ExtensiveLevelSet(LevelSet):
    """The budget is one more row, so one step settles an end."""

    def __init__(self, objective: ScaledObjective, budget: Budget, ends: Sequence[End], work: Work, gap: float) -> None:
        super().__init__(objective, budget, ends, work)
        self._program, self._options = ExtensiveForm.of(objective).program, SolveOptions(gap=gap)
        self.step_seconds = seconds_to_push(objective.entries)

    @cached_property
    def _solver(self) -> LinearSolver:
        solver, room = linear_solver(), self._budget.total - self._program.offset
        solver.load(self._program)
        solver.solve_cold()
        unit = max(abs(room) / 1e4, 1.0)  # No sum of this size can be held to HiGHS's absolute tolerance.
        solver.add_rows(self._program.cost[None, :] / unit, np.array([room / unit]))
        return solver

    def step(self, end: End) -> None:
        program, first, size = self._program, self._free.fixed(unless=end.direction != 0), len(end.direction)
        self._work.spent += self.step_seconds
        # Without its costs all of the operation would be arbitrary, and the simplex method would lose its way.
        weight = _DIRECTION_FIRST * self._budget.epsilon / max(abs(end.at_optimum), 1.0)
        aim = np.pad(weight * end.direction, (0, len(program.cost) - size))
        self._solver.set_costs(program.cost + aim, program.offset - self._budget.total)
        self._solver.set_bounds(np.arange(size), first.lower, first.upper)
        self._solver.solve_for_new_costs()
        found = BranchAndBound(self._solver, first.unit_size, program.cost, self._options).run(first.lower, first.upper)
        if found.values is not None:
            self._offer(Plan(first.cleaned(found.values), float(program.cost @ found.values) + program.offset))
        if found.status in (Status.OPTIMAL, Status.INFEASIBLE):  # With an epsilon of 0, rounding can rule out all.
            end.limit(end.inner)
        else:
            end.verdict = found.status


class InteriorLevelSet(LevelSet):
    """The same for large networks, where each end takes about twice as long as the plan."""

    def __init__(self, objective: ScaledObjective, budget: Budget, ends: Sequence[End], work: Work) -> None:
        super().__init__(objective, budget, ends, work)
        self.step_seconds = 2 * estimate(objective).seconds

    def step(self, end: End) -> None:
        self._work.spent += self.step_seconds
        first, budget = self._free.fixed(unless=end.direction != 0), self._budget
        found = furthest(self._objective, first, end.direction, budget.total, budget.epsilon)
        if found.values is not None:
            self._offer(Plan(found.values, found.objective))
        end.limit(end.inner if found.status is Status.OPTIMAL else found.bound)
        if end.is_open or found.status is Status.UNBOUNDED:
            end.verdict = found.status


class CutLevelSet(LevelSet):
    """A level method. Each step prices a plan between the two sides, whose cuts and cost then serve all ends."""

    def __init__(
        self, objective: ScaledObjective, budget: Budget, ends: Sequence[End], work: Work, cuts: CutPool | None
    ) -> None:
        super().__init__(objective, budget, ends, work)
        scenarios, x, self._seconds = objective.scenarios, budget.optimum.x, seconds_to_operate(objective.problem)
        self.step_seconds = self._seconds * sum(map(len, objective.tables))
        self._pool = pool = cuts.copy() if cuts else CutPool.empty(len(scenarios), len(x))
        if cuts is None:
            found = objective.evaluator.cuts(scenarios, x, np.ones(len(scenarios), dtype=bool))
            pool.add(x, found.costs, found.slopes)
            work.spent += self.step_seconds
        self._hull, self._master = Hull(objective, budget), BudgetMaster(objective, pool, budget, work)
        self._costs = PlanCosts(objective, pool, self._master)
        self._scouts = Scouts(objective, pool, x) if len(scenarios) >= 4 * SCOUTS else None
        self._tried, self._is_endless = set[bytes](), cache(self._has_no_end)

    def review(self, end: End, rounds: int, *, whole: bool = False) -> None:
        if end.is_open:
            self._work.spent += seconds_to_separate(len(end.direction), 0)
            self._offer(self._hull.furthest(end))
        if end.is_open:
            first = self._free.fixed(unless=end.direction != 0)
            end.limit(self._master.furthest(end, replace(first, unit_size=first.unit_size * whole), rounds).bound)

    def outer_step(self, end: End) -> None:
        first = self._free.fixed(unless=end.direction != 0)
        found = self._master.furthest(end, first, math.inf)
        end.limit(found.bound)
        if found.values is not None:
            end.offer(Plan(x := first.cleaned(found.values), self._master.estimate(x)[0]))
        if end.is_open:
            end.verdict = found.status

    def step(self, end: End) -> None:
        """An urgent one goes all the way to doing without the investment, since that is the clearest answer."""
        free, budget, is_urgent = self._free.fixed(unless=end.direction != 0), self._budget, end.is_urgent
        way = min(end.inner - end.outer, 8 * max(end.size, 1.0))
        target = end.edge if is_urgent else end.inner - max(end.stride * way, 0.9 * end.tolerance)
        # Branching on choices without a price is slow and seldom opens a way, so they are first left as they are.
        is_choice = (free.unit_size > 0) & (self._objective.problem.unit_costs == 0) & (end.direction == 0)
        plan = self._candidate(end, first := _held(free, is_choice, end.plan.x), target, end.plan.x)
        if (is_barred := plan is None) and is_choice.any():
            plan = self._candidate(end, first := free, target, end.plan.x)
        if plan is None:
            end.limit(target)
        for _ in range(_MOST_INFEASIBLE):
            if plan is None or self._work.left < self.step_seconds:
                break
            x = self._without_others(end, first, plan) if is_urgent and self._scouts else plan.x
            if (cost := self._price(end, x, budget.total + (0.5 if is_urgent else 2) * budget.epsilon)) < math.inf:
                if not is_urgent:
                    end.adapt_stride((cost - budget.total) / budget.epsilon)
                break
            plan = self._candidate(end, first, target, x if self._scouts else end.plan.x)
        self.review(end, REVIEW_ROUNDS, whole=is_barred)
        has_run_away = end.outer == -math.inf and end.size > _FAR * max(abs(end.at_optimum), 1.0)
        if end.is_open and has_run_away and self._is_endless(end):
            end.verdict = Status.UNBOUNDED

    def _candidate(
        self, end: End, first: FirstStage, target: float, centre: Floats, useful: float = math.inf
    ) -> Plan | None:
        """The plan at the target that the scouts find cheapest, with their guess. None if the master has none."""
        best, error = None, _GUESS_ERROR * self._budget.epsilon
        for _ in range(_MOST_GUESSES):
            found = self._master.proposal(end, first, target, centre, 4 * (1 + end.steps))
            if found.values is None or found.objective > useful:
                return None
            if best and best.cost <= found.objective + error:
                break
            x = first.cleaned(found.values)
            guess = self._guess(self._scouts, x) if self._scouts else found.objective
            if best is None or guess <= best.cost:
                best, centre = Plan(x, guess), x if guess < math.inf else centre
            is_cheap = guess < self._budget.total - 6 * error
            if not self._scouts or is_cheap or self._work.left < 2 * self.step_seconds:
                break
        return best

    def _without_others(self, end: End, first: FirstStage, plan: Plan) -> Floats:
        """A plan that does without one investment, and has money left, may do without further ones too."""
        others = [other for other in self._ends if other.is_urgent and other is not end and not other.steps]
        error, misses = _GUESS_ERROR * self._budget.epsilon, 0
        useful, first = self._budget.total - 2 * error, _held(first, end.direction != 0, plan.x)
        for other in sorted(others, key=lambda other: -other.doubt):
            if plan.cost > useful - error or misses == _MOST_MISSES:
                break
            if (both := self._candidate(other, first, other.edge, plan.x, useful)) and both.cost <= useful:
                first, plan = _held(first, other.direction != 0, both.x), both
            else:
                misses += 1
        return plan.x

    def _guess(self, scouts: Scouts, x: Floats) -> float:
        with self._counting():
            if not self._costs.serves(x, scouts.chosen):
                return math.inf
        costs, slope = scouts.guess(x)
        self._master.add_guess(x, cost := self._master.total(x, costs), slope)
        return cost

    def _price(self, end: End, x: Floats, useful: float) -> float:
        """A plan that costs more than is `useful` is given up early, since its cuts are all that it is good for."""
        if x.tobytes() in self._tried:
            end.fail()
        self._tried.add(x.tobytes())
        with self._counting():
            cost, is_exact = self._costs.at_least(x, useful)
            if cost <= useful and not is_exact:
                cost, is_exact = self._costs.exact(x), True
        if is_exact and math.isfinite(cost):
            self._hull.add(Plan(x, cost))
        if cost <= self._budget.total + self._budget.noise:
            self._offer(Plan(x, cost))
        return cost

    @contextmanager
    def _counting(self) -> Iterator[None]:
        before = self._costs.solved
        yield
        self._work.spent += SECONDS_TO_ASK + self._seconds * (self._costs.solved - before)

    def _has_no_end(self, end: End) -> bool:
        """Whether a plan can go on that way for ever at no cost. That is the same question, seen from far away."""
        far = self._objective.on(recession_problem(self._objective.problem))
        origin = Plan(0 * end.direction, far.risk.value(np.zeros(len(far.scenarios))))
        ray = End(end.direction, far.problem, origin, 0.1)
        rays = CutLevelSet(far, Budget(origin, origin.cost, 1e-6), [ray], self._work, None)
        while ray.is_open and ray.inner > -1 / _FAR and self._work.left > 2 * self.step_seconds:
            rays.step(ray)
            ray.steps += 1
        return ray.inner <= -1 / _FAR


def _held(first: FirstStage, which: Bools, x: Floats) -> FirstStage:
    return replace(first, lower=np.where(which, x, first.lower), upper=np.where(which, x, first.upper))

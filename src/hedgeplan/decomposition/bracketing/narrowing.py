"""Narrowing the ends of ranges from both sides, the one with the most money in doubt first.

Operating a plan in every scenario is dear, so each that is operated serves all ends: its cuts move the outer ones,
and its cost the inner ones. A few scenarios first find out which plan deserves that.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.bracketing.allowance import Allowance, seconds_to_operate, seconds_to_steer
from hedgeplan.decomposition.bracketing.ends import End, most_doubtful
from hedgeplan.decomposition.bracketing.hull import Hull
from hedgeplan.decomposition.bracketing.steering import Steering
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.decomposition.plan_costs import PlanCosts
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Extreme
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import FirstStage

_SCOUTS = 8
"""Scenarios that stand for all in a guess."""
_MOST_TRIES, _MOST_VISITS, _VISITS_TO_BRANCH = 12, 6, 4
_MOST_OTHERS, _TRIES_FOR_OTHERS = 6, 3
_STEP = 0.85
"""The share of the way to what seems possible that a plan tries."""
_TOWARDS = 0.4
"""The share of an end's width by which a refutation tries to move its outer side."""
_MARGIN = 0.2
"""The share of epsilon that a guess may be wrong by."""
_USEFUL = 2.0
"""In epsilons above the budget: a cost that is still worth knowing exactly."""
_ROUNDS_TO_FINISH = 30
"""What the search for one exact end may take."""
_ROUNDS, _MAIN_ROUNDS = 2, 20
"""Of asking the pool, for a bound."""


class Narrowing:
    def __init__(self, level: LevelSet, ends: Sequence[End], allowance: Allowance) -> None:
        self._level, self._ends, self._allowance = level, ends, allowance
        self._hull, self._master = Hull(level), Steering(level, allowance)
        problem, scenarios, guard = level.evaluator.problem, level.scenarios, level.also_feasible
        self._costs = PlanCosts(level.evaluator, scenarios, guard, level.risk, level.pool, self._master)
        self._seconds = seconds_to_operate(problem, scenarios)
        self._guard_seconds = float(seconds_to_operate(problem, guard).mean()) / 2 if guard else 0.0
        self._pricing = float(self._seconds.sum()) + self._guard_seconds * len(guard or ())
        self._steering = seconds_to_steer(len(level.inside.x), len(level.pool.owners))

        self._is_choice = (problem.first_stage.unit_size > 0) & (problem.unit_costs == 0)
        self._closing = 0.0

        x, weights = level.inside.x, self._master.estimate(level.inside.x)[1]
        drawn = np.searchsorted(np.cumsum(weights), (np.arange(_SCOUTS) + 0.5) / _SCOUTS * weights.sum())
        self._scouts = np.bincount(drawn, minlength=len(scenarios)) / _SCOUTS
        self._has_scouts = self._seconds[self._scouts > 0].sum() * 4 < self._pricing
        self._at_inside = level.pool.best(x)
        self._nominal = problem.first_stage.cost @ problem.nominal_features

    def run(self, options: SolveOptions) -> None:
        """The first and the last look at all ends need no operation, so any limit leaves time for them."""
        before = self._allowance.left
        self._review([end for end in self._ends if end.is_main], _ROUNDS)
        others = sum(not (end.is_main or end.is_exact) for end in self._ends)
        self._closing = 2 * (before - self._allowance.left) + others * (1 + _ROUNDS) * self._steering
        one_round = self._pricing + 5 * self._steering
        while self._spare > one_round and (end := most_doubtful(self._ends, _MOST_VISITS)):
            if self._spare > _ROUNDS_TO_FINISH * one_round * sum(not end.is_exact for end in self._ends):
                break
            end.visits += 1
            self._visit(end)
        for end in sorted(self._ends, key=lambda end: -end.doubt):
            if not end.is_exact and (rounds := self._spare / one_round) >= 2:
                self._finish(end, int(min(rounds, 1e9)), options, one_round)
        self._review(self._ends)

    @property
    def _spare(self) -> float:
        return self._allowance.left - self._closing

    def _review(self, ends: Sequence[End], main_rounds: int = _MAIN_ROUNDS) -> None:
        for end in ends:
            self._from_inside(end)
        for end in ends:
            self._from_outside(end, main_rounds)

    def _from_inside(self, end: End) -> None:
        if not end.is_exact:
            self._allowance.spend(self._steering / 3)
            self._offer(found := self._hull.least(end.direction, self._allowance.patience))
            if found.status is Status.UNBOUNDED:
                end.settle(found)

    def _from_outside(self, end: End, main_rounds: int = _MAIN_ROUNDS) -> None:
        if not end.is_exact:
            first, rounds = self._level.first_stage_for(end.direction), main_rounds if end.is_main else _ROUNDS
            end.limit(self._master.bound(end.direction, first, rounds, end.edge + end.tolerance))

    def _offer(self, plan: Extreme) -> None:
        for end in self._ends:
            end.offer(plan)

    def _visit(self, end: End) -> None:
        self._from_inside(end)
        if end.is_main and end.visits % 2 == 0:
            self._refute(end)
        else:
            self._reach(end)
        self._from_inside(end)
        self._from_outside(end)

    def _reach(self, end: End) -> None:
        """Prices a plan that seems to be near the true end. Each guess that is too dear makes the next less bold."""
        budget, misses = self._level.budget, 0
        for _ in range(_MOST_TRIES):
            if end.is_exact or self._spare < self._pricing or (x := self._proposal(end, misses)) is None:
                return
            if self._has_scouts:
                if (guess := self._scouted(x)) > budget.total + (1 + misses) * _MARGIN * budget.epsilon:
                    misses += math.isfinite(guess)
                    continue
                x = self._with_others(end, x, guess)
            if self._priced(x):
                return

    def _refute(self, end: End) -> None:
        """Prices a plan that only the cuts take to be within the budget, which is what holds the outer end back."""
        first = self._level.first_stage_for(end.direction)
        for _ in range(_MOST_TRIES):
            target = end.outer + _TOWARDS * (end.reached - end.outer)
            if end.is_exact or self._spare < self._pricing:
                return
            if (x := self._master.proposal(end.direction, first, target, guessing=False)) is None:
                self._from_outside(end)
            elif (not self._has_scouts or self._scouted(x) < math.inf) and self._priced(x):
                return

    def _proposal(self, end: End, misses: int) -> Floats | None:
        """All the way if that is a variable's own bound, since "none is needed" is the clearest answer."""
        first = self._first_stage(end)
        hoped = max(self._master.bound(end.direction, first, _ROUNDS, -math.inf, guessing=True), end.outer)
        way = end.reached - hoped if math.isfinite(hoped) else end.size * 4**end.visits
        step = _STEP ** max(misses, 1)
        for share in (*[1.0] * (hoped <= end.edge + end.tolerance and misses < 3), step, step / 2, step / 4):
            if share * way <= end.tolerance:
                break
            if (x := self._master.proposal(end.direction, first, end.reached - share * way)) is not None:
                return x
        return None

    def _first_stage(self, end: End) -> FirstStage:
        """Whole choices without a price stay as they are: branching on them is slow, and seldom opens a way."""
        first, x = self._level.first_stage_for(end.direction), self._level.inside.x
        kept = self._is_choice & (end.direction == 0) & (end.visits < _VISITS_TO_BRANCH)
        return replace(first, lower=np.where(kept, x, first.lower), upper=np.where(kept, x, first.upper))

    def _with_others(self, end: End, x: Floats, guess: float) -> Floats:
        """A plan that does without one investment, and has money left, may do without further ones too."""
        budget, first = self._level.budget, self._first_stage(end)
        if not end.is_main or end.direction @ x > end.edge + end.tolerance:
            return x
        others = [e for e in self._ends if e.is_main and not e.is_exact and e.outer <= e.edge and e is not end]
        for other in sorted(others, key=lambda other: -other.doubt)[:_MOST_OTHERS]:
            first = replace(first, upper=np.where(end.direction > 0, x, first.upper))
            for _ in range(_TRIES_FOR_OTHERS):
                if guess > budget.total - 2 * _MARGIN * budget.epsilon or self._spare < self._pricing:
                    return x
                if (both := self._master.proposal(other.direction, first, other.edge)) is None:
                    break
                if (own := self._scouted(both)) <= budget.total - _MARGIN * budget.epsilon:
                    end, x, guess = other, both, own
                    break
        return x

    def _scouted(self, x: Floats) -> float:
        """A guess of the cost: each scenario follows its cut at the inside plan, and bends as the scouts do."""
        inside, solved = self._level.inside, self._costs.solved.copy()
        is_feasible = self._costs.serves(x, self._scouts > 0)
        self._spend_since(solved)
        if not is_feasible:
            return math.inf
        (costs, slopes), (start, tilts) = self._level.pool.best(x), self._at_inside
        straight = start + tilts @ (x - inside.x)
        cost = self._master.total(x, straight) + float(self._scouts @ (costs - straight))
        slope = self._nominal + self._level.risk.weights(straight) @ tilts + self._scouts @ (slopes - tilts)
        self._master.guess(x, cost, slope)
        return cost

    def _priced(self, x: Floats) -> bool:
        """Whether it is feasible, as far as was found out."""
        budget, solved = self._level.budget, self._costs.solved.copy()
        useful = budget.total + _USEFUL * budget.epsilon
        cost, is_exact = self._costs.at_least(x, useful)
        if cost <= useful and not is_exact:
            cost, is_exact = self._costs.exact(x), True
        self._spend_since(solved)
        if is_exact and math.isfinite(cost):
            self._hull.add([plan := Extreme(Status.OPTIMAL, x, cost)])
            if cost <= budget.limit and np.array_equal(self._level.evaluator.problem.first_stage.rounded(x), x):
                self._offer(plan)
        return cost < math.inf

    def _spend_since(self, solved: Floats) -> None:
        weighed, guarded = self._costs.solved - solved
        self._allowance.spend(weighed * self._seconds.mean() + guarded * self._guard_seconds + 3 * self._steering)

    def _finish(self, end: End, most_rounds: int, options: SolveOptions, one_round: float) -> None:
        level, before = self._level, self._level.rounds
        level.know(end.inner)
        limited = SolveOptions(options.gap, options.absolute_gap, most_rounds, self._allowance.patience)
        found = level.least(end.direction, limited)
        self._allowance.spend((level.rounds - before) * one_round)
        end.settle(found)
        self._offer(found)

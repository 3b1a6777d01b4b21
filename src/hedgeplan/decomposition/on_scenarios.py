"""Objectives over many scenarios, solved by Benders or, where that is quicker, in one piece."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.benders import STUCK, inputs_of_cuts, solve_benders
from hedgeplan.decomposition.checking import checked_on_scenarios, solve_checked
from hedgeplan.decomposition.choosing import FEWEST_ROUNDS, rounds_for_benders
from hedgeplan.decomposition.cuts import CutPool, HeadStart
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.decomposition.master import Master
from hedgeplan.decomposition.objective import LevelSets
from hedgeplan.decomposition.starting import Start, from_fewer_scenarios, from_longer_steps
from hedgeplan.decomposition.undivided import ExactLevelSet, Undivided
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Budget, Extreme, Iteration, Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.risk.base import Risk
from hedgeplan.risk.expectation import Expectation
from hedgeplan.uncertainty.scenarios import Scenarios

_REACH_FROM_A_NEIGHBOUR, _REACH_FROM_A_LIKE_SAMPLE = 0.1, 0.02


@dataclass(frozen=True, eq=False)
class Choice(Risk):
    """A measure of risk that the planner may pick, at a cost. It takes scenario costs in units of `unit`."""

    risk: Risk
    cost: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)
    unit: float = 1.0

    def weights(self, costs: Floats) -> Floats:
        return self.risk.weights(costs * self.unit)

    @property
    def baseline(self) -> Floats | float:
        return (self.risk.baseline - self.cost) / self.unit

    @property
    def is_linear(self) -> bool:
        return self.risk.is_linear


@dataclass(eq=False)
class Decomposed:
    """First-stage cost plus the least of some measures of risk. All but the optimistic method have only one."""

    problem: TwoStageProblem
    scenarios: Scenarios
    choices: tuple[Choice, ...]
    also_feasible: Scenarios | None = None
    head_start: HeadStart | None = None
    """It is left as it is, so a plan does not depend on which was solved before it."""
    precision: float = 0.0
    """The least absolute gap that can be resolved."""
    near: Floats | None = None
    """The plan for a similar scenario, or for another sample of the same distribution."""
    warm: tuple[Scaled, Evaluator] | None = None
    """The scaled problem and its evaluator, where other solves share them."""
    caveat: str = ""
    _work: "_Work | None" = field(default=None, init=False)
    _recalled: HeadStart | None = field(default=None, init=False)
    _has_put_off_extensive: bool = field(default=False, init=False)

    def solve(self, options: SolveOptions) -> Result:
        options = replace(options, absolute_gap=max(options.absolute_gap, self.precision))
        if options.memory and (recalled := options.memory.recall(self._inputs())):
            self._work, (result, self._recalled) = None, recalled
            return result
        started, units, self._has_put_off_extensive = time.monotonic(), self.warm[0] if self.warm else None, False
        result = solve_checked(self.problem, options, self._attempt, units)
        if result.status is Status.PRECISION_LIMIT and self._has_put_off_extensive:
            log.info("no tolerances help Benders, so the extensive form takes over")
            last_resort = replace(options.less(0, time.monotonic() - started), algorithm="extensive")
            result = solve_checked(self.problem, last_resort, self._attempt, units)
        if options.memory:
            options.memory.remember(self._inputs(), result, self.learned(result))
        return result

    def final(self, result: Result, options: SolveOptions) -> tuple["Decomposed", Result]:
        """After a solve that was only recalled, this takes up its cuts, or solves again if it has none."""
        if self._work is None:
            units = scale(self.problem)
            if self._recalled and self._recalled.cost_unit == units.cost_unit:
                resumed = replace(self, head_start=self._recalled)
                self._work = _ByBenders(resumed, units, Evaluator(units.problem), math.inf)
            else:
                self.solve(replace(options, memory=None))
        return self, result

    def details(self, result: Result) -> dict[str, Any]:
        if result.costs is None:
            return dict(self.choices[0].details) if len(self.choices) == 1 else {}
        chosen = _cheapest(self.choices, result)
        is_plain = isinstance(chosen.risk, Expectation)
        weights = {} if is_plain else {"weights": self.scenarios.by_label(chosen.weights(result.costs))}
        return {**chosen.details, **weights}

    def level_sets(self, result: Result, budget: Budget, options: SolveOptions) -> LevelSets:
        """A plan is within the budget if it is so for any one choice."""
        assert self._work
        units = self._work.units
        budget = replace(budget, resolution=self.precision).scaled(units)
        return units, self._work.level_sets(result.scaled(units), budget, options)

    def full_cost(self, result: Result) -> float:
        """The objective with what it is measured from, which for a regret is the cost of the best plan."""
        assert result.costs is not None
        risk = _cheapest(self.choices, result).risk
        return result.objective + float(np.sum(risk.weights(result.costs) * risk.baseline))

    def cuts(self, options: SolveOptions) -> HeadStart:
        """For other measures of risk on the same scenarios. Nothing is checked, since a cut holds for any plan."""
        units = scale(self.problem)
        work = _ByBenders(self, units, Evaluator(units.problem), math.inf)
        return HeadStart(work.pool, work.solve(options.scaled(work.units)).x, work.units.cost_unit)

    def learned(self, result: Result) -> HeadStart | None:
        """The cuts behind `result`, that of `solve`, if Benders found it."""
        work = self._work
        if not isinstance(work, _ByBenders) or not np.array_equal(work.units.plan_unit, scale(self.problem).plan_unit):
            return None
        return HeadStart(work.pool, result.scaled(work.units).x, work.units.cost_unit)

    def _inputs(self) -> object:
        """All that the answer depends on."""
        risks = [(choice.risk, choice.cost) for choice in self.choices]
        return inputs_of_cuts(Evaluator(self.problem), self.scenarios, self.also_feasible), risks

    def _attempt(self, units: Scaled, options: SolveOptions) -> Result:
        started = time.monotonic()
        evaluator = self.warm[1] if self.warm and self.warm[0] is units else Evaluator(units.problem)
        rounds = rounds_for_benders(units.problem, self.scenarios, self.also_feasible, self.choices, options)
        if rounds:
            try:
                result = self._by(_ByBenders(self, units, evaluator, rounds), options)
                if result.status is not Status.PRECISION_LIMIT or math.isinf(rounds):
                    return result
                if result.detail != STUCK and rounds > FEWEST_ROUNDS:  # Other tolerances are far quicker to try.
                    self._has_put_off_extensive = True
                    return result
            except SolverError:
                if math.isinf(rounds):
                    raise
            log.info("Benders is slow here, so the extensive form takes over")
        spent = time.monotonic() - started
        undivided = self._by(_InOnePiece(self, units, evaluator), options.less(0, spent))
        return replace(
            undivided, history=tuple(replace(step, seconds=spent + step.seconds) for step in undivided.history)
        )

    def _by(self, work: "_Work", options: SolveOptions) -> Result:
        def risk_of(costs: Floats) -> float:
            return min(choice.value(costs) for choice in work.choices)

        result = work.solve(options)
        self._work = work
        return checked_on_scenarios(work.evaluator, self.scenarios, self.also_feasible, risk_of, result, options)


class _Work(ABC):
    """One way of solving, in scaled units."""

    def __init__(self, objective: Decomposed, units: Scaled, evaluator: Evaluator) -> None:
        self.units, self.problem, self.evaluator = units, units.problem, evaluator
        self.scenarios, self.also_feasible = objective.scenarios, objective.also_feasible
        self.choices = [replace(choice, unit=units.cost_unit) for choice in objective.choices]

    @abstractmethod
    def solve(self, options: SolveOptions) -> Result: ...

    @abstractmethod
    def optimum_below(self, choice: Choice, limit: float, options: SolveOptions, start: Floats) -> Result | None:
        """None if it is known to be above the limit."""

    @abstractmethod
    def level_set(self, choice: Choice, inside: Extreme, budget: Budget) -> LevelSet | ExactLevelSet: ...

    def level_sets(self, result: Result, budget: Budget, options: SolveOptions) -> list[LevelSet | ExactLevelSet]:
        accurate = replace(options, gap=0.0, absolute_gap=budget.precision)
        sets, chosen = [], _cheapest(self.choices, result)
        for choice in self.choices:
            own = result if choice is chosen else self.optimum_below(choice, budget.limit, accurate, result.plan())
            if own and own.objective <= budget.limit:
                left = replace(budget, optimum=own.objective, epsilon=max(budget.total - own.objective, 0.0))
                sets.append(self.level_set(choice, Extreme(Status.OPTIMAL, own.plan(), own.objective), left))
        return sets


class _InOnePiece(_Work):
    def solve(self, options: SolveOptions) -> Result:
        started, results = time.monotonic(), []
        for choice in self.choices:
            results.append(self._form(choice).solve(options.less(0, time.monotonic() - started)))
            if results[-1].x is None:
                return results[-1]
        best, bound = min(results, key=lambda r: r.objective), min(result.lower_bound for result in results)
        status = next((result.status for result in results if result.status is not Status.OPTIMAL), Status.OPTIMAL)
        log.info(
            "the extensive form: lower bound %.10g, upper bound %.10g",
            *np.multiply((bound, best.objective), self.units.cost_unit),
        )
        history = (Iteration(1, bound, best.objective, time.monotonic() - started),)
        return replace(best, status=status, lower_bound=bound, history=history)

    def optimum_below(self, choice: Choice, limit: float, options: SolveOptions, start: Floats) -> Result | None:
        return self._form(choice).solve(options)

    def level_set(self, choice: Choice, inside: Extreme, budget: Budget) -> ExactLevelSet:
        def by_cuts() -> LevelSet | None:
            pool = CutPool.empty(len(self.scenarios), len(inside.x))
            found = self.evaluator.cuts(self.scenarios, inside.x, np.ones(len(self.scenarios), dtype=bool))
            pool.add(inside.x, found.costs, found.slopes)
            level = LevelSet(self.evaluator, self.scenarios, choice, self.also_feasible, pool, inside, budget)
            return level if np.isfinite(found.costs).all() else None

        return ExactLevelSet(self._form(choice), inside, budget, by_cuts)

    def _form(self, choice: Choice) -> Undivided:
        return Undivided.under(choice, self.evaluator, self.scenarios, self.also_feasible)


class _ByBenders(_Work):
    def __init__(self, objective: Decomposed, units: Scaled, evaluator: Evaluator, patience: float) -> None:
        super().__init__(objective, units, evaluator)
        head_start, self._objective, self._patience = objective.head_start, objective, patience
        self._head_start = head_start if head_start and head_start.cost_unit == units.cost_unit else None
        empty = CutPool.empty(len(self.scenarios), len(units.plan_unit))
        self.pool = self._head_start.cuts.copy() if self._head_start else empty

    def solve(self, options: SolveOptions) -> Result:
        """One Benders solve per choice, on shared cuts. Those that the cuts rule out are skipped."""
        started = time.monotonic()
        head, *waiting = self.choices
        start = self._start(options)
        history = [Iteration(0, -math.inf, math.inf, time.monotonic() - started)]
        best = self._solve(head, options, start, history)
        if best.x is None:
            return best
        bounds, status = [best.lower_bound], best.status
        while waiting:
            waiting.sort(key=lambda choice: self._price(choice, best))
            choice, target = waiting.pop(0), best.objective - options.tolerance(best.objective)
            bounds.append(self._bound(choice, target, options))
            if bounds[-1] < target and status is Status.OPTIMAL:
                left = options.less(history[-1].number, time.monotonic() - started)
                if (result := self._solve(choice, left, Start(best.x), history)).x is None:
                    return result
                bounds[-1], status = result.lower_bound, result.status
                best = result if result.objective < best.objective else best
        if len(self.choices) > 1:  # Until the last is settled, no choice's lower bound is one for all.
            best = replace(best, status=status, lower_bound=min(bounds))
            uppers = np.minimum.accumulate([step.upper_bound for step in history]).tolist()
            history = [Iteration(s.number, -math.inf, u, s.seconds) for s, u in zip(history, uppers, strict=True)]
            history[-1] = replace(history[-1], seconds=time.monotonic() - started)
        return replace(best, history=tuple(history[1:]))

    def optimum_below(self, choice: Choice, limit: float, options: SolveOptions, start: Floats) -> Result | None:
        if self._bound(choice, limit, options) >= limit:
            return None
        return self._solve(choice, options, Start(start), [Iteration(0, 0, 0, 0)])

    def level_set(self, choice: Choice, inside: Extreme, budget: Budget) -> LevelSet:
        return LevelSet(self.evaluator, self.scenarios, choice, self.also_feasible, self.pool, inside, budget)

    def _start(self, options: SolveOptions) -> Start:
        objective, store = self._objective, options.checkpoints
        if store and store.has(lambda: inputs_of_cuts(self.evaluator, self.scenarios, self.also_feasible)):
            return Start(reach=_REACH_FROM_A_NEIGHBOUR if self.problem.is_long else None)  # Its plan is saved too.
        if self._head_start:
            return Start(self._head_start.plan)
        if objective.near is not None:
            reach = _REACH_FROM_A_NEIGHBOUR if len(self.scenarios) == 1 else _REACH_FROM_A_LIKE_SAMPLE
            return Start(objective.near / self.units.plan_unit, reach)
        if self.problem.is_long:
            return from_longer_steps(objective.problem, self.units, self.scenarios)
        # A limit is meant for all of the solve, so none of it is spent on a sketch.
        if options.max_iterations or options.time_limit or not self.choices[0].is_linear:
            return Start()
        return from_fewer_scenarios(self.evaluator, self.scenarios, options, self._patience)

    def _solve(self, choice: Choice, options: SolveOptions, start: Start, history: list[Iteration]) -> Result:
        """Adds its iterations to `history`."""
        if len(self.choices) > 1:
            log.info("reference %d of %d", self.choices.index(choice) + 1, len(self.choices))
        result = solve_benders(
            self.evaluator,
            self.scenarios,
            choice,
            options,
            also_feasible=self.also_feasible,
            pool=self.pool,
            start=start.plan,
            reach=start.reach,
            patience=self._patience,
        )
        last = history[-1]
        history += [replace(s, number=last.number + s.number, seconds=last.seconds + s.seconds) for s in result.history]
        return result

    def _bound(self, choice: Choice, target: float, options: SolveOptions) -> float:
        """From the cuts at hand. The search ends once it is known on which side of `target` the bound lies."""
        first, master = self.problem.first_stage, Master(self.problem, choice, self.pool)
        master.learn(np.clip(0.0, first.lower, first.upper))
        tolerance = max(options.tolerance(target), 1e-9 * abs(target))
        return master.minimise(first.near_bounds, first.unit_size, target, tolerance, math.inf).bound

    def _price(self, choice: Choice, result: Result) -> float:
        assert result.costs is not None
        return choice.value(result.costs)


def _cheapest(choices: Sequence[Choice], result: Result) -> Choice:
    costs = result.costs
    assert costs is not None
    return min(choices, key=lambda choice: choice.value(costs))


def expectation(problem: TwoStageProblem, scenarios: Scenarios) -> Decomposed:
    mean = Choice(Expectation(scenarios.probabilities))
    return Decomposed(problem, scenarios.as_planned(problem.uncertainty), (mean,))


def certain(problem: TwoStageProblem, scenario: Scenarios) -> Decomposed:
    """For one scenario that is known to come, with its own first-stage costs."""
    return Decomposed(problem, scenario, (Choice(Expectation(np.ones(1))),))

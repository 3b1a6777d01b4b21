"""What a plan costs, found with as few second-stage solves as Benders needs at that moment."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hedgeplan.algorithms.benders.master import Master
from hedgeplan.algorithms.conflict import listed
from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.errors import SolverError
from hedgeplan.recourse.evaluator import Evaluation
from hedgeplan.uncertainty.scenarios import Scenarios

_WAVES_FROM, _MOST_WAVES, _NEIGHBOURS = 150, 8, 25


class PlanCosts:
    """Costs are infinite for an infeasible plan. All that a solve shows goes into the pool and the master."""

    def __init__(self, objective: ScaledObjective, pool: CutPool, master: Master) -> None:
        self._risk, self._pool, self._master = objective.risk, pool, master
        self._scenarios, self._unbounded_row = objective.scenarios, 0
        self._evaluator, self._also_feasible = objective.evaluator, objective.also_feasible
        self._everything = np.ones(len(self._scenarios), dtype=bool)
        self._next_wave = 0
        self.solved = 0
        """How many scenarios have been solved."""

    @property
    def unbounded_scenario(self) -> Scenarios:
        """After a cost of minus infinity."""
        return self._scenarios.alone(self._unbounded_row)

    def exact(self, x: Floats) -> float:
        if self._guard_forbids(x, suspects_only=True):
            return math.inf
        evaluation = self._evaluate(x, self._everything)
        if evaluation.violations or self._guard_forbids(x, suspects_only=False):
            return math.inf
        if (unbounded := np.isneginf(evaluation.costs)).any():
            self._unbounded_row = int(unbounded.argmax())
            self._refuse_unless_weighted(unbounded)
            return -math.inf
        self._master.add_optimality_cuts(x)
        return self._master.total(x, evaluation.costs)

    def at_least(self, x: Floats, to_beat: float) -> tuple[float, bool]:
        """A lower bound on the cost, and whether it is exact.

        Only scenarios that have weight are solved, and those that were infeasible before.
        """
        if self._guard_forbids(x, suspects_only=True):
            return math.inf, True
        solved = ~self._everything
        cost, weights = self._master.estimate(x)
        while (wanted := (weights > 0) & ~solved).any() and (cost < to_beat or not solved.any()):
            evaluation = self._evaluate(x, wanted)
            if evaluation.violations:
                return math.inf, True
            solved |= wanted | np.isfinite(evaluation.costs)
            cost, weights = self._master.estimate(x)
        self._master.add_optimality_cuts(x)
        return cost, bool(solved.all()) and self._also_feasible is None

    def of_step(self, x: Floats, to_beat: float) -> tuple[float, bool]:
        """As `at_least`, but a cost that is proven not to beat may be a guess.

        Most steps fail, and a mean shows that before all its scenarios are solved. So a large sample goes in waves.
        """
        if not self._risk.is_linear or len(self._scenarios) < _WAVES_FROM or self._evaluator.problem.is_long:
            return self.at_least(x, to_beat)
        if self._guard_forbids(x, suspects_only=True):
            return math.inf, True
        hoped, weights = self._master.estimate(x)
        solved, cost, count = ~self._everything, hoped, int(self._waves.max()) + 1
        while not solved.all() and (cost < to_beat or not weights[solved].any()):
            wanted, self._next_wave = self._waves == self._next_wave, (self._next_wave + 1) % count
            if self._evaluate(x, wanted).violations:
                return math.inf, True
            solved, cost = solved | wanted, self._master.estimate(x)[0]
        self._master.add_optimality_cuts(x)
        if solved.all():
            return cost, self._also_feasible is None
        return max(cost, hoped + (cost - hoped) * float(weights.sum() / weights[solved].sum())), False

    @cached_property
    def _waves(self) -> Ints:
        """Of each scenario. Neighbours stay together for their bases, and a wave has runs of them from all over."""
        return np.argsort(self._evaluator.order(self._scenarios)) // _NEIGHBOURS % _MOST_WAVES

    def serves(self, x: Floats, wanted: Bools) -> bool:
        """Whether the plan is feasible in these scenarios, and in those that were infeasible before."""
        return not (self._guard_forbids(x, suspects_only=True) or self._evaluate(x, wanted).violations)

    def _refuse_unless_weighted(self, unbounded: Bools) -> None:
        """If such scenarios can go without weight, an optimum may exist, but cuts cannot describe them."""
        if self._risk.weights(-unbounded.astype(float))[unbounded].sum() < 1e-12:
            raise SolverError(
                f"The cost of operation has no lower limit in scenario {self._scenarios.labels[self._unbounded_row]}. "
                "Benders cannot work around that. Bound its variables, or set solver.algorithm to extensive."
            )

    def _evaluate(self, x: Floats, wanted: Bools) -> Evaluation:
        evaluation = self._evaluator.cuts(self._scenarios, x, wanted)
        self.solved += int(np.isfinite(evaluation.costs).sum())
        self._pool.add(x, evaluation.costs, evaluation.slopes)
        self._forbid(evaluation)
        return evaluation

    def _guard_forbids(self, x: Floats, *, suspects_only: bool) -> bool:
        if self._also_feasible is None:
            return False
        wanted = np.full(len(self._also_feasible), not suspects_only)
        evaluation = self._evaluator.without_costs.cuts(self._also_feasible, x, wanted)
        self.solved += int(np.isfinite(evaluation.costs).sum())
        self._forbid(evaluation)
        return bool(evaluation.violations)

    def _forbid(self, evaluation: Evaluation) -> None:
        for label, violation in evaluation.violations:
            cut = replace(violation.cut, origin=f"scenario {label}: {listed(violation.conflict)}")
            self._pool.feasibility_cuts.append(cut)
            self._master.add_feasibility_cut(cut)

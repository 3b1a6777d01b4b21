"""The master problem: the first stage, and a model of the risk of the second.

The pool holds a cut per scenario and iteration, far too many for one program. The master holds only
weighted sums of them, and asks the pool for another whenever its solution is too hopeful. That gives
the strength of a cut per scenario at the size of a few groups, and costs no second-stage solve.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.arrays import Floats, Ints
from hedgeplan.deadline import OutOfTime
from hedgeplan.errors import SolverError
from hedgeplan.lp.branching import BranchAndBound
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.two_stage import NOISE, TwoStageProblem
from hedgeplan.recourse.feasibility import FeasibilityCut
from hedgeplan.risk.base import Risk

_GROUPS = 8
_KEPT_IDLE_CUTS = 150
_ACCURACY = 0.2
"""The share of a step's promised gain that the master may miss of the pool, or of its own optimum."""


class Master:
    """Its columns are x, and a theta for each group of scenarios."""

    def __init__(self, problem: TwoStageProblem, risk: Risk, pool: CutPool) -> None:
        self._first = first = problem.first_stage
        self._risk, self._pool = risk, pool
        self._cost = first.cost @ problem.nominal_features
        self._constant = float((first.constant @ problem.nominal_features)[0])
        self._group_of = np.arange(pool.scenarios) % (_GROUPS if risk.is_linear else 1)
        self._groups = groups = int(self._group_of.max()) + 1
        free = np.full(groups, np.inf)
        self._solver = linear_solver(is_lasting=True)
        self._solver.load(
            Program.of(
                np.r_[self._cost, np.ones(groups)],
                (np.r_[first.lower, -free], np.r_[first.upper, free]),
                sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), groups))]),
                (first.row_lower, first.row_upper),
                self._constant,
            )
        )
        self._removable = np.zeros(len(first.rows), dtype=bool)
        for cut in pool.feasibility_cuts:
            self.add_feasibility_cut(cut)

    def total(self, x: Floats, costs: Floats) -> float:
        return float(self._constant + self._cost @ x + self._risk.value(costs))

    def estimate(self, x: Floats) -> tuple[float, Floats]:
        """The pool's price of `x`, and the weights of the scenarios in it."""
        costs, _ = self._pool.best(x)
        weights = self._risk.weights(costs)
        return float(self._constant + self._cost @ x + weights @ (costs - self._risk.baseline)), weights

    def add_feasibility_cut(self, cut: FeasibilityCut) -> None:
        self._add(np.r_[cut.slope, np.zeros(self._groups)][None, :], np.array([-cut.intercept]), removable=False)

    def add_optimality_cuts(self, x: Floats) -> None:
        """Makes the master as good as the pool at `x`."""
        self._add_cuts(x, *self._group_cuts(x), np.arange(self._groups))

    def quick_bound(self) -> float:
        """A lower bound from the rows at hand, with whole units relaxed."""
        self._solver.set_bounds(np.arange(len(self._cost)), *self._first.near_bounds)
        try:
            return self._solver.objective if self._solver.solve() is Status.OPTIMAL else -math.inf
        except (SolverError, OutOfTime):  # Outside the trust region cuts can be too steep. No step needs this bound.
            return -math.inf

    def minimise(
        self, box: tuple[Floats, Floats], unit_size: Floats, target: float, tolerance: float, options: SolveOptions
    ) -> Outcome:
        """A plan in the box that the pool prices below `target`, near the least; or a bound that rules it out."""

        def allowance(objective: float) -> float:
            return _ACCURACY * (tolerance + (target - objective if math.isfinite(target) else 0.0))

        self._forget_idle_cuts()
        cut_off = self._separation(lambda objective, _: allowance(objective))
        options = replace(options, gap=0.0, absolute_gap=_ACCURACY * tolerance)
        return BranchAndBound(self._solver, unit_size, self._cost, options, target, cut_off, allowance).run(*box)

    def _separation(self, allowance: Callable[[float, Floats], float]) -> Callable[[Floats, float], bool]:
        """Adds sums of cuts where a solution misses more of the pool than `allowance` of its objective and values."""
        seen = np.full(len(self._cost) + self._groups, np.nan)

        def cut_off(values: Floats, objective: float) -> bool:
            x, hoped = np.split(values, [len(self._cost)])
            costs, slopes = self._group_cuts(x)
            missing = np.maximum(costs - hoped, 0)
            noise = 1e-7 + 1e-10 * np.abs(costs).max()
            if missing.sum() <= allowance(objective, values) or missing.max() <= noise or np.array_equal(values, seen):
                return False
            seen[:] = values
            self._add_cuts(x, costs, slopes, np.flatnonzero(missing >= missing.max() / 10))
            return True

        return cut_off

    def _group_cuts(self, x: Floats) -> tuple[Floats, Floats]:
        costs, slopes = self._pool.best(x)
        weighted = np.zeros((self._groups, len(costs)))
        weighted[self._group_of, np.arange(len(costs))] = self._risk.weights(costs)
        return weighted @ (costs - self._risk.baseline), weighted @ slopes

    def _add_cuts(self, x: Floats, costs: Floats, slopes: Floats, groups: Ints) -> None:
        """theta_g >= cost_g + slope_g'(x' - x)"""
        rows = np.hstack([slopes, -np.eye(self._groups)])
        self._add(rows[groups], (slopes @ x - costs)[groups], removable=True)

    def _add(self, rows: Floats, upper: Floats, *, removable: bool) -> None:
        self._solver.add_rows(np.where(np.abs(rows) > NOISE, rows, 0.0), upper)
        self._removable = np.r_[self._removable, np.full(len(rows), removable)]

    def _forget_idle_cuts(self) -> None:
        """Old sums only slow the master, and the pool can give them again."""
        if self._removable.sum() <= 2 * _KEPT_IDLE_CUTS or self._solver.solve() is not Status.OPTIMAL:
            return
        basic = self._solver.basic_variables()
        slack = np.sort(-1 - basic[basic < 0])
        idle = slack[self._removable[slack]][:-_KEPT_IDLE_CUTS]
        self._solver.delete_rows(idle)
        self._removable = np.delete(self._removable, idle)


def bound_from_cuts(objective: ScaledObjective, cuts: CutPool, target: float, options: SolveOptions) -> float:
    """In the model's units. The search ends once it is known on which side of `target` the optimum lies."""
    units, first = objective.units, objective.problem.first_stage
    master = Master(objective.problem, objective.risk, cuts.times(1 / units.cost_unit, 1 / units.plan_unit))
    master.add_optimality_cuts(np.clip(0.0, first.lower, first.upper))
    target /= units.cost_unit
    tolerance = max(options.scaled(units).tolerance(target), 1e-9 * abs(target))
    return master.minimise(first.near_bounds, first.unit_size, target, tolerance, options).bound * units.cost_unit

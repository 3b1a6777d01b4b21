"""The outer side: Benders' master under a limit on cost. Cuts lie below the cost, so it rules out no good plan."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.benders.master import Master
from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.analysis.ranges.ends import Budget, End
from hedgeplan.analysis.ranges.work import Work, seconds_to_separate
from hedgeplan.arrays import Floats
from hedgeplan.deadline import OutOfTime
from hedgeplan.lp.branching import BranchAndBound
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import FirstStage

_PULL = 0.1
"""What a change of one in the outlay on any variable counts as, in the cost of a proposal."""
_MAGNIFIED = 64.0
"""The last step towards an end is no more than HiGHS's tolerance, so a direction is multiplied by this."""
_SLACK = 0.05
"""The share of epsilon by which the master may fall short of the pool, while an end is wide open."""


class BudgetMaster(Master):
    """Its further columns are a centre, the rise and the fall of x from it, and a guess of the cost above the optimum.

    The guess is at least what the cuts say. It steers proposals, and proves nothing.
    """

    def __init__(self, objective: ScaledObjective, pool: CutPool, budget: Budget, work: Work) -> None:
        super().__init__(objective.problem, objective.risk, pool)
        self._budget, self._work, size, known = budget, work, len(self._cost), self._solver.program()
        self._totals, self._centre = known.cost, len(known.cost) + np.arange(size)
        one, zero, free = sparse.eye_array(size), np.zeros(size), np.full(3 * size + 1, np.inf)
        rows = [
            [known.matrix, None, None],
            [sparse.eye_array(size, len(known.cost)), sparse.hstack([-one, -one, one]), None],
            [sparse.csr_array([known.cost, known.cost, 0 * known.cost]), None, sparse.csr_array([[-1.0], [0], [0]])],
        ]
        limits = np.array([budget.optimum.cost, budget.total, np.inf]) - self._constant
        bounds = np.r_[known.lower, np.zeros(len(free))], np.r_[known.upper, free]
        sides = np.r_[known.row_lower, zero, -free[:3]], np.r_[known.row_upper, zero, limits]
        self._solver.load(Program.of(np.zeros(len(bounds[0])), bounds, sparse.block_array(rows), sides))
        self._removable = np.r_[self._removable, np.zeros(size + 3, dtype=bool)]
        self._target_row = len(self._removable) - 1
        # A variable without a price is as hard to move as if all of it were worth epsilon.
        prices, idle = objective.problem.unit_costs, budget.epsilon / np.maximum(np.abs(budget.optimum.x), 1.0)
        pull = _PULL * np.where(prices > 0, prices, idle)
        self._steering = np.r_[0 * known.cost, zero, pull, pull, 1.0] / budget.epsilon
        self.add_optimality_cuts(budget.optimum.x)

    def add_guess(self, x: Floats, cost: float, slope: Floats) -> None:
        row = np.r_[slope, np.zeros(len(self._steering) - len(x) - 1), -1.0]
        self._add(row[None, :], np.array([slope @ x - cost + self._budget.optimum.cost]), removable=True)

    def furthest(self, end: End, first: FirstStage, rounds: float) -> Outcome:
        """Its bound holds after any number of rounds. The gap of the search follows the width of the end."""
        is_close = rounds == math.inf or end.is_urgent
        weight = 1 / max(end.tolerance / 4, 0.0 if is_close else min(end.inner - end.outer, end.size) / 8)
        cost = np.pad(weight * end.direction, (0, len(self._steering) - len(end.direction)))
        self._solver.set_row_limit(self._target_row, math.inf)
        found = self._search(end, first, cost, rounds)
        return replace(found, bound=found.bound / weight)

    def proposal(self, end: End, first: FirstStage, target: float, centre: Floats, rounds: float) -> Outcome:
        """A plan that reaches the target, seems cheap and is near the centre. Its objective is the guess."""
        self._solver.set_bounds(self._centre, centre, centre)
        self._solver.set_row(self._target_row, _MAGNIFIED * end.direction)
        self._solver.set_row_limit(self._target_row, _MAGNIFIED * target)
        found = self._search(end, first, 2 * self._steering, rounds)
        if found.values is None and found.status is Status.TIME_LIMIT:
            raise OutOfTime
        return found if found.values is None else replace(found, objective=self._guess_in(found.values))

    def _guess_in(self, values: Floats) -> float:
        return self._budget.optimum.cost + float(values[-1])

    def _search(self, end: End, first: FirstStage, cost: Floats, rounds: float) -> Outcome:
        """At most `rounds` times, the pool adds cuts where it prices a solution above the budget or the guess."""
        self._solver.set_costs(cost, 0.0)
        self._forget_idle_cuts()
        budget, width = self._budget, (end.inner - end.outer) / max(end.at_optimum - end.inner, end.tolerance)
        slack, allowance = _SLACK * budget.epsilon * min(width, 1.0) * (rounds < math.inf), 0.0
        separate = self._separation(lambda *_: allowance)

        def cut_off(values: Floats, objective: float) -> bool:
            nonlocal rounds, allowance
            rounds, known = rounds - 1, values[: len(self._totals)]
            self._work.spent += seconds_to_separate(len(self._cost), len(self._pool.owners))
            hoped = min(budget.total, self._guess_in(values)) if cost[-1] else budget.total
            allowance = hoped + slack - self._constant - float(self._totals @ known)
            return rounds >= 0 and self._work.left > 0 and separate(known, objective)

        options = SolveOptions(gap=0.0, absolute_gap=1.0)
        search = BranchAndBound(self._solver, first.unit_size, self._cost, options, cut_off=cut_off)
        return search.run(*first.near_bounds)

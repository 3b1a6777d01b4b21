"""The inner side: plans that are proven to be within the budget without being operated.

Cost is convex, so a mix of priced plans is feasible and costs at most the mix of their costs. That holds for plans
beyond the budget too. And a change that tightens no row, such as more of most capacities, costs at most its price.
"""

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.free_capacity import tightened_by
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.analysis.ranges.ends import Budget, End, Plan
from hedgeplan.arrays import Floats
from hedgeplan.lp.branching import BranchAndBound
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver

_DIRECTION_FIRST = 1e7
"""Of the plans that go equally far the cheapest is taken: all of epsilon is worth one part in this many of the way."""


class Hull:
    """Its columns are x, the rise and the fall of x from the mix, and the share of each priced plan."""

    def __init__(self, objective: ScaledObjective, budget: Budget) -> None:
        problem, risk, tables = objective.problem, objective.risk, objective.tables
        self._first, self._budget, self._solver = problem.first_stage, budget, linear_solver()
        self._cost = self._first.cost @ problem.nominal_features
        overruns = objective.evaluator.overruns(objective.scenarios, budget.optimum.x)[1].T

        def price(cost: float, overrun: Floats) -> float:
            return cost + (risk.value(overrun + risk.baseline) if overrun.any() else 0.0)

        self._prices = [price(s * c, s * o) for s in (1, -1) for c, o in zip(self._cost, overruns, strict=True)]
        self._most = np.where(np.concatenate([tightened_by(s, problem, *tables) for s in (1, -1)]), 0.0, np.inf)
        self._priced: list[Plan] = []
        self.add(budget.optimum)

    def add(self, plan: Plan) -> None:
        self._priced.append(plan)
        first, (origin, least), size, count = self._first, self._budget.optimum, len(plan.x), len(self._priced)
        # From the optimum, so that no large numbers cancel.
        steps = np.array([x - origin for x, _ in self._priced]).T
        self._extra = np.r_[np.zeros(size), self._prices, [cost - least for _, cost in self._priced]]
        one, shares = sparse.eye_array(size), np.r_[np.zeros(3 * size), np.ones(count)]
        mixes = sparse.block_array([[first.matrix, None, None, None], [one, -one, one, sparse.csr_array(-steps)]])
        bounds = np.r_[first.lower, np.zeros(2 * size + count)], np.r_[first.upper, self._most, np.ones(count)]
        sides = (
            np.r_[first.row_lower, origin, 1, -np.inf],
            np.r_[first.row_upper, origin, 1, self._budget.total - least],
        )
        matrix = sparse.vstack([mixes, sparse.csr_array([shares, self._extra])])
        self._solver.load(Program.of(self._extra, bounds, matrix, sides))

    def furthest(self, end: End) -> Plan:
        first, optimum = self._first, self._budget.optimum
        aim = np.pad(end.direction, (0, len(self._extra) - len(end.direction))) * _DIRECTION_FIRST / max(end.size, 1)
        self._solver.set_costs(aim + self._extra / self._budget.epsilon, 0.0)
        search = BranchAndBound(self._solver, first.unit_size, self._cost, SolveOptions(gap=0.0, absolute_gap=1.0))
        found = search.run(first.lower, first.upper)
        if found.status is Status.UNBOUNDED:
            end.verdict = found.status
        if found.values is None:
            return optimum
        return Plan(first.cleaned(found.values), optimum.cost + float(self._extra @ found.values))

"""Plans that are proven to be within a budget, without operating them.

Cost is convex, so a mix of priced plans is feasible and costs at most the mix of their costs. That holds for plans
beyond the budget too. And a change that tightens no row of any scenario, such as more of most capacities, costs at
most its price.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.free_capacity import tightened_by
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.lp.branching import Search
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.result import Extreme
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver

_DIRECTION_FIRST = 1e4


class Hull:
    """Its columns are x, the rise and the fall of x from the mix, and the share of each priced plan."""

    def __init__(self, level: LevelSet) -> None:
        problem, risk, self._inside = level.evaluator.problem, level.risk, level.inside
        self._first, self._room = problem.first_stage, level.budget.total - level.inside.cost
        self._cost = self._first.cost @ problem.nominal_features
        overruns = level.evaluator.overruns(level.scenarios, self._inside.x)[1].T

        def dearest(overrun: Floats) -> float:
            return risk.value(overrun + risk.baseline) if overrun.any() else 0.0

        self._prices = np.array(
            [s * c + dearest(s * own) for s in (1, -1) for c, own in zip(self._cost, overruns, strict=True)]
        )
        tables = level.scenarios, level.also_feasible
        self._most = np.where(np.concatenate([tightened_by(s, problem, *tables) for s in (1, -1)]), 0.0, np.inf)
        self._priced: list[Extreme] = []
        self._solver = linear_solver()
        self.add([self._inside])

    def add(self, plans: Sequence[Extreme]) -> None:
        self._priced += plans
        first, size, count = self._first, len(self._cost), len(self._priced)
        # From the inside plan, so that no large numbers cancel.
        steps = np.array([plan.x - self._inside.x for plan in self._priced]).T
        self._extra = np.r_[np.zeros(size), self._prices, [plan.cost - self._inside.cost for plan in self._priced]]
        one, shares = sparse.eye_array(size), np.r_[np.zeros(3 * size), np.ones(count)]
        matrix = sparse.vstack(
            [
                sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), 2 * size + count))]),
                sparse.hstack([one, -one, one, sparse.csr_array(-steps)]),
                sparse.csr_array([shares, self._extra]),
            ]
        )
        bounds = np.r_[first.lower, np.zeros(2 * size + count)], np.r_[first.upper, self._most, np.ones(count)]
        sides = (
            np.r_[first.row_lower, self._inside.x, 1, -np.inf],
            np.r_[first.row_upper, self._inside.x, 1, self._room],
        )
        self._solver.load(Program.of(self._extra, bounds, matrix, sides))

    def least(self, direction: Floats, seconds: float) -> Extreme:
        """Its cost is an upper bound."""
        first, size = self._first, max(abs(float(direction @ self._inside.x)), 1.0)
        aim = np.pad(direction, (0, len(self._extra) - len(direction))) * _DIRECTION_FIRST / size
        self._solver.set_costs(aim + self._extra / max(self._room, 1e-6), 0.0)
        options = SolveOptions(gap=0.0, absolute_gap=1.0, time_limit=seconds)
        found = Search(self._solver, first.unit_size, self._cost, options).run(first.lower, first.upper)
        if found.values is None:
            return Extreme(found.status, self._inside.x, self._inside.cost)
        cost = self._inside.cost + float(self._extra @ found.values)
        return Extreme(Status.OPTIMAL, first.cleaned(found.values), cost)

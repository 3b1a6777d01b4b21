"""The master that proves outer ends, and proposes the plans that are worth pricing.

Besides the pool's cuts it holds guesses: cuts from a few scenarios that stand for all. They steer, and prove nothing.
"""

import math
from contextlib import suppress

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.bracketing.allowance import Allowance, seconds_to_steer
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.decomposition.master import Master
from hedgeplan.lp.branching import Search
from hedgeplan.lp.program import Failure, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.recourse.feasibility import FeasibilityCut

_PULL = 0.1
"""What a change of one in the outlay on any variable counts as, in a proposal's cost."""
_SLACK = 0.03
"""How far above the budget the pool may price a solution, as a share of epsilon."""
_ROUNDS_OF_GRACE = 12
_MOST_ROUNDS = 8
"""Of asking the pool, for a proposal."""


class Steering(Master):
    """Its further columns are each variable's distance from the inside plan, and the extra cost, as guessed."""

    def __init__(self, level: LevelSet, allowance: Allowance) -> None:
        problem, self._inside, self._allowance = level.evaluator.problem, level.inside, allowance
        self._forbidden = 0
        super().__init__(problem, level.risk, level.pool)
        self._budget, size, known = level.budget, len(self._cost), self._solver.program()
        self._totals = np.r_[self._cost, np.ones(self._groups)]
        one, centre = sparse.eye_array(size, len(self._totals)), self._inside.x
        distance, totals = sparse.eye_array(size, size + 1), sparse.csr_array([self._totals] * 2)
        rows = [[known.matrix, None], [one, -distance], [-one, -distance]]
        rows += [
            [totals, sparse.csr_array(([-1.0], ([0], [size])), (2, size + 1))],
            [sparse.csr_array((1, len(self._totals))), None],
        ]
        upper = np.r_[centre, -centre, np.array([self._inside.cost, self._budget.limit]) - self._constant, np.inf]
        self._solver.load(
            Program.of(
                np.pad(known.cost, (0, size + 1)),
                (np.r_[known.lower, np.zeros(size), -np.inf], np.r_[known.upper, np.full(size + 1, np.inf)]),
                sparse.block_array(rows),
                (np.r_[known.row_lower, np.full(len(upper), -np.inf)], np.r_[known.row_upper, upper]),
            )
        )
        self._removable = np.r_[self._removable, np.zeros(len(upper), dtype=bool)]
        self._target_row, self._extra_column = len(self._removable) - 1, len(self._totals) + size
        # A variable without a price of its own is as hard to move as all of it is worth epsilon.
        idle = self._budget.epsilon / np.maximum(np.abs(centre), 1.0)
        self._pull = _PULL * np.where(problem.unit_costs > 0, problem.unit_costs, idle)
        self._width = self._extra_column + 1
        self.learn(centre)

    def forbid(self, cut: FeasibilityCut) -> None:
        self._forbidden += 1
        super().forbid(cut)

    def guess(self, x: Floats, cost: float, slope: Floats) -> None:
        row = np.r_[slope, np.zeros(self._width - len(x) - 1), -1.0]
        self._add(row[None, :], np.array([slope @ x - cost + self._inside.cost]), removable=True)

    def bound(
        self, direction: Floats, first: FirstStage, rounds: int, useful: float, *, guessing: bool = False
    ) -> float:
        """No plan within the budget has a lower `direction'x`. That holds after any number of rounds.

        A bound that a few rounds have not raised above `useful` is given up.
        """
        self._prepare(np.pad(direction, (0, self._width - len(direction))), math.inf, guessing=guessing)
        self._solver.set_bounds(np.arange(len(direction)), *first.near_bounds)
        bound = -math.inf
        with suppress(Failure):  # One end is then wider, and the others go on.
            for done in range(rounds + 1):
                self._spend()
                if self._solver.solve() is not Status.OPTIMAL:
                    break
                bound = self._solver.objective
                is_hopeless = done >= _ROUNDS_OF_GRACE and bound <= useful
                if done == rounds or is_hopeless or not self._cut_off(self._solver.values()):
                    break
        return bound

    def proposal(self, direction: Floats, first: FirstStage, target: float, *, guessing: bool = True) -> Floats | None:
        """A plan that reaches the target, seems cheap and changes little else, if any seems within the budget.

        Unless `guessing`, it is one that `bound` could have found, whose units need not be whole.
        """
        self._solver.set_row(self._target_row, direction)
        self._prepare(np.r_[self._totals * (not guessing), self._pull, guessing], target, guessing=guessing)
        rounds = iter(range(_MOST_ROUNDS))

        def cut_off(values: Floats, _: float) -> bool:
            self._spend()
            return next(rounds, None) is not None and self._cut_off(
                values, values[-1] + self._inside.cost if guessing else math.inf
            )

        self._spend()
        options = SolveOptions(absolute_gap=self._budget.epsilon / 2, time_limit=self._allowance.patience)
        search = Search(self._solver, first.unit_size * guessing, self._cost, options, cut_off=cut_off)
        with suppress(Failure):
            if (values := search.run(first.lower, first.upper).values) is not None:
                return first.cleaned(values)
        return None

    def _prepare(self, cost: Floats, target: float, *, guessing: bool) -> None:
        for cut in self._pool.feasibility_cuts[self._forbidden :]:
            self.forbid(cut)
        with suppress(Failure):
            self._forget_idle_cuts()
        most = self._budget.limit - self._inside.cost if guessing else np.inf
        self._solver.set_bounds(np.array([self._extra_column]), np.array([-np.inf]), np.array([most]))
        self._solver.set_row_limit(self._target_row, target)
        self._solver.set_costs(cost, 0.0)

    def _cut_off(self, values: Floats, hoped: float = math.inf) -> bool:
        """Adds the pool's cuts, if it prices the solution well above the budget or above what was hoped."""
        values = values[: len(self._totals)]
        slack = min(hoped, self._budget.limit) + _SLACK * self._budget.epsilon - self._constant - self._totals @ values
        return self._separation(lambda *_: slack)(values, 0.0)

    def _spend(self) -> None:
        self._allowance.spend(seconds_to_steer(len(self._cost), len(self._pool.owners)))

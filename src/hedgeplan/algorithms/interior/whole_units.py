"""Whole units: relax, round, solve for the rest, and branch only while the gap is open."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.interior.diagnosis import Unbounded, solved
from hedgeplan.algorithms.interior.loop import Found, Run, Tolerance
from hedgeplan.algorithms.interior.point import Conflict
from hedgeplan.algorithms.interior.program import BlockProgram, StagedProgram
from hedgeplan.arrays import Floats
from hedgeplan.lp.branching import whole_bounds
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.lp.tree_search import Fraction, branch_and_bound

_NEARLY_WHOLE = 1e-6
_SHARE_OF_THE_GAP = 0.25
"""For each solve. The rest is left for rounding."""


class WholeUnits:
    """A conflict is raised only if fractions of units would not help either."""

    def __init__(self, program: StagedProgram, unit_size: Floats, tolerance: Tolerance, run: Run) -> None:
        self._program, self._tolerance, self._run = program, tolerance, run
        self._size = unit_size
        self._best, self._tried, self._is_root = Found(), set[bytes](), True

    def search(self) -> Found:
        lower, upper = whole_bounds(self._program.plan.lower, self._program.plan.upper, self._size)
        if (lower > upper).any():
            return Found(Status.INFEASIBLE)
        if not self._size[lower < upper].any():
            return solved(self._within(lower, upper), self._tolerance, self._run)
        try:
            outcome = branch_and_bound(self._relax, self._size, lower, upper, self._tolerance)
        except Unbounded:  # In fractions of units. In whole ones there may be no plan at all.
            costless = self._program.changed(replace(self._program.plan, cost=0 * lower), _without_cost)
            if (found := WholeUnits(costless, self._size, lambda _: 1.0, self._run).search()).plan:
                raise
            return Found(found.status)
        assert outcome is not None
        found = Found(outcome.status, self._best.plan, outcome.bound)
        return replace(found, status=Status.OPTIMAL) if found.is_within(self._tolerance) else found

    def _relax(self, lower: Floats, upper: Floats, cutoff: float) -> tuple[Outcome, Fraction | None]:
        is_root, self._is_root = self._is_root, False
        if not is_root and self._run.iterations > self._run.patience:
            return Outcome(Status.PRECISION_LIMIT), None
        try:
            relaxed = self._solve(lower, upper)
        except Conflict:
            if is_root:
                raise
            return Outcome(Status.INFEASIBLE), None
        if relaxed.plan is None or relaxed.bound >= cutoff:
            return Outcome(relaxed.status, bound=relaxed.bound), None
        x, is_open = relaxed.plan.x, (self._size > 0) & (lower < upper)
        size = np.where(is_open, self._size, 1.0)
        nearest, up = (
            np.where(is_open, units * size, x) for units in (np.round(x / size), np.ceil(x / size - _NEARLY_WHOLE))
        )
        if (nearest == x).all():
            self._best.offer(relaxed.plan)
        for whole in (nearest, up):  # Too much capacity is seldom infeasible, and too little often.
            units = (whole[self._size > 0] + 0.0).tobytes()
            if not (self._is_closed(relaxed.bound) or self._run.limit() or units in self._tried):
                self._tried.add(units)
                with suppress(Conflict):
                    self._best.offer(self._solve(np.where(is_open, whole, lower), np.where(is_open, whole, upper)).plan)
        status = self._run.limit() or relaxed.status
        if self._is_closed(relaxed.bound):
            return Outcome(Status.OPTIMAL, self._best.cost, relaxed.bound), None
        if not is_open.any():
            return Outcome(
                Status.PRECISION_LIMIT if status is Status.OPTIMAL else status, self._best.cost, relaxed.bound
            ), None
        j = int(np.argmax(np.where(is_open, np.abs(nearest - x) / size, -1.0)))
        return Outcome(status, self._best.cost, relaxed.bound), Fraction(j, x[j])

    def _is_closed(self, bound: float) -> bool:
        return self._best.cost < math.inf and replace(self._best, bound=bound).is_within(self._tolerance)

    def _solve(self, lower: Floats, upper: Floats) -> Found:
        return solved(self._within(lower, upper), lambda cost: _SHARE_OF_THE_GAP * self._tolerance(cost), self._run)

    def _within(self, lower: Floats, upper: Floats) -> StagedProgram:
        return replace(self._program, plan=replace(self._program.plan, lower=lower, upper=upper))


def _without_cost(block: BlockProgram) -> BlockProgram:
    return replace(block, cost=0 * block.cost)

"""Whole units: relax, round, solve for the rest, and branch only while the gap is open."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hedgeplan.algorithms.interior.diagnosis import Unbounded, solved
from hedgeplan.algorithms.interior.feasible_plan import Plan, Shelf
from hedgeplan.algorithms.interior.formulation import Formulation
from hedgeplan.algorithms.interior.loop import Found, Run, Tolerance
from hedgeplan.algorithms.interior.point import Conflict
from hedgeplan.algorithms.interior.program import BlockProgram, StagedProgram, rows_hold, thread_pools
from hedgeplan.algorithms.interior.unlimited import Unlimited
from hedgeplan.arrays import Floats
from hedgeplan.lp.branching import whole_bounds
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.lp.tree_search import Fraction, branch_and_bound

_NEARLY_WHOLE = 1e-6
_SHARE_OF_THE_GAP = 0.25
"""For each solve. The rest is left for rounding."""


def in_whole_units(formulation: Formulation, tolerance: Tolerance, run: Run) -> Found:
    """Raises `Conflict` or `Unbounded` if there is no optimum."""
    unlimited = Unlimited(formulation.program, formulation.unit_size)
    with thread_pools().limit(limits=1), np.errstate(all="ignore"):
        found = WholeUnits(unlimited.program, formulation.unit_size, tolerance, run).search()
    return replace(found, plan=found.plan and replace(found.plan, x=unlimited.raised(found.plan)))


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
            costless = self._program.changed(replace(self._program.plan, cost=np.zeros_like(lower)), _without_cost)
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
        units = x / np.where(is_open, self._size, 1.0)
        # Too much capacity is seldom infeasible, and too little often.
        nearest, up = (np.where(is_open, self._size * n, x) for n in (np.round(units), np.ceil(units - _NEARLY_WHOLE)))
        self._best.offer(self._with_same_dispatch(relaxed.plan, up))
        for whole in (nearest, up):
            key = (whole[self._size > 0] + 0.0).tobytes()
            if not (self._is_closed(relaxed.bound) or self._run.limit() or key in self._tried):
                self._tried.add(key)
                with suppress(Conflict):
                    self._best.offer(self._solve(np.where(is_open, whole, lower), np.where(is_open, whole, upper)).plan)

        outcome = Outcome(Status.OPTIMAL, self._best.cost, relaxed.bound)
        if self._is_closed(relaxed.bound):
            return outcome, None
        if not is_open.any():
            return replace(outcome, status=self._run.limit() or Status.PRECISION_LIMIT), None
        j = int(np.argmax(np.where(is_open, np.abs(np.round(units) - units), -1.0)))
        return replace(outcome, status=self._run.limit() or relaxed.status), Fraction(j, x[j])

    def _with_same_dispatch(self, plan: Plan, x: Floats) -> Plan | None:
        """If it still holds. This takes no solve, so it gives a plan at a limit too."""
        program, rows = self._program, self._program.plan
        holds = program.each(partial(_holds, x), program.blocks, plan.shelves)
        if all(holds) and rows_hold([(rows.matrix, x)], rows.row_lower, rows.row_upper):
            return replace(plan, x=x, cost=plan.cost + float(rows.cost @ (x - plan.x)))
        return None

    def _is_closed(self, bound: float) -> bool:
        return self._best.cost < math.inf and replace(self._best, bound=bound).is_within(self._tolerance)

    def _solve(self, lower: Floats, upper: Floats) -> Found:
        return solved(self._within(lower, upper), lambda cost: _SHARE_OF_THE_GAP * self._tolerance(cost), self._run)

    def _within(self, lower: Floats, upper: Floats) -> StagedProgram:
        return replace(self._program, plan=replace(self._program.plan, lower=lower, upper=upper))


def _without_cost(block: BlockProgram) -> BlockProgram:
    return replace(block, cost=0 * block.cost)


def _holds(x: Floats, block: BlockProgram, shelf: Shelf) -> bool:
    return block.is_met_by(x, shelf.arrays["y"])

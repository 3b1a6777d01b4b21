"""Capacities that cost nothing and can only help, such as vehicles in a model that does not price them.

They are arbitrary at an optimum. Left low, they would show up as false shortages in simulation.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.deadline import no_time_limit
from hedgeplan.lp.branching import BranchAndBound, whole_bounds
from hedgeplan.lp.program import Program
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.formulas import is_zero
from hedgeplan.problem.two_stage import FAR, FirstStage, TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios


def tightened_by(sign: int, problem: TwoStageProblem, *tables: Scenarios | None, among: Bools | bool = True) -> Bools:
    """The variables whose rise, or fall if `sign` is -1, tightens a row in one of these scenarios."""
    found = np.zeros(len(problem.first_stage.names), dtype=bool)
    for table in filter(None, tables if np.any(among) else ()):
        for columns in Evaluator(problem).of_batches(table, partial(_tightening, sign, among & ~found)):
            found[columns] = True
    return found


def _tightening(sign: int, among: Bools, batch: Batch) -> Ints:
    block, matrix = batch.block, batch.block.technology
    entries = np.flatnonzero(among[matrix.columns])
    values, rows = sign * (matrix.values[entries] @ batch.features), matrix.rows[entries]
    tightens = ((values > 0).any(axis=1) & block.has_upper[rows]) | ((values < 0).any(axis=1) & block.has_lower[rows])
    return np.unique(matrix.columns[entries[tightens]])


class FreeCapacity:
    def __init__(self, problem: TwoStageProblem, *tables: Scenarios | None) -> None:
        """A capacity must be free in all of these scenarios."""
        first = problem.first_stage
        is_choice = first.upper - first.lower <= first.unit_size
        self._first = first
        costless = is_zero(first.cost) & np.isfinite(first.upper) & ~is_choice
        self._free: Bools = costless & ~tightened_by(1, problem, *tables, among=costless)
        self._linked = np.bincount(first.matrix.indices, np.abs(first.matrix.data), len(first.names)) > 0

    def fixed(self, unless: Bools | bool = False) -> FirstStage:
        """The first stage with those that no row links to others fixed at their greatest size."""
        first = self._first
        lower, upper = whole_bounds(first.lower, first.upper, first.unit_size)
        fixed = self._free & ~self._linked & (lower <= upper) & (upper <= FAR) & np.logical_not(unless)
        return replace(first, lower=np.where(fixed, upper, first.lower), upper=np.where(fixed, upper, first.upper))

    def raised(self, x: Floats) -> Floats:
        """The same plan, with all of them as large as the first stage allows."""
        first = self._first
        if not self._free.any():
            return x
        cost, upper = -self._free.astype(float), np.where(self._free, first.upper, x)
        solver = linear_solver()
        solver.load(Program.of(cost, (x, upper), first.matrix, (first.row_lower, first.row_upper)))
        with no_time_limit():
            outcome = BranchAndBound(solver, first.unit_size * self._free, cost, SolveOptions(gap=0.0)).run(x, upper)
        return x if outcome.values is None else first.cleaned(np.where(self._free, outcome.values, x))

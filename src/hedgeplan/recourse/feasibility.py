"""How far a block is from feasible, and the cut that says so.

A phase-one program always yields a cut, where HiGHS may have no dual ray to give.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import Basis, linear_solver
from hedgeplan.problem.blocks import Block

TOLERANCE = 1e-6
"""Scaled rows that are missed by this much in all count as met: the master is no more exact than that."""


@dataclass(frozen=True, eq=False)
class FeasibilityCut:
    """Every feasible plan has `slope'x + intercept <= 0`."""

    slope: Floats
    intercept: float
    origin: str = ""
    """The scenario and constraints behind it, for a person."""


@dataclass(frozen=True, eq=False)
class Violation:
    cut: FeasibilityCut
    size: float
    conflict: tuple[str, ...]
    """Rows that cannot all hold."""
    widened: Program | None
    """The block, with its rows moved just far enough to be feasible. It stays in its worker."""

    def is_within(self, x: Floats, rounding: Floats | float) -> bool:
        """Whether the plan would do, had it not been rounded by up to that much."""
        slope = self.cut.slope
        return self.size <= TOLERANCE or bool(slope @ x + self.cut.intercept <= np.sum(np.abs(slope) * rounding))


def elastic(program: Program) -> tuple[Program, sparse.csc_array]:
    """The program that minimises the violation of the rows, and its columns for that."""
    slack = sparse.eye_array(len(program.row_lower), format="csc")
    sides = slack[:, np.isfinite(program.row_lower)], -slack[:, np.isfinite(program.row_upper)]
    slacks = sparse.hstack(sides, format="csc")
    count = slacks.shape[1]
    bounds = np.r_[program.lower, np.zeros(count)], np.r_[program.upper, np.full(count, np.inf)]
    cost = np.r_[np.zeros(len(program.cost)), np.ones(count)]
    matrix = sparse.hstack([program.matrix, slacks], format="csc")
    return Program.of(cost, bounds, matrix, (program.row_lower, program.row_upper)), slacks


class PhaseOne:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._solver = linear_solver()
        self._basis: Basis | None = None

    def violation(self, x: Floats, features: Floats) -> Violation:
        block = self._block
        height, width = len(block.rows), len(block.columns)
        technology, recourse = (
            sparse.csc_array((matrix.values @ features, (matrix.rows, matrix.columns)), shape=(height, columns))
            for matrix, columns in ((block.technology, len(x)), (block.recourse, width))
        )
        lower, upper = block.lower @ features, block.upper @ features
        row_lower, row_upper = (side @ features - technology @ x for side in (block.row_lower, block.row_upper))
        program = Program.of(block.cost @ features, (lower, upper), recourse, (row_lower, row_upper))

        relaxed, slacks = elastic(program)
        self._solver.load(relaxed, self._basis)
        if self._solver.solve() is not Status.OPTIMAL:  # The bounds of a column cross, whatever the plan.
            crossed = tuple(block.columns[j] for j in np.flatnonzero(lower > upper))
            return Violation(FeasibilityCut(np.zeros(len(x)), 1.0), np.inf, crossed, program)
        self._basis = self._solver.basis()

        duals, _ = self._solver.duals()
        slope = -(technology.T @ duals)
        size, steepest = self._solver.objective, np.abs(slope).max(initial=0.0)
        # A steep cut is not flattened: the master would no longer see that it rules this plan out.
        norm = steepest if TOLERANCE < steepest < 1 else 1.0
        moved = slacks @ self._solver.values()[width:]
        return Violation(
            FeasibilityCut(slope / norm, (size - slope @ x) / norm),
            size,
            conflict=tuple(block.called(block.rows[i]) for i in np.flatnonzero(np.abs(duals) > 1e-9)),
            widened=replace(program, row_lower=row_lower - moved.clip(0), row_upper=row_upper - moved.clip(None, 0)),
        )

"""The deviations d of the parameters for which some operation is feasible: a polyhedron, probed by linear programs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.analysis.flexibility.system import Rows
from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import Basis, linear_solver

NOISE = 1e-9
"""A sum that is this small beside its terms is zero."""


@dataclass(frozen=True, eq=False)
class Facet:
    """Every feasible deviation has `normal'd <= offset`. It is the sum of `rows`, each times its weight."""

    normal: Floats
    offset: float
    rows: Ints
    weights: Floats


class Region:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._solver = linear_solver()
        self._basis: Basis | None = None
        self._exits: dict[bytes, Facet | None] = {}

        # Most rows limit one variable, and the simplex method takes those faster as bounds.
        operation, width = rows.on_operation, rows.on_operation.shape[1]
        is_bound = (np.diff(operation.indptr) == 1) & ~rows.is_pushed & ~rows.is_equality
        self._kept, bounding = np.flatnonzero(~is_bound), np.flatnonzero(is_bound)
        bounding = bounding[np.argsort(rows.slack[bounding], kind="stable")]
        columns, signs = operation.indices[operation.indptr[bounding]], operation.data[operation.indptr[bounding]]
        self._lower, self._upper = np.full(width, -np.inf), np.full(width, np.inf)
        self._lower_row, self._upper_row = np.full(width, -1), np.full(width, -1)
        for sign, bound, row in ((-1, self._lower, self._lower_row), (1, self._upper, self._upper_row)):
            bounded, tightest = np.unique(columns[signs * sign > 0], return_index=True)
            row[bounded] = bounding[signs * sign > 0][tightest]
            bound[bounded] = sign * rows.slack[row[bounded]]
        self._others = rows[self._kept]
        self._operation = sparse.csc_array(self._others.on_operation)

    def contains(self, deviation: Floats) -> bool:
        shift = self._others.on_parameters @ deviation
        lower, upper = self._others.sides
        cost = np.zeros(len(self._lower))
        program = Program.of(cost, (self._lower, self._upper), self._operation, (lower - shift, upper - shift))
        self._solver.load(program, self._basis)
        status = self._solver.solve()
        self._basis = self._solver.basis()
        return status is Status.OPTIMAL

    def ratio(self, deviation: Floats) -> float:
        """How many times as far out as the region's boundary it is."""
        facet = self.exit(deviation)
        reach = math.inf if facet is None else facet.offset / float(facet.normal @ deviation)
        return 1 / reach if reach > 0 else math.inf

    def exit(self, direction: Floats) -> Facet | None:
        """Where the ray from the nominal point, which must be feasible, leaves the region."""
        if not direction.any():
            return None
        direction = direction / np.abs(direction / self.rows.unit).max()
        key = (np.round(direction / self.rows.unit, 12) + 0.0).tobytes()
        if key not in self._exits:
            self._exits[key] = self._exit(direction)
        return self._exits[key]

    def _exit(self, direction: Floats) -> Facet | None:
        push = product(self._others.on_parameters, direction)
        if not push.any():
            return None
        matrix = sparse.hstack([self._operation, sparse.csc_array(push[:, None] / np.abs(push).max())], format="csc")
        # The step may be negative, so that its bound takes no dual from the rows when the step is 0.
        cost, bounds = np.r_[np.zeros(len(self._lower)), -1.0], (np.r_[self._lower, -1.0], np.r_[self._upper, np.inf])
        self._solver.load(Program.of(cost, bounds, matrix, self._others.sides), self._basis)
        status = self._solver.solve()
        if status is Status.UNBOUNDED:
            return None
        if status is not Status.OPTIMAL:
            raise SolverError("HiGHS lost the nominal point of a flexibility problem. Check the units of the inputs.")
        self._basis = self._solver.basis()

        row_duals, column_duals = self._solver.duals()
        weights = np.zeros(len(self.rows))
        weights[self._kept] = -row_duals
        for sign, row in ((-1, self._lower_row), (1, self._upper_row)):
            resting = (sign * column_duals[:-1] < 0) & (row >= 0)
            weights[row[resting]] = np.abs(column_duals[:-1][resting])
        weights[~self.rows.is_equality & (weights < 0)] = 0.0
        weights[np.abs(weights) < NOISE * np.abs(weights).max()] = 0.0
        used = np.flatnonzero(weights)
        offset = float(self.rows.slack @ weights)
        return Facet(product(self.rows.on_parameters.T, weights), offset, used, weights[used])


def product(matrix: Floats | sparse.sparray, vector: Floats) -> Floats:
    """With exact zeros where terms cancel."""
    result = matrix @ vector
    return np.where(np.abs(result) > NOISE * (abs(matrix) @ np.abs(vector)), result, 0.0)

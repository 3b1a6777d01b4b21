"""A linear program as plain arrays, and how a solve of it can end."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import SolverError


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    PRECISION_LIMIT = "precision_limit"


@dataclass(frozen=True, eq=False)
class Sparsity:
    """Where a matrix has entries, column by column."""

    starts: Ints
    rows: Ints

    @classmethod
    def of(cls, rows: Ints, columns: Ints, width: int) -> "Sparsity":
        """From entries that are sorted by column."""
        return cls(np.searchsorted(columns, np.arange(width + 1)).astype(np.int32), rows.astype(np.int32))


@dataclass(frozen=True, eq=False)
class Program:
    """min cost'v + offset, with lower <= v <= upper and row_lower <= A v <= row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    sparsity: Sparsity
    values: Floats
    offset: float = 0.0

    @classmethod
    def of(
        cls,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        matrix: sparse.sparray,
        row_bounds: tuple[Floats, Floats],
        offset: float = 0.0,
    ) -> "Program":
        columns = sparse.csc_array(matrix)
        sparsity = Sparsity(columns.indptr.astype(np.int32), columns.indices.astype(np.int32))
        return cls(cost, *bounds, *row_bounds, sparsity, columns.data.astype(float), offset)

    @property
    def matrix(self) -> sparse.csc_array:
        shape = (len(self.row_lower), len(self.cost))
        return sparse.csc_array((self.values, self.sparsity.rows, self.sparsity.starts), shape=shape)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`values` is None, and `objective` infinite, if no feasible point is known."""

    status: Status
    objective: float = math.inf
    bound: float = -math.inf
    values: Floats | None = None


class Failure(SolverError):
    """The solver found no answer to `program` by any of its methods."""

    def __init__(self, message: str, program: Program) -> None:
        super().__init__(message)
        self.program = program

    def __reduce__(self) -> tuple[type, tuple[str, Program]]:
        """From a worker to the process that saves the program."""
        return type(self), (str(self), self.program)

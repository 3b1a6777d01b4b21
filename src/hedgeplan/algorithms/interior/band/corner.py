"""Dense matrices: a Cholesky factor that tolerates dependent rows, and the last stage of an elimination."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from hedgeplan.arrays import Floats
from hedgeplan.errors import SolverError

SHIFTS = 10.0 ** np.arange(-15.6, 0, 1.3)


class Breakdown(SolverError):
    """A matrix is not positive semidefinite, not even nearly."""


def cholesky(matrix: Floats, diagonal: Floats) -> Floats:
    """The lower factor, from the upper triangle. Dependent rows need a shift: the least share of `diagonal` that does.

    That is the diagonal before any elimination, since rounding errors are in proportion to it.
    """
    for shift in SHIFTS:
        factor, failed = lapack.dpotrf((matrix + np.diag(shift * diagonal)).T, lower=1, overwrite_a=1)
        if not failed:
            return factor
    raise Breakdown("The interior-point method lost all digits in its linear system.")


def forward(factor: Floats, rhs: Floats) -> Floats:
    return solve_triangular(factor, rhs, lower=True, check_finite=False) if len(factor) else rhs


def backward(factor: Floats, rhs: Floats) -> Floats:
    return solve_triangular(factor, rhs, lower=True, trans="T", check_finite=False) if len(factor) else rhs


class Corner:
    """Eliminates N from [N B; B' C], of which it reads the upper triangle. `diagonal` is that of N, as `cholesky`'s."""

    def __init__(self, matrix: Floats, diagonal: Floats) -> None:
        self._rows = rows = len(diagonal)
        self._factor = cholesky(matrix[:rows, :rows], diagonal)
        self._reach = forward(self._factor, matrix[:rows, rows:])
        rest = np.triu(matrix[rows:, rows:])
        self.schur = self._reach.T @ self._reach - rest - np.triu(rest, 1).T
        """B' N^-1 B - C"""

    def reduce(self, rhs: Floats) -> Floats:
        """From (r, s) to  s - B' N^-1 r."""
        self._half = forward(self._factor, rhs[: self._rows])
        return rhs[self._rows :] - self._reach.T @ self._half

    def expand(self, x: Floats) -> Floats:
        """(-N^-1 (r + B x), x), for the last r that was reduced."""
        return np.concatenate([-backward(self._factor, self._half + self._reach @ x), x])

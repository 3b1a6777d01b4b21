"""The Newton equations, once the slacks and their multipliers are eliminated with the weights D = z / s:

    G'DG dv + E'dm = dual,    E dv = primal,    for v = (x, each block's y).

A block eliminates its y, which is diagonal, and then its rows, which are a band. That leaves its Schur complement on
the plan. `reduce` does the same to a right-hand side, and `expand` goes back once the plan's step is known.
The *border* of a piece of a block is the rows that it shares, and then the plan.
"""

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.band.cholesky import BandCholesky
from hedgeplan.algorithms.interior.band.corner import backward, cholesky, forward
from hedgeplan.algorithms.interior.band.pattern import Pattern
from hedgeplan.algorithms.interior.band.segments import NoNarrowBand, Segments
from hedgeplan.algorithms.interior.standard_form import BlockForm, PlanForm, compact
from hedgeplan.arrays import Floats, Ints, sums


class BlockSystem:
    """With H the sum of the weights of each variable's bounds, and F = H^-1 Gy'D Gx, the band is [N B; B' 0] with

        N = A H^-1 A',    B = T - A F.

    Each of its entries is a constant times one number of H^-1 or of F, so the pattern is worked out only once.
    """

    def __init__(self, form: BlockForm, segments: Segments) -> None:
        self._form, size, plan_size = form, len(form.cost), len(form.plan_columns)
        self.free = np.flatnonzero(np.bincount(form.bounded, minlength=size) == 0)
        by_variable = sparse.csr_array(form.G[:, :size].T)
        meetings = np.bincount(form.A.indices, minlength=size) + np.diff(by_variable.indptr)
        if not segments.is_narrow or meetings @ meetings > 1e7 + 100 * meetings.sum():
            raise NoNarrowBand
        on_plan = sparse.csr_array(sparse.diags_array(1.0 * form.sign) @ form.G[:, size:])
        self._plan_bounds(by_variable, on_plan)

        entries = sparse.coo_array(on_plan)
        width = max(plan_size, 1)
        places, place = np.unique(form.bounded[entries.row] * np.int64(width) + entries.col, return_inverse=True)
        self._follower, followed = (part.astype(np.int32) for part in np.divmod(places, width))
        self._pulls = compact(sparse.csr_array((entries.data, (place, entries.row)), (len(places), len(form.h))))
        self._follows = sparse.coo_array((np.zeros(len(places)), (self._follower, followed)), (size, plan_size))

        A, T, rows = sparse.csc_array(form.A), sparse.coo_array(form.T), len(form.b)
        column, one, other = _pairs(A.indptr, with_itself=True)
        moved = sparse.coo_array(A[:, self._follower])
        self.pattern = Pattern(
            segments,
            plan_size,
            rows=np.r_[A.indices[one], moved.row, T.row],
            columns=np.r_[A.indices[other], rows + followed[moved.col], rows + T.col],
            sources=np.r_[
                segments.of_column[column], segments.of_column[self._follower[moved.col]], segments.of_row[T.row]
            ].astype(np.int32),
        )
        order = self.pattern.order
        del self.pattern.order
        self._constants = np.r_[A.data[one] * A.data[other], -moved.data, T.data][order]
        self._numbers = np.r_[column, size + moved.col, np.full(T.nnz, size + len(places))][order].astype(np.int32)
        self._band = BandCholesky(self.pattern)
        self.shared_slots = shared = self.pattern.dense * segments.is_open
        self.shared_places = self.pattern.dense_places if shared else np.zeros(0, dtype=int)
        """Of the shared rows in the border, which has padding between them."""
        self._plan = slice(shared, None)

    def factor(self, weights: Floats, free_weights: Floats) -> tuple[Floats, Floats]:
        """Returns the Schur complement, and the diagonal of the shared rows. A free variable is lent a weight."""
        total = sums(self._form.bounded, weights, len(self._form.cost))
        total[self.free] = free_weights
        self._inverse = inverse = 1 / total
        self._follows.data = inverse.take(self._follower) * (self._pulls @ weights)
        self._follows_transposed = self._follows.T
        entries = np.concatenate([inverse, self._follows.data, [1.0]])[self._numbers]
        entries *= self._constants
        schur, diagonal = self._band.factor(entries, self._form.A.power(2) @ inverse)
        variable, one, other = self._bound_pairs
        pair_weights = weights.take(one) * inverse.take(variable) * weights.take(other)
        on_plan = schur[self._plan, self._plan]
        on_plan += np.reshape(self._bound_products @ pair_weights, on_plan.shape)
        return schur, diagonal

    def reduce(self, dual: Floats, primal: Floats | float) -> Floats:
        """`dual` is for y and then x. Returns the block's part of the right-hand side of the border."""
        dual, on_plan = np.split(dual, [len(self._inverse)])
        self._alone = self._inverse * dual
        border = -self._band.reduce(self._form.A @ self._alone - primal)
        border[self._plan] += on_plan - self._follows_transposed @ dual
        return border

    def expand(self, border: Floats) -> tuple[Floats, Floats]:
        """The steps of (y, x) and of the multipliers. `border` has minus those of the shared rows, and that of x."""
        dm, dx = self._band.expand(-border), border[self._plan]
        dv = np.empty(len(self._inverse) + len(dx))
        dy, dv[len(self._inverse) :] = dv[: len(self._inverse)], dx
        np.multiply(self._inverse, self._form.A.T @ dm, out=dy)
        np.subtract(self._alone, dy, out=dy)
        dy -= self._follows @ dx
        return dv, dm

    def _plan_bounds(self, by_variable: sparse.csr_array, on_plan: sparse.csr_array) -> None:
        """Gx'D Gx - F'H F would cancel. It is also the sum of d_i d_k / H g g' over the pairs of bounds i and k of each
        variable, where g is how the distance between the two depends on the plan.
        """
        variable, one, other = _pairs(by_variable.indptr, with_itself=False)
        one, other = by_variable.indices[one], by_variable.indices[other]
        distances = on_plan[one] - on_plan[other]
        depends = np.diff(distances.indptr) > 0
        self._bound_pairs, distances = (variable[depends], one[depends], other[depends]), distances[depends]
        pair, first, second = _pairs(distances.indptr, with_itself=True)
        is_mirrored, size = first != second, on_plan.shape[1]
        pair, first, second = (
            np.r_[pair, pair[is_mirrored]],
            np.r_[first, second[is_mirrored]],
            np.r_[second, first[is_mirrored]],
        )
        places = distances.indices[first] * np.int64(size) + distances.indices[second]
        products = distances.data[first] * distances.data[second]
        self._bound_products = sparse.coo_array(
            (products, (places.astype(np.int32), pair)), (size**2, distances.shape[0])
        )


class PlanSystem:
    """Dense. The equalities are added to the matrix too, since they may be all that holds a variable."""

    def __init__(self, form: PlanForm, schur: Floats, weights: Floats, free_weights: Floats) -> None:
        """A variable that has no weight at all is lent its `free_weights`."""
        self._open = np.flatnonzero(form.is_open)
        matrix = schur + (form.G.T @ sparse.diags_array(weights) @ form.G).toarray()
        matrix += np.diag(free_weights * (matrix.diagonal() <= 0))
        matrix, self._E = matrix[np.ix_(self._open, self._open)], form.E[:, self._open].toarray()
        self._penalties = 1 / (self._E**2 @ (1 / matrix.diagonal()))
        matrix += self._E.T @ (self._penalties[:, None] * self._E)
        self._factor = cholesky(matrix, matrix.diagonal())
        self._reach = forward(self._factor, self._E.T)
        gram = self._reach.T @ self._reach
        self._equalities = cholesky(gram, gram.diagonal())

    def solve(self, dual: Floats, primal: Floats | float) -> tuple[Floats, Floats]:
        """The steps of x and of the multipliers."""
        half = forward(self._factor, dual[self._open] + self._E.T @ (self._penalties * primal))
        dm = backward(self._equalities, forward(self._equalities, self._reach.T @ half - primal))
        dx = np.zeros(len(dual))
        dx[self._open] = backward(self._factor, half - self._reach @ dm)
        return dx, dm


def _pairs(starts: Ints, *, with_itself: bool) -> tuple[Ints, Ints, Ints]:
    """Each two entries of one row of a compressed matrix, once: the row, and the positions of the two."""
    lengths = np.diff(starts)
    row = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    entry = np.arange(len(row), dtype=np.int32)
    partners = starts[1:][row] - entry - (not with_itself)
    one = np.repeat(entry, partners)
    offset = np.arange(len(one)) - np.repeat(np.cumsum(partners) - partners, partners)
    return row[one], one, (one + offset + (not with_itself)).astype(np.int32)

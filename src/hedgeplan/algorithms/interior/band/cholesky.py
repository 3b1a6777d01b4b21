"""The arithmetic: [N B; B' 0] is eliminated down to the Schur complement B' N^-1 B, for a positive semidefinite N.

1. The inner rows, front by front, in a batch of segments at once.
2. The separators, one after the other, which is a band.
3. The separator that closes the ring and the far rows, which are dense. In an open ring they and the last separator are
   shared, and so stay in the Schur complement, ahead of the columns of B.

The factor's part in the border is summed into the Schur complement at once and never kept, since it is most of the
numbers. A solve goes through the band twice in its place. Only upper triangles are filled in.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse
from scipy.linalg import blas, lapack

from hedgeplan.algorithms.interior.band.corner import SHIFTS, Corner, cholesky
from hedgeplan.algorithms.interior.band.pattern import Pattern
from hedgeplan.arrays import Bools, Floats

_NOT_ZERO = 1e-100
"""What dies away along the year must not end among the denormal numbers, which are slow."""


class BandCholesky:
    """It keeps its memory from one `factor` to the next."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = p = pattern
        self._inverses = [np.empty((p.count, panel.height, panel.height)) for panel in p.panels]
        self._reaches = [np.empty((p.count, panel.height, len(panel.rows))) for panel in p.panels]
        self._chain = _Chain(p.count, p.separator)

    def factor(self, values: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
        """From the pattern's entries and the diagonal of N. Returns B' N^-1 B, and the diagonal of the shared rows."""
        p = self._pattern
        size, separator = p.separator + p.border_nodes, p.separator
        diagonal, dense_diagonal = self._on_grid(diagonal)
        is_padding, is_dense_padding = diagonal == 0, dense_diagonal == 0
        is_padding[0, p.inner :] = False
        shape = diagonal.size, p.dense - p.far + p.border_nodes
        self._border = sparse.coo_array((values[p.border_entries], p.border_places), shape=shape)
        self._border_transposed = self._border.T

        grams: list[Floats] = [np.zeros((len(panel.border),) * 2, order="F") for panel in p.panels]
        self._chain.begin(size)
        numbers = np.empty((p.batch, p.numbers))
        for k, first in enumerate(range(0, p.count, p.batch)):
            batch, entries = slice(first, min(first + p.batch, p.count)), slice(*p.batch_starts[k : k + 2])
            panels = numbers[: batch.stop - first]
            panels.fill(0.0)
            np.add.at(panels.ravel(), p.places[entries], values[entries])
            self._eliminate_inner(panels, batch, diagonal[batch], is_padding[batch], grams)
            elements = panels[:, p.element.start : p.element.end].reshape(len(panels), 2 * separator, p.element.width)
            before = slice(p.inner, p.inner + separator)
            _diagonals(elements[:, :separator, :separator])[...] += is_padding[batch, before]
            for segment, element in enumerate(elements, first):
                self._chain.add(segment, element, diagonal[segment, before])

        corner = self._chain.end(is_open=p.is_open)
        corner[np.diag_indices(p.dense)] += is_dense_padding & (not p.is_open)
        np.add.at(corner, p.corner_places, values[p.batch_starts[-1] :])
        for panel, gram in zip(p.panels, grams, strict=True):
            corner[np.ix_(*[p.dense - p.far + panel.border] * 2)] -= gram
        self._corner = Corner(corner, dense_diagonal[: 0 if p.is_open else p.dense])
        return self._corner.schur, dense_diagonal[: p.dense * p.is_open]

    def reduce(self, rhs: Floats) -> Floats:
        """B' N^-1 rhs"""
        self._rhs, dense_rhs = self._on_grid(rhs)
        pushed = np.atleast_1d(self._border_transposed @ self._solve_band(self._rhs.copy()))
        pushed[: len(dense_rhs)] -= dense_rhs
        return self._corner.reduce(pushed)

    def expand(self, x: Floats) -> Floats:
        """N^-1 (rhs - B x), for the last `rhs` that was reduced."""
        p, border = self._pattern, self._corner.expand(x)
        band = self._solve_band(self._rhs - (self._border @ border).reshape(self._rhs.shape))
        solution = np.empty(p.size)
        solution[p.band_rows], solution[p.dense_rows] = band[p.band_places], border[p.dense_places]
        return solution

    def _on_grid(self, by_row: Floats) -> tuple[Floats, Floats]:
        """By segment and node, and for the dense rows."""
        p = self._pattern
        grid, dense = np.zeros((p.count, p.band_nodes)), np.zeros(p.dense)
        grid.ravel()[p.band_places], dense[p.dense_places] = by_row[p.band_rows], by_row[p.dense_rows]
        return grid, dense

    def _eliminate_inner(
        self, panels: Floats, batch: slice, diagonal: Floats, is_padding: Bools, grams: list[Floats]
    ) -> None:
        p = self._pattern
        shift = SHIFTS[0] * diagonal + is_padding
        for k, panel in enumerate(p.panels):
            height, rows = panel.height, len(panel.rows)
            matrices = panels[:, panel.start : panel.end].reshape(len(panels), height, panel.width)
            pivots, inverses = matrices[:, :, :height], self._inverses[k][batch]
            _diagonals(pivots)[...] += shift[:, panel.pivots]
            inverses[...] = pivots
            for segment, in_place in enumerate(inverses.transpose(0, 2, 1)):
                if lapack.dpotrf(in_place, 1, 1, 1)[1]:  # lower, clean, overwrite
                    in_place[...] = cholesky(pivots[segment], diagonal[segment, panel.pivots])
                lapack.dtrtri(in_place, 1, 0, 1)  # lower, no unit diagonal, overwrite
            reach = inverses.transpose(0, 2, 1) @ matrices[:, :, height:]
            self._reaches[k][batch] = reach[:, :, :rows]
            update = (reach[:, :, :rows].transpose(0, 2, 1) @ reach).ravel()
            np.subtract.at(panels.ravel(), p.updates[k][: len(update)], update)
            if len(panel.border):
                stacked = reach[:, :, rows:].reshape(-1, len(panel.border))
                blas.dsyrk(1.0, stacked.T, beta=1.0, c=grams[k], overwrite_c=1)

    def _solve_band(self, grid: Floats) -> Floats:
        """In place."""
        p = self._pattern
        before, after = slice(p.inner, p.inner + p.separator), slice(p.inner + p.separator, None)
        fronts = list(zip(p.panels, self._inverses, self._reaches, strict=True))
        for panel, inverses, reaches in fronts:
            grid[:, None, panel.pivots] = solved = grid[:, None, panel.pivots] @ inverses
            grid[:, panel.rows] -= (solved @ reaches)[:, 0]
        separators = self._chain.solve(grid[1:, before] + grid[:-1, after])
        grid[:, p.inner :] = 0.0
        grid[1:, before] = grid[:-1, after] = separators
        for panel, inverses, reaches in reversed(fronts):
            known = reaches @ grid.take(panel.rows, axis=1)[:, :, None]
            grid[:, panel.pivots, None] = inverses @ (grid[:, panel.pivots, None] - known)
        return grid.ravel()


class _Chain:
    """The separators in the order of time. That of segment 0 closes the ring, and is carried along with the border."""

    _pivot: Floats
    _border: Floats
    """Both are of the pending separator."""

    def __init__(self, segments: int, width: int) -> None:
        self._width = width
        self._band = np.zeros((2 * width + 1, segments * width), order="F")
        # Each separator's columns of the factor, as a view of LAPACK's band storage.
        strides = np.array([width * (2 * width + 1), 1, 2 * width]) * self._band.itemsize
        self._columns = as_strided(self._band, (segments, 2 * width, width), tuple(strides))

    def begin(self, border: int) -> None:
        self._corner = np.zeros((border, border), order="F")

    def add(self, segment: int, element: Floats, diagonal: Floats) -> None:
        """Eliminates the separator before this segment, and leaves the one after it pending."""
        w = self._width
        if not w:
            return
        before, after = element[:w], element[w:]
        pivot, border = after[:, w : 2 * w].copy(), after[:, w:] + _NOT_ZERO
        if segment == 0:
            self._corner[:w, :w], self._corner[:w, w:] = before[:, :w], before[:, 2 * w :]
            border[:, :w] = before[:, w : 2 * w].T
        else:
            self._border[:, w:] += before[:, 2 * w :]
            factor = cholesky(self._pivot + before[:, :w], diagonal)
            to_next = blas.dtrsm(1.0, factor, before[:, w : 2 * w].T, side=1, lower=1, trans_a=1)
            to_border = blas.dtrsm(1.0, factor, self._border.T, side=1, lower=1, trans_a=1, overwrite_b=1)
            self._columns[segment - 1, :w], self._columns[segment - 1, w:] = factor, to_next
            border[:, :w] = _NOT_ZERO
            pivot -= to_next @ to_next.T
            blas.dgemm(-1.0, to_border, to_next, beta=1.0, c=border.T, trans_b=1, overwrite_c=1)
            blas.dsyrk(-1.0, to_border, beta=1.0, c=self._corner, overwrite_c=1)
        self._pivot, self._border = pivot, border

    def end(self, *, is_open: bool) -> Floats:
        """What remains in the border. The pending separator closes the ring, or else comes first."""
        if (w := self._width) and is_open:
            return np.block([[self._pivot, self._border], [np.zeros((len(self._corner), w)), self._corner]])
        if w:
            self._corner[:w] += self._border
            self._corner[:w, :w] += self._pivot + self._border[:, :w].T
        return self._corner

    def solve(self, rhs: Floats) -> Floats:
        if not rhs.size:
            return rhs
        return lapack.dpbtrs(self._band[:, : rhs.size], rhs.ravel(), lower=1, overwrite_b=1)[0].reshape(rhs.shape)


def _diagonals(matrices: Floats) -> Floats:
    """A view that can be written to."""
    return np.einsum("sii->si", matrices)

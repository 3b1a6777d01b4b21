"""Time is cut into segments of a few steps, which form a ring, since stores end the year as they began it.

Each column belongs to one segment. A row is then one of three kinds:

- inner, if all its columns are in one segment, as for a nodal balance;
- a separator, if they are in two neighbours, as for the balance of a store in a segment's first step;
- far, if they are further apart, as for a yearly limit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hedgeplan.arrays import Bools, Ints
from hedgeplan.errors import SolverError

FAR = -1
_WIDEST = 3000
_FEWEST_STEPS, _MOST_STEPS, _ROWS_IN_A_SEGMENT = 8, 64, 300
"""Longer segments leave fewer separators, which are dense, but fill in more themselves."""


class NoNarrowBand(SolverError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "The model's constraints form no narrow band in time, which the interior-point method needs. "
            "Choose another solver.algorithm."
        )


@dataclass(frozen=True, eq=False)
class Segments:
    """Like rows have the same slot in every segment: first the inner slots, then those of the separator before it."""

    count: int
    inner_slots: int
    separator_slots: int
    of_column: Ints
    of_row: Ints
    """`FAR` for a far row."""
    slot: Ints
    """Of each row. Far rows are numbered among themselves."""
    is_open: bool = False
    """If these are only a piece of the ring. The separator after the last of them is then in the segment `count`."""

    @property
    def far_rows(self) -> int:
        return int(np.count_nonzero(self.of_row == FAR))

    @property
    def width(self) -> int:
        """How many rows are dense."""
        return self.separator_slots + self.far_rows

    @property
    def is_narrow(self) -> bool:
        return self.width <= _WIDEST and self.inner_slots <= 5 * _WIDEST


def cut(matrix: sparse.csr_array, steps: Ints | None, series: Ints | None) -> Segments:
    """`steps` is the time of each column, and rows of one `series` are alike. No row may be empty."""
    rows = matrix.shape[0]
    if steps is not None and series is not None:
        rows_in_a_step = max(rows / (1 + steps.max(initial=0)), 1)
        length = int(np.clip(_ROWS_IN_A_SEGMENT / rows_in_a_step, _FEWEST_STEPS, _MOST_STEPS))
        in_time = _segments(matrix, steps // length, series)
        if in_time.far_rows <= max(_ROWS_IN_A_SEGMENT, in_time.separator_slots):
            return in_time
        return min(in_time, cut(matrix, None, None), key=lambda segments: segments.width)
    return _segments(matrix, _without_time(matrix), np.zeros(rows, dtype=int))


def _segments(matrix: sparse.csr_array, of_column: Ints, series: Ints) -> Segments:
    count, starts = 1 + int(of_column.max(initial=0)), matrix.indptr[:-1]
    touched = of_column[matrix.indices]
    first, last = np.minimum.reduceat(touched, starts), np.maximum.reduceat(touched, starts)
    in_between = np.logical_or.reduceat((touched > 0) & (touched < count - 1), starts)
    is_inner, closes_ring = first == last, (last - first > 1) & ~in_between
    is_separator = (last - first == 1) | closes_ring
    is_far = ~is_inner & ~is_separator
    of_row, slot = np.where(is_far, FAR, np.where(closes_ring, 0, last)), np.cumsum(is_far) - 1
    slot[is_inner], inner_slots = _slots(of_row, series, is_inner)
    slot[is_separator], separator_slots = _slots(of_row, series, is_separator)
    slot[is_separator] += inner_slots
    return Segments(count, inner_slots, separator_slots, of_column, of_row, slot)


def _slots(of_row: Ints, series: Ints, chosen: Bools) -> tuple[Ints, int]:
    """The n-th row of a series has the same slot in each segment."""
    segment, series = of_row[chosen].astype(np.int64), series[chosen]
    kinds = 1 + int(series.max(initial=0))
    group = segment * kinds + series
    order = np.argsort(group, kind="stable")
    rank, needed = np.empty_like(order), np.zeros(kinds, dtype=int)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    np.maximum.at(needed, series, rank + 1)
    return (np.cumsum(needed) - needed)[series] + rank, int(needed.sum())


def _without_time(matrix: sparse.csr_array) -> Ints:
    """The segment of each column, along the band that reverse Cuthill-McKee finds among all but the longest rows."""
    rows, columns = matrix.shape
    if rows <= _ROWS_IN_A_SEGMENT:
        return np.zeros(columns, dtype=int)
    lengths = np.diff(matrix.indptr)
    short = matrix[lengths <= max(np.sqrt(columns), 10 * np.median(lengths))]
    order = reverse_cuthill_mckee(sparse.block_array([[None, short.T], [short, None]], format="csr"), True)
    position = np.argsort(order[order < columns])
    touched, starts = position[short.indices], short.indptr[:-1]
    reach = np.maximum.reduceat(touched, starts) - np.minimum.reduceat(touched, starts)
    return position // max(int(reach.max()) + 1, _ROWS_IN_A_SEGMENT * columns // (4 * rows))

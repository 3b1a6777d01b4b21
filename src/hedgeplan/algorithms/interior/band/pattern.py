"""Where each entry of the matrix goes. This is worked out once, and serves every iteration.

The matrix is [N B; B' 0], where N has a row for each row of `Segments`, and B some further columns. Seen from one
segment, its rows and columns are *nodes*, in this order:

    inner rows | the separator before | the separator after | far rows | the columns of B

The last two kinds are the border. Each front has a *panel*: its pivots' rows of the matrix, from the diagonal on. The
two separators have one more, the *element*, which is what remains of a segment.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgeplan.algorithms.interior.band.fronts import operations, plan_fronts
from hedgeplan.algorithms.interior.band.segments import FAR, Segments
from hedgeplan.arrays import Ints
from hedgeplan.problem.shared_arrays import shared

_NUMBERS_IN_A_BATCH = 700_000
"""The panels of so many segments are worked on at once as stay in the processor's last cache."""


@dataclass(frozen=True, eq=False)
class Panel:
    pivots: slice
    rows: Ints
    """The later nodes that it reaches, but for the border."""
    border: Ints
    """Counted from the border's first node."""
    start: int
    """Among the numbers of a segment."""

    @property
    def height(self) -> int:
        return int(self.pivots.stop - self.pivots.start)

    @property
    def width(self) -> int:
        return self.height + len(self.rows) + len(self.border)

    @property
    def end(self) -> int:
        return self.start + self.height * self.width


class Pattern:
    """Entry k is at (`rows[k]`, `columns[k]`) and its mirror image, and comes from the segment `sources[k]`.

    Entries at one place add up. Their values must be given in the order `order`.
    """

    def __init__(self, segments: Segments, extra_columns: int, rows: Ints, columns: Ints, sources: Ints) -> None:
        self.count, self.inner, self.separator = segments.count, segments.inner_slots, segments.separator_slots
        self.size, self.far, self.is_open = len(segments.of_row), segments.far_rows, segments.is_open
        self.band_nodes, self.border_nodes = self.inner + 2 * self.separator, self.far + extra_columns
        segment = np.r_[segments.of_row, np.full(extra_columns, FAR)].astype(np.int32)
        node = np.r_[segments.slot, self.far + np.arange(extra_columns)].astype(np.int32)
        node[segment == FAR] += self.band_nodes

        def seen_from_source(ends: Ints) -> Ints:
            is_after = (segment[ends] != sources) & (segment[ends] != FAR)
            return node[ends] + is_after * np.int32(self.separator)

        one, other = seen_from_source(rows), seen_from_source(columns)
        renumbered = self._plan_panels(one, other)
        one, other, node = renumbered[one], renumbered[other], renumbered[node]
        one, other = np.minimum(one, other), np.maximum(one, other)

        self.batch = int(np.clip(_NUMBERS_IN_A_BATCH // self.numbers, 1, self.count))
        batches = -(-self.count // self.batch)
        batch = np.where(one < self.band_nodes, sources // self.batch, batches)
        self.order = np.argsort(batch.astype(np.min_scalar_type(batches)), kind="stable")
        self.batch_starts = np.searchsorted(batch[self.order], np.arange(batches + 1))
        in_band = self.order[: self.batch_starts[-1]]
        places = self._place(one[in_band], other[in_band]) + sources[in_band] % self.batch * self.numbers
        self.places = places.astype(np.int32)
        self._plan_border(segment, node, rows[self.order], columns[self.order])

    @property
    def numbers(self) -> int:
        """In the panels of one segment. The last takes what falls below a diagonal."""
        return self.element.end + 1

    @property
    def dense(self) -> int:
        """How many rows are left to the last: the separator that ends an open ring, the first one, and far rows."""
        return self.separator * (1 + self.is_open) + self.far

    @property
    def operations(self) -> float:
        """Of one factorisation."""
        inner = sum(operations(panel.height, len(panel.rows), len(panel.border)) for panel in self.panels)
        return self.count * (inner + operations(self.separator, self.separator, self.separator + self.border_nodes))

    @cached_property
    def updates(self) -> list[Ints]:
        """For each panel, the places in a batch that its elimination changes."""
        starts = self.numbers * np.arange(self.batch)[:, None, None]
        places: list[Ints] = []
        for panel in self.panels:
            rows, columns = panel.rows[:, None], np.r_[panel.rows, self.band_nodes + panel.border]
            in_one = np.where(rows <= columns, self._place(rows, columns), self.numbers - 1)
            places.append(shared((starts + in_one).ravel()))
        return places

    def _plan_panels(self, one: Ints, other: Ints) -> Ints:
        """Returns the new number of each node, which is its turn."""
        nodes = self.band_nodes + self.border_nodes
        meets = np.zeros((self.inner + 1, nodes), dtype=bool)
        meets[np.minimum(one, self.inner), other] = meets[np.minimum(other, self.inner), one] = True
        fronts = plan_fronts(meets[:-1], self.band_nodes, self.count)
        renumbered = np.argsort(np.concatenate([*(front.pivots for front in fronts), np.arange(self.inner, nodes)]))
        shapes = [(len(front.pivots), np.sort(renumbered[front.reach])) for front in fronts]
        shapes.append((2 * self.separator, np.arange(self.band_nodes, nodes)))

        panels, first, start = [], 0, 0
        self._panel_of, self._row_start = np.zeros(self.band_nodes, dtype=int), np.zeros(self.band_nodes, dtype=int)
        self._column = np.zeros((len(shapes), nodes), dtype=np.int32)
        for k, (height, reach) in enumerate(shapes):
            rows, border = np.split(reach, [np.searchsorted(reach, self.band_nodes)])
            panels.append(panel := Panel(slice(first, first + height), rows, border - self.band_nodes, start))
            self._panel_of[panel.pivots], self._row_start[panel.pivots] = k, start + panel.width * np.arange(height)
            self._column[k, np.r_[panel.pivots, reach]] = np.arange(panel.width)
            first, start = first + height, panel.end
        *self.panels, self.element = panels
        return renumbered.astype(np.int32)

    def _place(self, row: Ints, column: Ints) -> Ints:
        return self._row_start[row] + self._column[self._panel_of[row], column]

    def _plan_border(self, segment: Ints, node: Ints, rows: Ints, columns: Ints) -> None:
        """For the solves, all dense rows are a part of the border, and come first in it."""
        is_far, separators = segment == FAR, self.dense - self.far
        is_border = is_far | ((segment % self.count == 0) & (node >= self.inner))
        in_separators = node - self.inner + (segment == 0) * np.int32(separators - self.separator)
        in_border = np.where(is_far, node - self.band_nodes + separators, in_separators)
        in_grid = segment * np.int32(self.band_nodes) + node
        self.band_rows, self.dense_rows = np.flatnonzero(~is_border), np.flatnonzero(is_border[: self.size])
        self.band_places, self.dense_places = in_grid[self.band_rows].astype(np.intp), in_border[self.dense_rows]

        self.border_entries = np.flatnonzero(is_border[rows] != is_border[columns]).astype(np.int32)
        one, other = rows[self.border_entries], columns[self.border_entries]
        inside, outside = np.where(is_border[one], other, one), np.where(is_border[one], one, other)
        self.border_places = in_grid[inside], in_border[outside]
        one, other = in_border[rows[self.batch_starts[-1] :]], in_border[columns[self.batch_starts[-1] :]]
        self.corner_places = np.minimum(one, other), np.maximum(one, other)

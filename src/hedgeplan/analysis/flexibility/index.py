"""The flexibility index: the largest set around the nominal point in all of which the plan can be operated."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hedgeplan.analysis.flexibility.polar import GAP
from hedgeplan.analysis.flexibility.region import Facet, Region
from hedgeplan.analysis.flexibility.shapes import Contact, Shape
from hedgeplan.analysis.flexibility.system import Rows
from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.lp.program import Status


@dataclass(frozen=True, eq=False)
class Size:
    """The set of size `lower` is inside the region. No set that is larger than its `contact` is."""

    status: Status
    lower: float
    contact: Contact | None

    @property
    def upper(self) -> float:
        return math.inf if self.contact is None else self.contact.size


def largest_size(region: Region, shape: Shape, deadline: float) -> Size:
    """The deadline is checked between linear programs."""
    uncut = _Search(region, replace(shape, room=np.full(len(shape.room), np.inf)), deadline).run()
    if not shape.is_cut:
        return uncut
    # A cut set is smaller, so what was proved of the uncut one holds; often that is all there is to prove.
    contact = uncut.contact and shape.contact(uncut.contact.facet)
    return _Search(region, shape, deadline, uncut.lower, contact).run()


def ranked_sizes(region: Region, is_tight: Bools, shape: Shape, deadline: float) -> Iterator[tuple[Size, list[str]]]:
    """The size with its limiting constraints, then the same without those inequalities, and so on."""
    while True:
        size, rows = largest_size(region, shape, deadline), region.rows
        limiting = np.zeros(0, dtype=int)
        if size.contact:
            limiting = _limiting_rows(rows, is_tight, shape.moves, size.contact.facet)
        yield size, _varied(rows.names[limiting])
        if size.status is not Status.OPTIMAL or is_tight[limiting].all():
            return
        kept = np.setdiff1d(np.arange(len(rows)), limiting[~is_tight[limiting]])
        region, is_tight = Region(rows[kept]), is_tight[kept]


def _limiting_rows(rows: Rows, is_tight: Bools, moves: Bools, facet: Facet) -> Ints:
    """The rows of a facet that say something: those that the parameters push on, then the limits that they meet.

    The largest limits come first. Signs of variables and other equalities are named only if there is nothing else.
    """
    used, is_tight = facet.rows, is_tight[facet.rows]
    is_pushed = abs(rows.on_parameters[used]) @ moves.astype(float) > 0
    is_limit = next(kind for kind in (~is_tight & ~rows.is_sign[used], ~is_tight, is_tight) if kind.any())
    share = np.round(np.abs(facet.weights) * rows.size[used] / np.abs(facet.weights).max(), 9)
    order = np.lexsort((np.where(is_pushed, ~is_tight, -share), ~is_pushed))
    return used[order][(is_pushed | is_limit)[order]]


def _varied(names: Iterable[str]) -> list[str]:
    """Names that differ only in their last index, usually the period, wait until each other kind has had its turn."""
    seen, turns = Counter[str](), {}
    for name in dict.fromkeys(names):
        kind = name.rpartition(",")[0] or name
        seen[kind] += 1
        turns[name] = seen[kind]
    return sorted(turns, key=turns.__getitem__)


class _Search:
    """Rays find facets, which bound the size from above. The polar problem proves it, or finds a nearer facet."""

    def __init__(
        self, region: Region, shape: Shape, deadline: float, lower: float = 0.0, contact: Contact | None = None
    ) -> None:
        self._region, self._shape, self._deadline = region, shape, deadline
        self._lower, self._contact = lower, contact

    def run(self) -> Size:
        for direction in self._shape.probes():
            if self._is_closed or self._is_late:
                return self._end(Status.TIME_LIMIT)
            self._shoot(direction)
        self._descend()
        while not self._is_closed and not self._is_late:
            size = self._upper if self._contact else self._shape.saturation
            excess = self._shape.excess(self._region, size, self._deadline - time.monotonic())
            if not self._shape.is_cut:
                self._lower = max(self._lower, size / excess.ratio if excess.ratio else math.inf)
            if excess.direction is not None and self._shoot(excess.direction):
                self._descend()
            elif excess.ratio <= 1 + GAP:
                self._lower = self._upper
            else:
                return self._end(Status.TIME_LIMIT if excess.timed_out else Status.PRECISION_LIMIT)
        return self._end(Status.TIME_LIMIT)

    def _shoot(self, direction: Floats) -> bool:
        """Whether the facet in that direction is the nearest so far."""
        facet = self._region.exit(direction)
        contact = facet and self._shape.contact(facet)
        if not contact or contact.size >= self._upper * (1 - 1e-9):
            return False
        self._contact = contact
        return True

    def _descend(self) -> None:
        while self._contact and not self._is_late and self._shoot(self._contact.deviation):
            pass

    def _end(self, if_open: Status) -> Size:
        if self._is_closed:
            return Size(Status.OPTIMAL, self._upper, self._contact)
        return Size(if_open, self._lower, self._contact)

    @property
    def _upper(self) -> float:
        return math.inf if self._contact is None else self._contact.size

    @property
    def _is_closed(self) -> bool:
        return self._lower * (1 + GAP) >= self._upper

    @property
    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

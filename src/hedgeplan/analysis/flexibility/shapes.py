"""The sets T(size) of deviations that grow from the nominal point until they leave the feasible region."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hedgeplan.analysis.flexibility import polar
from hedgeplan.analysis.flexibility.polar import GAP, Excess
from hedgeplan.analysis.flexibility.region import NOISE, Facet, Region, product
from hedgeplan.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Contact:
    """The size beyond which a set crosses a facet, and where it first does."""

    size: float
    deviation: Floats
    facet: Facet


@dataclass(frozen=True, eq=False)
class Shape(ABC):
    moves: Bools
    room: Floats
    """How far each parameter may fall: to zero if the set is cut to positive values, or else without limit."""

    @property
    def is_cut(self) -> bool:
        return bool(np.isfinite(self.room).any())

    @property
    def floor(self) -> Floats:
        """The deviation that takes every parameter that is cut to zero."""
        return -np.where(np.isfinite(self.room), self.room, 0.0)

    @property
    @abstractmethod
    def saturation(self) -> float:
        """A size at which the set holds its lowest corner, so that it grows only where nothing cuts it."""

    @abstractmethod
    def probes(self) -> Iterator[Floats]:
        """Directions to try first. If the region has no end in any of them, it has none where the set grows."""

    @abstractmethod
    def contact(self, facet: Facet) -> Contact | None:
        """None if the set never crosses it."""

    @abstractmethod
    def excess(self, region: Region, size: float, seconds: float) -> Excess:
        """How far the set of this size reaches beyond the region."""

    def _travel(self, facet: Facet, can_move: Bools) -> Floats | None:
        """How far each parameter can go towards the facet, or None if together they cannot pass it."""
        travel = np.where(can_move & (facet.normal != 0), np.where(facet.normal > 0, np.inf, self.room), 0.0)
        return travel if np.abs(facet.normal) @ travel > facet.offset * (1 + 1e2 * NOISE) else None


@dataclass(frozen=True, eq=False)
class Box(Shape):
    """-size * below <= d <= size * above"""

    below: Floats
    above: Floats
    is_one_sided: Bools
    """These have only their adverse side, and are at their worst at its end."""

    @property
    def saturation(self) -> float:
        falls = self.below > 0
        return float(np.max(-self.floor[falls] / self.below[falls], initial=0.0)) or 1.0

    def probes(self) -> Iterator[Floats]:
        lean = (self.above - self.below) * self.is_one_sided
        yield np.where(self.is_one_sided, lean, self.above)
        yield np.where(self.is_one_sided, lean, -self.below)
        yield lean
        yield np.where(np.isfinite(self.room), lean.clip(0), lean)
        yield from _along(self._is_open)

    def contact(self, facet: Facet) -> Contact | None:
        speed = np.where(facet.normal > 0, self.above, self.below)
        if (travel := self._travel(facet, speed > 0)) is None:
            return None
        # Progress towards the facet is piecewise linear in the size, with a kink where a parameter reaches zero.
        moves, pull = travel > 0, np.abs(facet.normal)
        stops = travel[moves] / speed[moves]
        sizes = np.unique(np.r_[0.0, stops[np.isfinite(stops)]])
        progress = np.minimum(sizes[:, None] * speed, travel) @ pull
        last = np.searchsorted(progress, facet.offset, side="right") - 1
        size = sizes[last] + (facet.offset - progress[last]) / (pull * speed)[moves][stops > sizes[last]].sum()
        return Contact(float(size), np.sign(facet.normal) * np.minimum(size * speed, travel), facet)

    def excess(self, region: Region, size: float, seconds: float) -> Excess:
        low, high = -np.minimum(size * self.below, self.room), size * self.above
        lean, axes = (low + high) * self.is_one_sided, unit_axes(self._is_open)
        falling, rising = polar.steepness(region, axes)
        low, high = axes @ low, axes @ high
        harm_below, harm_above = _times(-low, falling), _times(high, rising)
        # A parameter that can do harm on one side only is at its worst there, whatever the others do.
        two_sided = ((harm_below > 0) & (rising > 0)) | ((harm_above > 0) & (falling > 0))
        lean = lean + (np.where(harm_below > 0, low, high) * ((harm_below + harm_above > 0) & ~two_sided)) @ axes
        rough = region.ratio(lean) + np.maximum(harm_below, harm_above)[two_sided].sum()
        if not two_sided.any() or rough <= 1 + GAP:
            return Excess(rough, lean)
        return polar.over_box(region, lean, axes[two_sided], low[two_sided], high[two_sided], seconds).at_most(rough)

    @property
    def _is_open(self) -> Bools:
        return ~self.is_one_sided & (self.below + self.above > 0)


@dataclass(frozen=True, eq=False)
class Diamond(Shape):
    """sum |d| <= size"""

    @property
    def saturation(self) -> float:
        return float(-self.floor[self.moves].sum()) or 1.0

    def probes(self) -> Iterator[Floats]:
        return _along(self.moves)

    def contact(self, facet: Facet) -> Contact | None:
        if (travel := self._travel(facet, self.moves)) is None:
            return None
        deviation, missing = np.zeros(len(travel)), facet.offset
        for k in np.argsort(-np.abs(facet.normal), kind="stable"):
            if travel[k] > 0 and missing > NOISE * facet.offset:
                deviation[k] = np.sign(facet.normal[k]) * min(travel[k], missing / abs(facet.normal[k]))
                missing -= facet.normal[k] * deviation[k]
        return Contact(float(np.abs(deviation).sum()), deviation, facet)

    def excess(self, region: Region, size: float, seconds: float) -> Excess:
        axes = size * unit_axes(self.moves)
        rough = float(np.max(polar.steepness(region, axes), initial=0.0))
        if not self.is_cut or rough <= 1 + GAP:  # The probes were its vertices.
            return Excess(rough)
        return polar.over_cut_ball(region, axes, self.room, 1, seconds).at_most(rough)


@dataclass(frozen=True, eq=False)
class Ellipsoid(Shape):
    """d = u'axes, with |u| <= size in the 2-norm. If it is cut, its axes must span the parameters that move."""

    axes: Floats

    @property
    def saturation(self) -> float:
        extent = np.where(self.axes.any(axis=0), np.linalg.norm(self.axes, axis=0), 1.0)
        return (
            float(np.linalg.norm(np.linalg.lstsq((self.axes / extent).T, self.floor * self.moves / extent)[0])) or 1.0
        )

    def probes(self) -> Iterator[Floats]:
        yield from self.axes
        yield from -self.axes
        if self.is_cut:
            yield from _along(self.moves)

    def contact(self, facet: Facet) -> Contact | None:
        normal = product(self.axes, facet.normal)
        if not normal.any() or self._travel(facet, self.moves) is None:
            return None
        u = facet.offset * normal / (normal @ normal)
        if (u @ self.axes < -self.room).any():
            cut = np.isfinite(self.room) & self.moves
            u = _shortest(np.vstack([normal, self.axes.T[cut]]), np.r_[facet.offset, -self.room[cut]])
        return Contact(float(np.linalg.norm(u)), np.maximum(u @ self.axes, -self.room), facet)

    def excess(self, region: Region, size: float, seconds: float) -> Excess:
        axes = size * self.axes
        rough = float(np.linalg.norm(np.maximum(*polar.steepness(region, axes))))
        if rough <= 1 + GAP:
            return Excess(rough)
        if (np.linalg.norm(axes, axis=0) <= self.room).all():
            return polar.over_ball(region, axes, seconds).at_most(rough)
        return polar.over_cut_ball(region, axes, self.room, 2, seconds).at_most(rough)


def unit_axes(chosen: Bools) -> Floats:
    return 1.0 * (np.flatnonzero(chosen)[:, None] == np.arange(len(chosen)))


def _along(chosen: Bools) -> Iterator[Floats]:
    """Each of those axes, both ways."""
    for sign in (1.0, -1.0):
        yield from (sign * (np.arange(len(chosen)) == k) for k in np.flatnonzero(chosen))


def _times(extent: Floats, steepness: Floats) -> Floats:
    """No extent does no harm, however steep the region is there."""
    return extent * np.where(extent > 0, steepness, 0.0)


def _shortest(matrix: Floats, lower: Floats) -> Floats:
    """min |u| with matrix u >= lower, by the least-distance method of Lawson and Hanson."""
    from scipy.optimize import nnls

    norms = np.linalg.norm(matrix, axis=1)
    unit = float(np.max(lower / norms)) or 1.0
    stacked = np.vstack([matrix.T, lower / unit]) / norms
    target = np.r_[np.zeros(matrix.shape[1]), 1.0]
    residual = stacked @ nnls(stacked, target)[0] - target
    return -unit * residual[:-1] / residual[-1] if residual[-1] else np.full(matrix.shape[1], math.inf)

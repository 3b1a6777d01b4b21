"""Whether a set lies inside the region, asked of all of the region's facets at once.

Weights w on the rows, with w'on_operation = 0 and w'slack <= 1, give a'd <= 1 for a = w'on_parameters, and every
facet arises so. The set is inside if max a'd, over such a and over d in the set, is at most 1. That is not convex, but
only in as many variables as there are parameters, where the textbook program has a binary for each inequality. Their
bounds are exact: along an axis, a is at most the inverse of how far the region reaches.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan.analysis.flexibility.region import Region
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.scip import Nonconvex, solve_nonconvex

GAP = 1e-5
"""The relative gap between the bounds on a size at which it counts as exact."""

_CUTOFF = 1 + GAP / 4


@dataclass(frozen=True, eq=False)
class Excess:
    """No point of a set is more than `ratio` times as far out as the region's boundary."""

    ratio: float
    direction: Floats | None = None
    """Towards the worst point known."""
    timed_out: bool = False

    def at_most(self, ratio: float) -> "Excess":
        return replace(self, ratio=min(self.ratio, ratio))


def steepness(region: Region, axes: Floats) -> tuple[Floats, Floats]:
    """The greatest -a'axis and a'axis, for each axis."""
    return np.array([region.ratio(-axis) for axis in axes]), np.array([region.ratio(axis) for axis in axes])


def over_box(region: Region, lean: Floats, axes: Floats, low: Floats, high: Floats, seconds: float) -> Excess:
    """d = lean + u'axes, with low <= u <= high. Each a'axis is split in its positive and its negative part."""
    count, width = len(axes), high - low
    axes = width[:, None] * axes
    falling, rising = steepness(region, axes)
    parts, none = np.eye(count), np.zeros((count, 1))
    # The convex hull of "one of the two parts is zero".
    hull = np.hstack([parts / rising.clip(1e-6), parts / falling.clip(1e-6), none])
    program = _program(
        region,
        np.vstack([axes, lean]),
        np.block([[parts, -parts, none], [none.T, none.T, np.ones((1, 1))]]),
        gain=np.r_[high / width, -low / width, 1.0],
        bounds=(np.r_[np.zeros(2 * count), -np.inf], np.r_[rising, falling, np.inf]),
        more=(hull, np.ones(count)),
    )
    exclusive = [(k, count + k) for k in range(count)]
    bound, values, timed_out = _maximise(Nonconvex(program, exclusive=exclusive), _CUTOFF, seconds)
    if values is None:
        return Excess(bound, None, timed_out)
    corner = np.where(values[:count] >= values[count : 2 * count], high, low)
    return Excess(bound, lean + (corner / width) @ axes, timed_out)


def over_ball(region: Region, axes: Floats, seconds: float) -> Excess:
    """d = u'axes, with |u| <= 1, where the greatest a'd is the length of axes a."""
    count = len(axes)
    falling, rising = steepness(region, axes)
    program = _program(region, axes, np.eye(count), np.zeros(count), (-falling, rising))
    squares = [(k, k) for k in range(count)]
    bound, values, timed_out = _maximise(Nonconvex(program, products=squares), _CUTOFF**2, seconds)
    return Excess(math.sqrt(bound), None if values is None else values[:count] @ axes, timed_out)


def over_cut_ball(region: Region, axes: Floats, room: Floats, norm: int, seconds: float) -> Excess:
    """d = u'axes >= -room, with |u| <= 1 in the 1- or 2-norm. The variables are a, u and, for the 1-norm, |u|."""
    count, extent = len(axes), np.linalg.norm(axes, axis=0)
    falling, rising = steepness(region, axes)
    one, none, ones = np.eye(count), np.zeros((count, count)), np.ones(count)
    cut = extent > room
    limits, sides = np.hstack([0 * axes.T, -axes.T, 0 * axes.T])[cut] / extent[cut, None], room[cut] / extent[cut]
    if norm == 1:
        limits = np.vstack([limits, np.block([[none, one, -one], [none, -one, -one], [0 * ones, 0 * ones, ones]])])
        sides = np.r_[sides, np.zeros(2 * count), 1.0]
    bounds = np.r_[-falling, -ones, 0 * ones], np.r_[rising, ones, ones]
    program = _program(region, axes, np.hstack([one, none, none]), np.zeros(3 * count), bounds, (limits, sides))
    u = range(count, 2 * count)
    problem = Nonconvex(program, products=list(enumerate(u)), in_unit_ball=u if norm == 2 else ())
    bound, values, timed_out = _maximise(problem, _CUTOFF, seconds)
    return Excess(bound, None if values is None else np.maximum(values[u] @ axes, -room), timed_out)


def _program(
    region: Region,
    axes: Floats,
    slopes: Floats,
    gain: Floats,
    bounds: tuple[Floats, Floats],
    more: tuple[Floats, Floats] | None = None,
) -> Program:
    """max gain'v, with slopes v = axes a and more[0] v <= more[1]. The weights follow v."""
    rows = region.rows
    limits, sides = more or (np.zeros((0, len(gain))), np.zeros(0))
    along = sparse.csr_array(axes) @ rows.on_parameters.T
    # Weights in units that make the largest push 1, however small the set is.
    unit = float(np.abs(along.data).max(initial=0.0)) or 1.0
    blocks = [[-slopes, along / unit], [None, rows.on_operation.T], [None, rows.slack[None] / unit], [limits, None]]
    matrix = sparse.block_array([[None if b is None else sparse.csr_array(b) for b in row] for row in blocks])
    zeros = np.zeros(len(axes) + rows.on_operation.shape[1])
    return Program.of(
        np.r_[-gain, np.zeros(len(rows))],
        (np.r_[bounds[0], np.where(rows.is_equality, -np.inf, 0.0)], np.r_[bounds[1], np.full(len(rows), np.inf)]),
        matrix,
        (np.r_[zeros, np.full(1 + len(sides), -np.inf)], np.r_[zeros, 1.0, sides]),
    )


def _maximise(problem: Nonconvex, cutoff: float, seconds: float) -> tuple[float, Floats | None, bool]:
    """A bound, the best point above the cutoff if one is known, and whether time ran out."""
    outcome = solve_nonconvex(problem, -cutoff, GAP / 4, seconds)
    return max(-outcome.bound, cutoff), outcome.values, outcome.status is Status.TIME_LIMIT

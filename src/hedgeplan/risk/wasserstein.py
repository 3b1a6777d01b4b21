"""The worst distribution on a finite support within a Wasserstein ball around a sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints, sums
from hedgeplan.errors import InputError
from hedgeplan.risk.base import Risk, WeightSet

_ROUNDING = 1e-12
_CACHED_NUMBERS = 50_000


@dataclass(frozen=True, eq=False)
class Transport:
    """`distance[j, l]` is the cost of moving reference sample `j` to support point `l`."""

    distance: Floats
    probabilities: Floats

    @cached_property
    def smallest_radius(self) -> float:
        """Below it the ball holds no distribution on the support."""
        return float(self.probabilities @ self.distance.min(axis=1))

    @cached_property
    def largest_radius(self) -> float:
        """From it on the ball reaches every support point, and the problem is min-max."""
        return float((self.probabilities @ self.distance).max())

    def ball(self, radius: float) -> "Wasserstein":
        return Wasserstein(self, radius)


@dataclass(frozen=True, eq=False)
class _Move:
    """All of each sample sent to one support point."""

    points: Ints
    cost: float
    distance: float


@dataclass(frozen=True, eq=False)
class Wasserstein(Risk):
    transport: Transport
    radius: float

    def __post_init__(self) -> None:
        smallest = self.transport.smallest_radius
        if self.radius < smallest * (1 - _ROUNDING):
            raise InputError(
                f"The radius {self.radius:g} is below the smallest radius, {smallest:.6g}: no distribution "
                "on the support is that close to the reference sample. Use 'min' or a larger number."
            )

    def weights(self, costs: Floats) -> Floats:
        """Solves the transport LP through its dual, which has one variable, the price of distance:

            min over price >= 0 of  price * radius + sum_j p_j max_l (costs_l - price * distance_jl)

        Each move is a line under that convex function. Two lines on either side of the minimum are
        replaced by better ones until none is left, and their mix that spends the radius is optimal.
        """
        distance = self.transport.distance
        far = self._move(costs, np.full(len(distance), costs.argmax()))
        if far.distance <= self.radius:
            return self._distribution(far)
        near = self._move(costs, self._nearest)
        tolerance = _ROUNDING * np.abs(costs).max()
        while far.distance > near.distance:
            price = max((far.cost - near.cost) / (far.distance - near.distance), 0.0)
            # A sample that both moves send to one point goes there at every price between them.
            open_samples = np.flatnonzero(near.points != far.points)
            points = near.points.copy()
            points[open_samples] = self._best_points(costs, price, open_samples)
            move = self._move(costs, points)
            if move.cost - near.cost - price * (move.distance - near.distance) <= tolerance:
                share = np.clip((self.radius - near.distance) / (far.distance - near.distance), 0, 1)
                return share * self._distribution(far) + (1 - share) * self._distribution(near)
            near, far = (move, far) if move.distance <= self.radius * (1 + _ROUNDING) else (near, move)
        return self._distribution(far)

    def weight_set(self, count: int) -> WeightSet:
        """Its variables are the mass that moves from each sample to each support point."""
        transport, samples = self.transport, len(self.transport.probabilities)
        arriving = sparse.kron(np.ones((1, samples)), sparse.eye_array(count), "csr")
        leaving = sparse.kron(sparse.eye_array(samples), np.ones((1, count)), "csr")
        # Beyond the way to the nearest point, which every sample must go. The smallest ball then has the limit 0.
        detour = transport.distance - transport.distance.min(axis=1, keepdims=True)
        unit = detour.max() or 1.0
        spare = np.clip((self.radius - transport.smallest_radius) / unit, 0, transport.probabilities.sum())
        budget = detour.reshape(1, -1) / unit, np.array([spare])
        return WeightSet.of(arriving, (leaving, transport.probabilities), budget)

    def weight_set_size(self, count: int) -> int:
        return self.transport.distance.size

    def _best_points(self, costs: Floats, price: float, samples: Ints) -> Ints:
        """argmax_l (costs_l - price * distance_jl), for as many samples at a time as fit the processor's cache."""
        points, count = np.empty_like(samples), max(_CACHED_NUMBERS // len(costs), 1)
        for start in range(0, len(samples), count):
            gains = self.transport.distance[samples[start : start + count]]
            gains *= -price
            gains += costs
            points[start : start + count] = gains.argmax(axis=1)
        return points

    @cached_property
    def _nearest(self) -> Ints:
        return self.transport.distance.argmin(axis=1)

    def _move(self, costs: Floats, points: Ints) -> _Move:
        p, distance = self.transport.probabilities, self.transport.distance
        return _Move(points, float(p @ costs[points]), float(p @ distance[np.arange(len(p)), points]))

    def _distribution(self, move: _Move) -> Floats:
        return sums(move.points, self.transport.probabilities, self.transport.distance.shape[1])

"""The Wasserstein ball in which moving weight between any two scenarios costs 1. It needs no matrix."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, first_mass
from hedgeplan.risk.base import Risk, WeightSet


@dataclass(frozen=True, eq=False)
class UnitTransport:
    probabilities: Floats
    smallest_radius: ClassVar[float] = 0.0

    @property
    def largest_radius(self) -> float:
        return float(self.probabilities.sum() - self.probabilities.min())

    def ball(self, radius: float) -> "TotalVariation":
        return TotalVariation(self, radius)


@dataclass(frozen=True, eq=False)
class TotalVariation(Risk):
    transport: UnitTransport
    radius: float

    def weights(self, costs: Floats) -> Floats:
        """As much weight as the radius allows goes from the cheapest scenarios to the dearest."""
        p, order = self.transport.probabilities, np.argsort(costs, kind="stable")
        moved = first_mass(p, order, self.radius)
        weights = p - moved
        weights[order[-1]] += moved.sum()
        return weights

    def weight_set(self, count: int) -> WeightSet:
        """Each scenario keeps up to its own weight, and gains some of what is moved."""
        p, each = self.transport.probabilities, sparse.eye_array(count)
        kept_and_moved = sparse.block_array([[each, None], [None, np.ones((1, count))]])
        whole = np.ones((1, 2 * count)), p.sum(keepdims=True)
        return WeightSet.of(sparse.hstack([each, each]), whole, (kept_and_moved, np.r_[p, min(self.radius, p.sum())]))

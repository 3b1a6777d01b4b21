"""The mean of the dearest scenarios (Rockafellar and Uryasev, 2000), blended with the mean of all."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, first_mass
from hedgeplan.risk.base import Risk, WeightSet


@dataclass(frozen=True, eq=False)
class ConditionalValueAtRisk(Risk):
    """(1 - weight) * mean + weight * (the mean above the quantile `level`)"""

    probabilities: Floats
    level: float
    weight: float = 1.0

    def weights(self, costs: Floats) -> Floats:
        p, share = self.probabilities, 1 - self.level
        tail = first_mass(p, np.argsort(-costs, kind="stable"), share * p.sum())
        return (1 - self.weight) * p + self.weight * tail / share

    def weight_set(self, count: int) -> WeightSet:
        """The tail has all the mass, and in no scenario more than p / (1 - level)."""
        p, each = self.probabilities, sparse.eye_array(count)
        whole = np.ones((1, count)), p.sum(keepdims=True)
        return WeightSet.of(self.weight * each, whole, (each, p / (1 - self.level)), (1 - self.weight) * p)

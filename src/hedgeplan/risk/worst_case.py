"""Only the worst scenario counts, whatever its probability."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats
from hedgeplan.risk.base import Risk, WeightSet


@dataclass(frozen=True, eq=False)
class WorstCost(Risk):
    def weights(self, costs: Floats) -> Floats:
        weights = np.zeros(len(costs))
        weights[(costs - self.baseline).argmax()] = 1.0
        return weights

    def weight_set(self, count: int) -> WeightSet:
        return WeightSet.of(sparse.eye_array(count), (np.ones((1, count)), np.ones(1)))


@dataclass(frozen=True, eq=False)
class WorstRegret(WorstCost):
    """Regret is what a plan costs above the best one for that scenario."""

    least_costs: Floats

    @property
    def baseline(self) -> Floats:
        return self.least_costs

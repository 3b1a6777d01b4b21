"""Neutral to risk: the probabilities are taken at their word."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats
from hedgeplan.risk.base import Risk, WeightSet


@dataclass(frozen=True, eq=False)
class Expectation(Risk):
    probabilities: Floats

    def weights(self, costs: Floats) -> Floats:
        return self.probabilities

    def weight_set(self, count: int) -> WeightSet:
        return WeightSet.of(sparse.csr_array((count, 0)), (np.zeros((0, 0)), np.zeros(0)), fixed=self.probabilities)

    @property
    def is_linear(self) -> bool:
        return True

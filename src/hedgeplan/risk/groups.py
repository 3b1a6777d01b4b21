"""Measures of risk on scenarios that come in groups. `owners` gives each scenario's group, from 0."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints, summing_matrix, sums
from hedgeplan.risk.base import Risk, WeightSet


@dataclass(frozen=True, eq=False)
class MeanOfMaxima(Risk):
    """Each group's probability goes to its dearest scenario, and among equals to the first."""

    owners: Ints
    probabilities: Floats
    """Of the groups."""

    def weights(self, costs: Floats) -> Floats:
        order, weights = np.lexsort((-costs, self.owners)), np.zeros(len(costs))
        weights[order[np.searchsorted(self.owners[order], np.arange(len(self.probabilities)))]] = self.probabilities
        return weights

    def weight_set(self, count: int) -> WeightSet:
        in_groups = summing_matrix(self.owners, len(self.probabilities))
        return WeightSet.of(sparse.eye_array(count), (in_groups, self.probabilities))

    @property
    def is_linear(self) -> bool:
        return len(self.owners) == len(self.probabilities)


@dataclass(frozen=True, eq=False)
class WorstMeanRegret(Risk):
    """Each group is a distribution, and the one counts whose mean is furthest above its own optimum."""

    owners: Ints
    probabilities: Floats
    """Of the scenarios, each within its group."""
    optima: Floats

    @property
    def baseline(self) -> Floats:
        return self.optima[self.owners]

    def regrets(self, costs: Floats) -> Floats:
        weighted = self.probabilities * np.where(self.probabilities > 0, costs - self.baseline, 0.0)
        return sums(self.owners, weighted, len(self.optima))

    def weights(self, costs: Floats) -> Floats:
        return self.probabilities * (self.owners == self.regrets(costs).argmax())

    def weight_set(self, count: int) -> WeightSet:
        """Any mix of the distributions."""
        distributions = summing_matrix(self.owners, len(self.optima), self.probabilities).T
        return WeightSet.of(distributions, (np.ones((1, len(self.optima))), np.ones(1)))

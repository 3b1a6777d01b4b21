"""Measures of risk on scenarios that come in groups. `owners` gives each scenario's group, from 0."""

from dataclasses import dataclass

import numpy as np

from hedgeplan.arrays import Floats, Ints, sums
from hedgeplan.risk.base import Risk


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

"""Neutral to risk: the probabilities are taken at their word."""

from dataclasses import dataclass

from hedgeplan.arrays import Floats
from hedgeplan.risk.base import Risk


@dataclass(frozen=True, eq=False)
class Expectation(Risk):
    probabilities: Floats

    def weights(self, costs: Floats) -> Floats:
        return self.probabilities

    @property
    def is_linear(self) -> bool:
        return True

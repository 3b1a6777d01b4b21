"""What Benders needs to know about an attitude to risk."""

from abc import ABC, abstractmethod

from hedgeplan.arrays import Floats


class Risk(ABC):
    """The worst expectation, over some set of distributions, of the scenario costs less a baseline."""

    @abstractmethod
    def weights(self, costs: Floats) -> Floats:
        """The distribution that attains it."""

    @property
    def baseline(self) -> Floats | float:
        return 0.0

    @property
    def is_linear(self) -> bool:
        """Whether the weights are the same for all costs."""
        return False

    def value(self, costs: Floats) -> float:
        return float(self.weights(costs) @ (costs - self.baseline))

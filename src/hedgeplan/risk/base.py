"""What an algorithm needs to know about an attitude to risk."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class WeightSet:
    """The weights `fixed + shares @ v`, for all v >= 0 with `matrix @ v <= limits`, or = where `is_equality`.

    By duality, the greatest mean of costs c under them is

        fixed'c + min { limits'u : matrix'u >= shares'c, and u >= 0 but for equalities }
    """

    fixed: Floats
    shares: sparse.sparray
    matrix: sparse.sparray
    limits: Floats
    is_equality: Bools

    @classmethod
    def of(
        cls,
        shares: sparse.sparray,
        equal: tuple[sparse.sparray | Floats, Floats],
        at_most: tuple[sparse.sparray | Floats, Floats] | None = None,
        fixed: Floats | float = 0.0,
    ) -> "WeightSet":
        """`equal` and `at_most` are each a matrix and its right-hand side."""
        matrices, limits = zip(*filter(None, (equal, at_most)), strict=True)
        matrix = sparse.vstack(list(map(sparse.csr_array, matrices)), format="csr")
        is_equality = np.arange(matrix.shape[0]) < len(equal[1])
        return cls(np.zeros(shares.shape[0]) + fixed, shares, matrix, np.concatenate(limits), is_equality)


class Risk(ABC):
    """The worst expectation, over some set of distributions, of the scenario costs less a baseline.

    A subclass is a dataclass, since its fields tell one kept result from another.
    """

    @abstractmethod
    def weights(self, costs: Floats) -> Floats:
        """The distribution that attains it."""

    @abstractmethod
    def weight_set(self, count: int) -> WeightSet:
        """All of those distributions on the `count` scenarios, as linear constraints."""

    def weight_set_size(self, count: int) -> int:
        """About how many variables that set has, without building it."""
        return 0 if self.is_linear else count

    @property
    def baseline(self) -> Floats | float:
        return 0.0

    @property
    def is_linear(self) -> bool:
        """Whether the weights are the same for all costs."""
        return False

    def value(self, costs: Floats) -> float:
        return float(self.weights(costs) @ (costs - self.baseline))


@dataclass(frozen=True, eq=False)
class ScaledRisk(Risk):
    """`risk` plus a constant, for costs that are measured in `unit`."""

    risk: Risk
    unit: float
    constant: float = 0.0

    def weights(self, costs: Floats) -> Floats:
        return self.risk.weights(costs * self.unit)

    def weight_set(self, count: int) -> WeightSet:
        return self.risk.weight_set(count)

    def weight_set_size(self, count: int) -> int:
        return self.risk.weight_set_size(count)

    @property
    def baseline(self) -> Floats | float:
        return (self.risk.baseline - self.constant) / self.unit

    @property
    def is_linear(self) -> bool:
        return self.risk.is_linear

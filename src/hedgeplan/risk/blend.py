"""A risk with a little of the mean in it, which decides among the plans that the risk finds equal."""

from dataclasses import dataclass, replace

from hedgeplan.arrays import Floats
from hedgeplan.risk.base import Risk, WeightSet


@dataclass(frozen=True, eq=False)
class WithMean(Risk):
    """(1 - share) * risk + share * mean"""

    risk: Risk
    probabilities: Floats
    share: float

    def weights(self, costs: Floats) -> Floats:
        return self._blended(self.risk.weights(costs))

    def weight_set(self, count: int) -> WeightSet:
        allowed = self.risk.weight_set(count)
        return replace(allowed, fixed=self._blended(allowed.fixed), shares=(1 - self.share) * allowed.shares)

    def weight_set_size(self, count: int) -> int:
        return self.risk.weight_set_size(count)

    @property
    def baseline(self) -> Floats | float:
        return self.risk.baseline

    def _blended(self, weights: Floats) -> Floats:
        return (1 - self.share) * weights + self.share * self.probabilities

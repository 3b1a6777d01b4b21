"""Units in which a set of numbers is near 1, found by a robust form of the fit of Curtis and Reid (1972).

Each number is a ratio of two units: an entry of a matrix, for one, is in its row's unit per its column's. The fit
depends on no unit that the numbers came in, so a model gives the same scaled numbers in euro as in billions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints, sums

_OUTLIER_FROM = 4.0
"""A number that misses its units by more than this many powers of two, such as a big M, pulls no harder."""
_PASSES = 4
_MOST_STEPS = 300


@dataclass(frozen=True, eq=False)
class Ratios:
    """Number `k` is in the unit `above[k]` per the unit `below[k]`, and its size is two to the `powers[k]`."""

    above: Ints
    below: Ints
    powers: Floats

    @classmethod
    def of(cls, above: Ints | int, below: Ints | int, sizes: Floats) -> "Ratios":
        """Zero and infinity are the same in all units, and are left out."""
        telling = (sizes > 0) & np.isfinite(sizes)
        above, below = (np.broadcast_to(units, sizes.shape)[telling] for units in (above, below))
        return cls(above, below, np.log2(sizes[telling]))

    @classmethod
    def joined(cls, parts: list["Ratios"]) -> "Ratios":
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))

    def in_units(self, same: Ints) -> "Ratios":
        """Unit `k` is replaced by `same[k]`."""
        return Ratios(same[self.above], same[self.below], self.powers)

    def scaled(self, units: Floats) -> Floats:
        """The powers that are left in these units, themselves powers of two."""
        return self.powers - units[self.above] + units[self.below]


def fit_units(ratios: Ratios, weights: Floats, count: int) -> Floats:
    """The `count` units, as powers of two, that minimise the weighted Huber loss of the scaled powers."""
    from scipy.sparse.linalg import cg  # Most jobs scale nothing, and need not wait for it.

    units, pull = np.zeros(count), weights
    for _ in range(_PASSES):
        left = ratios.scaled(units)
        linked = sparse.csr_array((pull, (ratios.above, ratios.below)), shape=(count, count))
        degree = linked.sum(axis=0) + linked.sum(axis=1) + 1e-9
        force = sums(ratios.above, pull * left, count) - sums(ratios.below, pull * left, count)
        laplacian = sparse.diags_array(degree) - linked - linked.T
        units += cg(laplacian, force, rtol=0, atol=1e-3, maxiter=_MOST_STEPS, M=sparse.diags_array(1 / degree))[0]
        if (misses := np.abs(ratios.scaled(units))).max(initial=0.0) <= _OUTLIER_FROM:
            break
        pull = weights * _OUTLIER_FROM / np.maximum(misses, _OUTLIER_FROM)
    return units

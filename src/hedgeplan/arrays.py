"""Array types, and the few array helpers that several layers share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def sums(targets: Ints, values: Floats, size: int) -> Floats:
    """Adds `values[k]` into place `targets[k]`."""
    return np.bincount(targets, values, size).astype(float, copy=False)


def summing_matrix(targets: Ints, size: int, weights: Floats | None = None) -> sparse.csr_array:
    """The matrix that adds item `k`, times its weight, into place `targets[k]`."""
    count = len(targets)
    values = np.ones(count) if weights is None else weights
    return sparse.csc_array((values, targets, np.arange(count + 1)), shape=(size, count)).tocsr()


def first_mass(masses: Floats, order: Ints, amount: float) -> Floats:
    """What is taken of each mass when `amount` is gathered from them in that order."""
    taken = np.zeros(len(masses))
    taken[order] = np.clip(amount - (np.cumsum(masses[order]) - masses[order]), 0, masses[order])
    return taken

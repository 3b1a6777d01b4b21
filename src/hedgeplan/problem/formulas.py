"""The vectorised map from parameter values to the numbers of a problem.

Every number is a linear combination of *features*: the constant 1, the parameters, and whatever
nonlinear terms the model builds from them. A list of numbers is thus a sparse matrix with a column
per feature, and `formulas @ features` gives them all, for a batch of scenarios.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints

Formulas: TypeAlias = sparse.csr_array
Formula: TypeAlias = Mapping[int, float]
"""One number: its coefficient on each feature."""

_Operand: TypeAlias = tuple[tuple[int, float], ...]

ONE = 0
"""The position of the constant feature. The parameters follow it."""

HOLD = "hold"
"""The identity, except that a method which needs affine constraints takes the term at its nominal value."""

OPERATORS: dict[str, Callable[[Floats, Floats], Any]] = {
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "exp": lambda left, _: np.exp(left),
    "log": lambda left, _: np.log(left),
    "sqrt": lambda left, _: np.sqrt(left),
    "abs": lambda left, _: np.abs(left),
    "equal": np.equal,
    HOLD: lambda left, _: left,
}


@dataclass(frozen=True, eq=False)
class Features:
    """Term `k` is `operators[k]` applied to `left[k]` and `right[k]`, which use only earlier features."""

    parameters: int
    operators: tuple[str, ...]
    left: Formulas
    right: Formulas

    @classmethod
    def linear(cls, parameters: int) -> "Features":
        no_terms = sparse.csr_array((0, 1 + parameters))
        return cls(parameters, (), no_terms, no_terms)

    @property
    def count(self) -> int:
        return 1 + self.parameters + len(self.operators)

    def at(self, values: Floats) -> Floats:
        """A row per feature and a column per scenario, from a row of parameter values per scenario."""
        return _at_one(self, tuple(values[0].tolist())).copy() if len(values) == 1 else self._evaluated(values)

    def _evaluated(self, values: Floats) -> Floats:
        features = np.zeros((self.count, len(values)))
        features[ONE] = 1.0
        features[1 : 1 + self.parameters] = values.T
        with np.errstate(all="ignore"):  # Callers refuse what is not finite, and name the scenario.
            for operator, terms, left, right in self.schedule:
                features[terms] = OPERATORS[operator](left @ features, right @ features)
        return features

    def parameters_in(self, formulas: Formulas) -> Bools:
        """Which parameters any of the formulas depends on."""
        used = np.zeros(self.count, dtype=bool)
        used[formulas.indices] = True
        for _, terms, left, right in reversed(self.schedule):
            needed = np.flatnonzero(used[terms])
            used[left[needed].indices] = used[right[needed].indices] = True
        return used[1 : 1 + self.parameters]

    @cached_property
    def schedule(self) -> list[tuple[str, Ints, Formulas, Formulas]]:
        """Terms of equal depth and operator, which one NumPy call can evaluate together."""
        first = 1 + self.parameters
        operands = abs(self.left) + abs(self.right)
        depth = np.zeros(self.count, dtype=int)
        steps: dict[tuple[int, str], list[int]] = {}
        for term, operator in enumerate(self.operators):
            used = operands.indices[operands.indptr[term] : operands.indptr[term + 1]]
            depth[first + term] = 1 + depth[used].max(initial=0)
            steps.setdefault((depth[first + term], operator), []).append(term)
        return [
            (operator, first + np.array(terms), self.left[terms], self.right[terms])
            for (_, operator), terms in sorted(steps.items())
        ]


class Terms:
    """The nonlinear features of a problem as it is built. Each distinct one is kept once."""

    def __init__(self, parameters: int) -> None:
        self._parameters = parameters
        self._positions: dict[tuple[str, _Operand, _Operand], int] = {}

    @property
    def count(self) -> int:
        """Of all features so far."""
        return 1 + self._parameters + len(self._positions)

    def position(self, operator: str, left: Formula, right: Formula) -> int:
        key = operator, tuple(sorted(left.items())), tuple(sorted(right.items()))
        return self._positions.setdefault(key, self.count)

    def features(self) -> Features:
        left = stack([dict(left) for _, left, _ in self._positions], self.count)
        right = stack([dict(right) for _, _, right in self._positions], self.count)
        return Features(self._parameters, tuple(operator for operator, _, _ in self._positions), left, right)


def stack(formulas: Sequence[Formula], features: int) -> Formulas:
    starts = np.cumsum([0, *map(len, formulas)])
    columns = np.array([feature for formula in formulas for feature in formula], dtype=int)
    values = np.array([value for formula in formulas for value in formula.values()], dtype=float)
    stacked = sparse.csr_array((values, columns, starts), shape=(len(formulas), features))
    stacked.eliminate_zeros()
    stacked.sort_indices()
    return stacked


def constants(values: Floats, features: int = 1) -> Formulas:
    used = np.flatnonzero(values)
    return sparse.csr_array((values[used], (used, np.full(len(used), ONE))), (len(values), features), float)


def times(formulas: Formulas, factors: Floats) -> Formulas:
    """Each formula by its own factor."""
    values = formulas.data * np.repeat(factors, np.diff(formulas.indptr))
    return sparse.csr_array((values, formulas.indices, formulas.indptr), formulas.shape)


def moved(formulas: Formulas, positions: Ints, features: int) -> Formulas:
    """The same numbers, where feature `k` is at `positions[k]` of so many."""
    indices = positions[formulas.indices].astype(formulas.indices.dtype)
    return sparse.csr_array((formulas.data, indices, formulas.indptr), (formulas.shape[0], features)).sorted_indices()


def replaced(formulas: Formulas, positions: Ints, others: Formulas) -> Formulas:
    """With the `others` at their `positions`."""
    chosen = np.arange(formulas.shape[0])
    chosen[positions] = formulas.shape[0] + np.arange(len(positions))
    return sparse.vstack([formulas, others], format="csr")[chosen]


@lru_cache(maxsize=2)
def _at_one(features: Features, values: tuple[float, ...]) -> Floats:
    """The solve and the check of a design ask many times for its scenario and for the nominal one."""
    return features._evaluated(np.array([values]))


def is_zero(formulas: Formulas) -> Bools:
    """Which formulas are zero whatever the parameters."""
    return np.diff(np.r_[0, np.cumsum(formulas.data != 0)][formulas.indptr]) == 0


def is_finite(formulas: Formulas) -> Bools:
    return np.isfinite(formulas.sum(axis=1))


def overwrite(formulas: Formulas, where: Bools, value: float) -> Formulas:
    if not where.any():
        return formulas
    kept = formulas.copy()
    kept.data[np.repeat(where, np.diff(kept.indptr))] = 0.0
    return kept + constants(np.where(where, value, 0.0), formulas.shape[1])

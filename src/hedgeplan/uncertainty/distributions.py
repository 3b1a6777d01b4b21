"""Distributions: quantile functions on a parameter's range, and tables of outcomes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from hedgeplan.arrays import Floats, Ints

Family: TypeAlias = Literal["uniform", "triangular", "lognormal", "normal"]
FAMILIES: tuple[Family, ...] = get_args(Family)


@dataclass(frozen=True)
class Marginal:
    """The distribution of one parameter: centred on its nominal value and truncated to its range."""

    family: Family = "uniform"
    sigma: float | None = None

    def quantile(self, level: Floats, low: float, nominal: float, high: float) -> Floats:
        if low == high:
            return np.full_like(level, low)
        match self.family:
            case "uniform":
                values = low + level * (high - low)
            case "triangular":
                rising = low + np.sqrt(level * (high - low) * (nominal - low))
                falling = high - np.sqrt((1 - level) * (high - low) * (high - nominal))
                values = np.where(level * (high - low) < nominal - low, rising, falling)
            case "normal":
                sigma = self.sigma or (high - low) / 6
                values = nominal + _truncated_normal(level, low - nominal, high - nominal, sigma)
            case "lognormal":
                below, above = np.log(low / nominal), np.log(high / nominal)
                sigma = self.sigma or (above or -below) / 3
                values = nominal * np.exp(_truncated_normal(level, below, above, sigma))
        return np.clip(values, low, high)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The values that some parameters can take together, a row per outcome."""

    names: tuple[str, ...]
    values: Floats
    probabilities: Floats
    labels: tuple[str | int, ...] = ()

    def rows_at(self, level: Floats) -> Ints:
        reached = np.cumsum(self.probabilities)
        return np.searchsorted(reached, level * reached[-1], side="right").clip(None, len(reached) - 1)


@dataclass(frozen=True)
class Distribution:
    """A parameter follows its table, or else its own or its group's entry in `overrides`, or else `default`."""

    default: Marginal | None = Marginal()
    """With None, the rest stay nominal."""
    overrides: Mapping[str, Marginal] = field(default_factory=dict)
    tables: tuple[Outcomes, ...] = ()
    """Independent of each other."""

    @classmethod
    def of(cls, *tables: Outcomes) -> "Distribution":
        return cls(None, {}, tables)

    def with_table(self, first: Outcomes) -> "Distribution":
        """The parameters of that table follow it, and all others stay as they are."""
        tables = [first]
        for table in self.tables:
            if kept := [k for k, name in enumerate(table.names) if name not in first.names]:
                tables.append(replace(table, names=tuple(table.names[k] for k in kept), values=table.values[:, kept]))
        return replace(self, tables=tuple(tables))

    @property
    def outcomes(self) -> int | float:
        """How many scenarios it has; infinitely many if any parameter is continuous."""
        if self.default or self.overrides:
            return math.inf
        return math.prod(len(table.probabilities) for table in self.tables)

    def marginal(self, name: str, group: str) -> Marginal | None:
        if any(name in table.names for table in self.tables):
            return None
        overrides = {key.casefold(): marginal for key, marginal in self.overrides.items()}
        return overrides.get(name.casefold()) or overrides.get(group.casefold()) or self.default


GIVEN = "given"
"""The name of the distribution of a model that brings only one."""

STANDARD_DISTRIBUTIONS: dict[str, Distribution] = {name: Distribution(Marginal(name)) for name in FAMILIES}


def _truncated_normal(level: Floats, low: float, high: float, sigma: float) -> Floats:
    # The range holds the mean, so the plain inverse is accurate, and scipy.stats is slow to import.
    from scipy.special import ndtr, ndtri

    start, end = ndtr(low / sigma), ndtr(high / sigma)
    return sigma * ndtri(start + level * (end - start))

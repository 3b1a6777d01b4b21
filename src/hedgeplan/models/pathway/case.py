"""A pathway case: what its tables say, once checked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hedgeplan.uncertainty.distributions import GIVEN, Distribution, Marginal
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Settings:
    first_year: int
    last_year: int
    last_year_shown: int
    currency: str
    discount_rate: float
    order_limit: float
    shortage_penalty: float
    demand_sigma: float
    demand_max: float


@dataclass(frozen=True)
class Series:
    """Values in some years. It is linear between them, and flat beyond."""

    by_year: Mapping[int, float]

    def __getitem__(self, year: int) -> float:
        years, values = zip(*sorted(self.by_year.items()), strict=True)
        return float(np.interp(year, years, values))


@dataclass(frozen=True)
class Technology:
    build_time: int
    lifetime: int
    existing: Series
    emissions: float
    investment: Series
    maintenance: Series
    generation: Series


@dataclass(frozen=True)
class Availability:
    mean: float
    sigma: float
    """Relative to the mean."""


@dataclass(frozen=True)
class Case:
    settings: Settings
    modes: Mapping[str, float]
    """Each one's share of the hours."""
    technologies: Mapping[str, Technology]
    availability: Mapping[tuple[str, str], Availability]
    """For each technology and the modes that it runs in."""
    demand: Series

    @property
    def years(self) -> range:
        return range(self.settings.first_year, self.settings.last_year + 1)

    def mean_load(self, year: int) -> float:
        """In GW, from TWh a year."""
        return 1000 * self.demand[year] / HOURS_PER_YEAR

    def uncertainty(self) -> Uncertainty:
        """A multiplier for each year and mode. All are independent, normal, and truncated to valid values."""
        marginals: dict[Parameter, Marginal] = {}
        for (i, j), supply in self.availability.items():
            for t in self.years if supply.sigma else ():
                name, group = f"availability.{i}.{j}.{t}", f"availability.{i}"
                parameter = Parameter(name, 0.0, 1 / supply.mean, group=group, scale=supply.mean, adverse="low")
                marginals[parameter] = Marginal("normal", supply.sigma)
        for j in self.modes:
            for t in self.years if self.settings.demand_sigma else ():
                name, most = f"demand.{j}.{t}", self.settings.demand_max
                parameter = Parameter(name, 0.0, most, group="demand", scale=self.mean_load(t), adverse="high")
                marginals[parameter] = Marginal("normal", self.settings.demand_sigma)
        given = Distribution(None, {parameter.name: marginal for parameter, marginal in marginals.items()})
        return Uncertainty(tuple(marginals), {GIVEN: given}, (GIVEN,))

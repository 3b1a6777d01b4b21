"""The data of one energy system."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from hedgeplan.models.energyscope.schema import Layer, Resource, Settings, Share, StorageLink, Technology
from hedgeplan.uncertainty.parameters import Uncertainty


@dataclass(frozen=True)
class SideConstraint:
    coefficients: Mapping[str, float]
    min: float
    max: float


@dataclass(frozen=True)
class Case:
    settings: Settings
    hours: Mapping[str, float]
    layers: Mapping[str, Layer]
    shares: Mapping[str, Share]
    category_of: Mapping[str, str]
    demands: Mapping[tuple[str, str], float]
    capacity_units: Mapping[str, str]
    """By category, as its demands give them."""
    profiles: Mapping[tuple[str, str], float]
    resources: Mapping[str, Resource]
    prices: Mapping[tuple[str, str], float]
    technologies: Mapping[str, Technology]
    flows: Mapping[tuple[str, str], float]
    capacity_factors: Mapping[tuple[str, str], float]
    storage: Mapping[tuple[str, str], StorageLink]
    constraints: Mapping[str, SideConstraint]
    targets: Mapping[tuple[str, str], str]
    uncertainty: Uncertainty

    @cached_property
    def year(self) -> float:
        return sum(self.hours.values())

    def serving(self, layer: str) -> list[str]:
        return [name for name, technology in self.technologies.items() if technology.layer == layer]

    def with_role(self, role: str) -> list[str]:
        return [name for name, technology in self.technologies.items() if technology.role == role]

    def capacity_range(self, name: str) -> tuple[float, float]:
        """min_capacity <= F <= max_capacity (A.3), and F = 0 if the technology is excluded (A.12)."""
        if name in self.settings.excluded:
            return 0.0, 0.0
        return self.technologies[name].min_capacity, self.technologies[name].max_capacity

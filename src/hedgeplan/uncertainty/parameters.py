"""What is uncertain in a model, and the named distributions over it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.uncertainty.correlation import Correlation
from hedgeplan.uncertainty.distributions import GIVEN, STANDARD_DISTRIBUTIONS, Distribution, Outcomes

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_.-]*"
"""Of distributions, and of all else that names a file of the workflow."""


@dataclass(frozen=True)
class Parameter:
    """One uncertain number. A multiplier has the nominal value 1 and scales a quantity of size `scale`."""

    name: str
    low: float
    high: float
    nominal: float = 1.0
    kind: Literal["multiplier", "absolute"] = "multiplier"
    stage: int = 2
    group: str = ""
    scale: float = 1.0
    adverse: Literal["low", "high"] | None = None
    screened: bool = True
    choices: tuple[str, ...] = ()
    """The names of a category, such as the weather year. Its value is a position among them."""
    weights: tuple[float, ...] = ()
    """The probability of each choice, in every distribution whose tables do not cover the category."""
    divides: bool = False
    """Whether it divides `scale`, as an efficiency does the input per output."""
    stated_size: float | None = field(default=None, compare=False)
    """The nominal size in the model's other tables, if it has such. `scale` is typed apart, and may be out of date."""
    period: int | None = None
    """The first investment period that it changes, if it does not change all."""

    def from_own_units(self, values: Floats) -> Floats:
        if self.kind == "absolute":
            return values
        return values * self.scale if self.divides else values / self.scale

    @classmethod
    def category(cls, name: str, weights: Mapping[str, float], nominal: str) -> "Parameter":
        """Its range is the nominal choice alone, so distances ignore it, and grids and adverse ends hold it there."""
        at, total = float(list(weights).index(nominal)), sum(weights.values())
        shares = tuple(weight / total for weight in weights.values())
        return cls(name, at, at, at, "absolute", adverse="high", screened=False, choices=tuple(weights), weights=shares)

    def outcomes(self) -> Outcomes:
        """Of a category: the choices that can come."""
        likely = np.flatnonzero(self.weights)
        labels = tuple(self.choices[k] for k in likely)
        return Outcomes((self.name,), likely[:, None].astype(float), np.array(self.weights)[likely], labels)


@dataclass(frozen=True)
class Uncertainty:
    parameters: tuple[Parameter, ...] = ()
    distributions: Mapping[str, Distribution] = field(default_factory=dict)
    defaults: tuple[str, ...] = ("uniform",)
    """The distributions that a study uses unless it names others."""
    correlations: tuple[Correlation, ...] = ()
    """They hold in every distribution, for the parameters that no table covers."""
    first_stage: Literal["nominal", "sampled"] = "sampled"
    """How plans on scenarios take the parameters of stage 1."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def nominal(self) -> Floats:
        return np.array([parameter.nominal for parameter in self.parameters])

    @property
    def second_stage(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.parameters if parameter.stage == 2)

    @property
    def samples_first_stage(self) -> bool:
        return len(self.in_plans) > len(self.second_stage)

    @property
    def in_plans(self) -> tuple[Parameter, ...]:
        """Those that vary in the scenarios that a plan is made on."""
        return self.parameters if self.first_stage == "sampled" else self.second_stage

    @property
    def numeric(self) -> tuple[Parameter, ...]:
        """All but the categories."""
        return tuple(parameter for parameter in self.parameters if not parameter.choices)

    @property
    def categories(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.parameters if parameter.choices)

    @property
    def screened(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.second_stage if parameter.screened)

    def select(self, names: Iterable[str], where: str) -> tuple[Parameter, ...]:
        """The parameters with these names or in these groups, in the model's order.

        `where` names the setting that asks for them.
        """
        chosen: list[Parameter] = []
        faults = []
        for name in names:
            wanted = name.strip().casefold()
            matches = [p for p in self.parameters if wanted in (p.name.casefold(), p.group.casefold())]
            if not wanted or not matches:
                known = [*self.names, *(p.group for p in self.parameters if p.group)]
                faults.append(f"{where}: unknown parameter or group '{name}'. {suggestion(name, known)}")
            chosen += matches
        if faults:
            raise InputError(*faults)
        return tuple(p for p in self.parameters if p in chosen)

    def distribution(self, name: str, where: str = "distribution") -> Distribution:
        lists_all = not self.parameters and GIVEN in self.distributions
        known = {**({} if lists_all else STANDARD_DISTRIBUTIONS), **self.distributions}
        if name not in known:
            raise InputError(f"{where}: unknown distribution '{name}'. {suggestion(name, known)}")
        return known[name]

    def with_distributions(self, more: Mapping[str, Distribution]) -> "Uncertainty":
        return replace(self, distributions={**self.distributions, **more})

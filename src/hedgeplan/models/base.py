"""What the commands and the workflow need of any kind of MODEL."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.models.presentation import Label, Labels, Part, plain_parts
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.distributions import GIVEN, Distribution, Outcomes
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.workers.pool import Workers

EFFORT, TOO_SLOW = "effort", "too_slow"
"""Keys of a model's settings: the seconds of its kinds of work, and the default strategies that it is too large for."""
ONLY_EXPECTED = "only_expected"
"""The key of a model's settings that says why no method but `expected` applies."""
AS_TAKEN = "as_taken"
"""The key of those that say what was added to the user's files, or left out: lists of a few words, by heading."""


@dataclass(frozen=True)
class Omission:
    """What a study of the model leaves out, unless the user sets the config's `key`."""

    stage: str
    reason: str
    key: str = ""


@dataclass(frozen=True)
class Outline:
    """As much of a model as decides which jobs a study has."""

    uncertainty: Uncertainty
    settings: Mapping[str, Any] = field(default_factory=dict)
    omissions: tuple[Omission, ...] = ()


@dataclass(frozen=True)
class Presentation:
    """How the report shows a plan."""

    parts: list[Part]
    labels: Mapping[str, Label] = field(default_factory=dict)
    """For names that the user gives no label."""
    existing: Mapping[str, float] = field(default_factory=dict)
    """What a variable holds before any plan, where that is not its lower bound."""
    arbitrary: tuple[str, ...] = ()
    """Variables that cost nothing, so that their values mean nothing."""
    priced_in: Mapping[str, str] = field(default_factory=dict)
    """The unit of a constraint's shadow price."""


@dataclass(frozen=True)
class ModelSource(ABC):
    """`overrides` are the config's `case` keys. Only a kind with `has_case_settings` is given any."""

    path: Path
    has_case_settings: ClassVar[bool] = False
    has_networks: ClassVar[bool] = False
    """It is made of PyPSA networks, so a plan can be written as one."""
    lists_years: ClassVar[bool] = False
    """Its scenarios are years that were observed, so a study tests its plans on some that they have not seen."""
    has_energy_flows: ClassVar[bool] = False
    """The report can draw them."""
    table_names: ClassVar[tuple[str, ...]] = ("labels",)
    """The tables that it would read from its folder, without their endings."""

    @classmethod
    @abstractmethod
    def recognises(cls, path: Path) -> bool:
        """By names and endings alone, so that a faulty input gets the messages of its own kind."""

    @abstractmethod
    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        """Raises every fault of the input."""

    def compile_on(self, workers: Workers, overrides: Mapping[str, Any]) -> TwoStageProblem:
        """The problem that these workers solve. A kind with large scenarios has each of them read its own."""
        return replace(self.compile(overrides), workers=workers)

    @property
    def files(self) -> list[Path]:
        """An edit to any of them reruns the workflow."""
        return [self.path]

    @property
    def problem_files(self) -> list[Path]:
        """All but those that only screening reads."""
        return self.files

    @property
    def uncertainty_files(self) -> list[Path]:
        return self.files

    def uncertainty(self) -> Uncertainty:
        """From `uncertainty_files` alone."""
        return self.outline({}).uncertainty

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        """Runs at each start of Snakemake, so a kind that is slow to compile reads and checks less here."""
        problem = self.compile(overrides)
        return Outline(problem.uncertainty, problem.settings)

    def presentation(self, problem: TwoStageProblem, overrides: Mapping[str, Any], given: Labels) -> Presentation:
        """`given` are the user's labels."""
        return Presentation(plain_parts(problem))


def listed_scenarios(labels: Iterable[str | int], probabilities: Floats) -> Uncertainty:
    """Of a model that has a program for each scenario, and no parameters."""
    outcomes = Outcomes((), np.empty((len(probabilities), 0)), probabilities, tuple(labels))
    return Uncertainty((), {GIVEN: Distribution.of(outcomes)}, defaults=(GIVEN,))

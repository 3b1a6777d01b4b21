"""Which variables are decided later, and what is known by then.

Each stage splits the futures into branches, and a later stage splits those further. The last stage's are the leaves.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hedgeplan.arrays import Ints
from hedgeplan.errors import InputError
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios

SCENARIO = "scenario"
"""What can be known of a model that lists its scenarios and has no parameters."""
MOST_BRANCHES = 256
MOST_COPIES = 20_000

Condition: TypeAlias = Mapping[str, Mapping[str, Any]]
"""By parameter: `above`, `at_most` or both, or for a category `one_of`."""


@dataclass(frozen=True)
class Thresholds:
    """A number is known to lie between two of these. A value on a threshold is in the lower range."""

    name: str
    values: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.values) + 1

    def parts_of(self, observed: Sequence[Any]) -> Ints:
        return np.searchsorted(self.values, observed, side="left")

    @property
    def examples(self) -> list[Any]:
        """A value in each range."""
        return [*self.values, math.inf]

    @property
    def conditions(self) -> list[dict[str, Any]]:
        ends = itertools.pairwise([None, *self.values, None])
        return [{k: v for k, v in zip(("above", "at_most"), pair, strict=True) if v is not None} for pair in ends]

    def refined(self, other: Any) -> "Thresholds":
        return Thresholds(self.name, tuple(sorted({*self.values, *other.values})))


@dataclass(frozen=True)
class Groups:
    """A category, or a listed scenario, is known to be in one of these."""

    name: str
    values: tuple[tuple[str, ...], ...]

    def __len__(self) -> int:
        return len(self.values)

    def parts_of(self, observed: Sequence[Any]) -> Ints:
        part = {member: k for k, group in enumerate(self.values) for member in group}
        for member in (member for member in observed if member not in part):
            raise InputError(f"The {self.name} '{member}' is in no branch of the plan. Use the model that it is for.")
        return np.array([part[member] for member in observed], dtype=int)

    @property
    def examples(self) -> list[Any]:
        return [group[0] for group in self.values]

    @property
    def conditions(self) -> list[dict[str, Any]]:
        return [{"one_of": list(group)} for group in self.values]

    def refined(self, other: Any) -> "Groups":
        both = (tuple(m for m in group if m in narrower) for group in self.values for narrower in other.values)
        return Groups(self.name, tuple(filter(None, both)))


Split: TypeAlias = Thresholds | Groups


@dataclass(frozen=True)
class Stage:
    variables: tuple[str, ...]
    known: tuple[Split, ...]
    """With all that earlier stages knew. Each combination of their parts is a branch."""

    def __len__(self) -> int:
        return math.prod(map(len, self.known))

    @property
    def conditions(self) -> list[Condition]:
        names = [split.name for split in self.known]
        combinations = itertools.product(*(split.conditions for split in self.known))
        return [dict(zip(names, parts, strict=True)) for parts in combinations]

    def branches_of(self, scenarios: Scenarios, uncertainty: Uncertainty) -> Ints:
        observed = {split.name: observations(split.name, scenarios, uncertainty) for split in self.known}
        return self._branches(observed, len(scenarios))

    def ancestors_of(self, later: "Stage") -> Ints:
        """For each branch of a later stage, the one of this stage that it lies in."""
        examples = zip(*itertools.product(*(split.examples for split in later.known)), strict=True)
        return self._branches(dict(zip((split.name for split in later.known), examples, strict=True)), len(later))

    def _branches(self, observed: Mapping[str, Sequence[Any]], count: int) -> Ints:
        branches = np.zeros(count, dtype=int)
        for split in self.known:
            branches = branches * len(split) + split.parts_of(observed[split.name])
        return branches


def learning(known: Iterable[Split], more: Iterable[Split]) -> tuple[Split, ...]:
    """What was known stays known. A split into one part tells nothing, and is dropped."""
    splits = {split.name: split for split in known}
    for split in more:
        splits[split.name] = splits[split.name].refined(split) if split.name in splits else split
    return tuple(split for split in splits.values() if len(split) > 1)


def observations(name: str, scenarios: Scenarios, uncertainty: Uncertainty) -> Any:
    """Of a parameter in each scenario: numbers, or names."""
    if not uncertainty.parameters:
        return [str(label) for label in scenarios.labels]
    parameter = uncertainty.parameters[uncertainty.names.index(name)]
    return scenarios.chosen(uncertainty)[name] if parameter.choices else scenarios.table([parameter])[:, 0]


def check_size(branches: int, copies: int, source: object) -> None:
    if branches > MOST_BRANCHES:
        raise InputError(
            f"{source}: the tree would end in {branches:,} branches, and the limit is {MOST_BRANCHES}. "
            "Know fewer parameters, or give each fewer ranges."
        )
    if copies > MOST_COPIES:
        raise InputError(
            f"{source}: the branches would have {copies:,} decisions in all, and the limit is {MOST_COPIES:,}. "
            "Decide fewer variables later, or make fewer branches."
        )


def in_symbols(condition: Condition) -> str:
    """Such as `1.2 < demand <= 1.4 and network in {calm, mixed}`."""

    def part(name: str, limits: Mapping[str, Any]) -> str:
        if "one_of" in limits:
            return f"{name} in {{{', '.join(limits['one_of'])}}}"
        low, high = (f"{limits[end]:.15g}" if end in limits else "" for end in ("above", "at_most"))
        return f"{low and f'{low} < '}{name} <= {high}" if high else f"{name} > {low}"

    return " and ".join(itertools.starmap(part, condition.items())) or "always"

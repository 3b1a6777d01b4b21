"""The second stage. A scenario is one or more weighted blocks, and parameter values that change their numbers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.blocks import Batch, Block
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios

WeightedBlocks: TypeAlias = tuple[tuple[Block, float], ...]
"""A weight multiplies its block's cost, and is no probability."""


class OnDemand(Mapping[str, WeightedBlocks]):
    """Alternatives that are made when they are first asked for, and then kept."""

    def __init__(self, names: Iterable[str], make: Callable[[str], WeightedBlocks]) -> None:
        self._names, self._make = dict.fromkeys(names), cache(make)

    def __getitem__(self, name: str) -> WeightedBlocks:
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, eq=False)
class Recourse:
    """Each scenario has the blocks of one alternative. They need not share a shape."""

    alternatives: Mapping[str, WeightedBlocks]
    is_listed: bool = False
    """Whether a scenario's label names its alternative. Without this or `picker`, all have the only one."""
    picker: Parameter | None = None
    """The category whose choice is a scenario's alternative. The nominal one comes first, and all may be lazy."""

    @classmethod
    def of(cls, block: Block) -> "Recourse":
        return cls({"": ((block, 1.0),)})

    @property
    def blocks(self) -> list[Block]:
        return [block for own in self.alternatives.values() for block, _ in own]

    @property
    def block(self) -> Block:
        """Of a model that has only one."""
        (block,) = self.blocks
        return block

    def mapped(self, change: Callable[[Block], Block]) -> "Recourse":
        """An alternative is changed when it is first used, so one that no scenario has is never read."""

        def changed(name: str) -> WeightedBlocks:
            return tuple((change(block), weight) for block, weight in self.alternatives[name])

        return replace(self, alternatives=OnDemand(self.alternatives, changed))

    def chosen(self, scenarios: Scenarios) -> list[str]:
        """The name of each scenario's alternative."""
        if self.picker:
            return [self.picker.choices[round(position)] for position in scenarios.table([self.picker])[:, 0]]
        return [str(label) if self.is_listed else "" for label in scenarios.labels]

    def batches(self, scenarios: Scenarios, features: Floats) -> list[Batch]:
        """Scenarios that share a block are one batch."""
        members: dict[str, list[int]] = {}
        for position, name in enumerate(self.chosen(scenarios)):
            members.setdefault(name, []).append(position)
        batches = []
        for name, own in members.items():
            if name not in self.alternatives:
                raise InputError(f"The model has no scenario '{name}'. {suggestion(name, self.alternatives)}")
            at = features if len(own) == len(scenarios) else features[:, own]
            batches += [Batch(block, weight, np.array(own), at) for block, weight in self.alternatives[name]]
        return batches

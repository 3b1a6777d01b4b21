"""The second stage. A scenario is one or more weighted blocks, and parameter values that change their numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.blocks import Batch, Block
from hedgeplan.uncertainty.scenarios import Scenarios

WeightedBlocks: TypeAlias = tuple[tuple[Block, float], ...]
"""A weight multiplies its block's cost, and is no probability."""


@dataclass(frozen=True, eq=False)
class Recourse:
    """Each scenario has the blocks of one alternative. They need not share a shape."""

    alternatives: Mapping[str, WeightedBlocks]
    is_listed: bool = False
    """Whether a scenario's label names its alternative. Otherwise all scenarios have the only one."""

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
        changed = {name: tuple((change(b), weight) for b, weight in own) for name, own in self.alternatives.items()}
        return replace(self, alternatives=changed)

    def batches(self, scenarios: Scenarios, features: Floats) -> list[Batch]:
        """Scenarios that share a block are one batch."""
        members: dict[str, list[int]] = {}
        for position, label in enumerate(scenarios.labels):
            members.setdefault(str(label) if self.is_listed else "", []).append(position)
        batches = []
        for name, own in members.items():
            if name not in self.alternatives:
                raise InputError(f"The model has no scenario '{name}'. {suggestion(name, self.alternatives)}")
            at = features if len(own) == len(scenarios) else features[:, own]
            batches += [Batch(block, weight, np.array(own), at) for block, weight in self.alternatives[name]]
        return batches

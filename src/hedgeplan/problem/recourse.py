"""The second stage. A scenario is one or more weighted blocks, and parameter values that change their numbers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.blocks import Batch, Block
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.mirrors import Lazy
from hedgeplan.workers.pool import home_of

WeightedBlocks: TypeAlias = tuple[tuple[Block, float], ...]
"""A weight multiplies its block's cost, and is no probability."""


class OnDemand(Mapping[str, WeightedBlocks]):
    """Alternatives that are made in a process when it first asks for them, and then kept there."""

    def __init__(self, names: Iterable[str], recipe: Callable[[str], Lazy[WeightedBlocks]]) -> None:
        self.positions, self.lazy = {name: k for k, name in enumerate(names)}, cache(recipe)

    @classmethod
    def of(cls, recipes: Mapping[str, Lazy[WeightedBlocks]]) -> "OnDemand":
        return cls(recipes, recipes.__getitem__)

    def __reduce__(self) -> tuple[Any, ...]:
        return OnDemand.of, ({name: self.lazy(name) for name in self},)

    def __getitem__(self, name: str) -> WeightedBlocks:
        return self.lazy(name).value

    def __contains__(self, name: object) -> bool:
        return name in self.positions

    def __iter__(self) -> Iterator[str]:
        return iter(self.positions)

    def __len__(self) -> int:
        return len(self.positions)


@dataclass(frozen=True, eq=False)
class Recourse:
    """Each scenario has the blocks of one alternative. They need not share a shape."""

    alternatives: Mapping[str, WeightedBlocks]
    is_listed: bool = False
    """Whether a scenario's label names its alternative. Without this or `picker`, all have the only one."""
    picker: Parameter | None = None
    """The category whose choice is a scenario's alternative. The nominal one comes first, and all may be lazy."""
    tested: "Recourse | None" = None
    """If plans are made on longer time steps than the model's, the alternatives at its own. Tests use those."""

    @classmethod
    def of(cls, block: Block) -> "Recourse":
        return cls({"": ((block, 1.0),)})

    @property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.alternatives.values() for block, _ in blocks]

    @property
    def block(self) -> Block:
        """Of a model that has only one."""
        (block,) = self.blocks
        return block

    def mapped(self, change: Callable[[Block], Block]) -> "Recourse":
        """An alternative is changed when it is first used, so one that no scenario has is never read."""
        lazy, tested = self._on_demand, self.tested and self.tested.mapped(change)
        changed = OnDemand(lazy, lambda name: Lazy(_changed, (change, lazy.lazy(name))))
        return replace(self, alternatives=changed, tested=tested)

    def only(self, names: Iterable[str]) -> "Recourse":
        """With the first alternative too, which settles the units."""
        kept = (next(iter(self.alternatives)), *names)
        alternatives = OnDemand.of({name: self.lazy(name) for name in kept})
        return replace(self, alternatives=alternatives, tested=self.tested and self.tested.only(kept))

    def with_blocks(
        self, planned: Mapping[str, Lazy[WeightedBlocks]], own_step: Mapping[str, Lazy[WeightedBlocks]]
    ) -> "Recourse":
        """Without `planned`, plans are made at the model's own step too."""
        tested = replace(self, alternatives=OnDemand.of(own_step))
        return replace(self, alternatives=OnDemand.of(planned), tested=tested) if planned else tested

    def lazy(self, name: str) -> Lazy[WeightedBlocks]:
        return self._on_demand.lazy(name)

    def homes(self, name: str, lanes: int, workers: int) -> list[int]:
        """The worker of each lane of an alternative. Its lanes stay together unless workers would be left idle."""
        first, count = self._on_demand.positions[name], len(self.alternatives)
        if count >= workers:
            return [home_of(first, count, workers)] * lanes
        return [home_of(first * lanes + lane, count * lanes, workers) for lane in range(lanes)]

    @cached_property
    def _on_demand(self) -> OnDemand:
        given = self.alternatives
        return given if isinstance(given, OnDemand) else OnDemand(given, lambda name: Lazy.of(given[name]))

    def chosen(self, scenarios: Scenarios) -> list[str]:
        """The name of each scenario's alternative."""
        if self.picker:
            return [self.picker.choices[round(position)] for position in scenarios.table([self.picker])[:, 0]]
        return [str(label) if self.is_listed else "" for label in scenarios.labels]

    def members(self, scenarios: Scenarios) -> dict[str, Ints]:
        """The positions of the scenarios that have each alternative."""
        members: dict[str, list[int]] = {}
        for position, name in enumerate(self.chosen(scenarios)):
            members.setdefault(name, []).append(position)
        for name in (name for name in members if name not in self.alternatives):
            raise InputError(f"The model has no scenario '{name}'. {suggestion(name, self.alternatives)}")
        return {name: np.array(positions) for name, positions in members.items()}

    def batches(self, scenarios: Scenarios, features: Floats) -> list[Batch]:
        """Scenarios that share a block are one batch. This brings all their blocks into this process."""
        batches = []
        for name, positions in self.members(scenarios).items():
            at = features if len(positions) == len(scenarios) else features[:, positions]
            batches += [Batch(block, weight, positions, at) for block, weight in self.alternatives[name]]
        return batches


def _changed(change: Callable[[Block], Block], blocks: WeightedBlocks) -> WeightedBlocks:
    return tuple((change(block), weight) for block, weight in blocks)

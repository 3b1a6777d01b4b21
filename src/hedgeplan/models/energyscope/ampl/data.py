"""The sets and parameters that a data file gives to a model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from hedgeplan.models.energyscope.ampl.tokens import Token

Key: TypeAlias = tuple[str, ...]
Members: TypeAlias = dict[str, int]
"""In order, each with the line that lists it."""


@dataclass(frozen=True)
class Declarations:
    """What the model file would say. Without the dimensions, a list of data has no one reading."""

    title: str
    sets: Mapping[str, Key]
    """For each, the sets that index it."""
    parameters: Mapping[str, Key]
    defaults: Mapping[str, float] = field(default_factory=dict)
    derived_sets: Mapping[str, Callable[["Data"], Members]] = field(default_factory=dict)


@dataclass
class Data:
    declared: Declarations
    sets: dict[str, dict[Key, Members]] = field(default_factory=dict)
    parameters: dict[str, dict[Key, Token]] = field(default_factory=dict)
    defaults: dict[str, Token] = field(default_factory=dict)
    lines: dict[tuple[str, Key], int] = field(default_factory=dict)
    """Where each set, and each parameter as a whole, is first given."""

    def members(self, name: str, *key: str) -> Members:
        """Empty if the set is not given."""
        if name in self.declared.derived_sets:
            return self.declared.derived_sets[name](self)
        return self.sets.get(name, {}).get(key, {})

    def value(self, name: str, *key: str) -> Token | None:
        """A default of the model has line 0."""
        given = self.parameters.get(name, {}).get(key) or self.defaults.get(name)
        if given is None and name in self.declared.defaults:
            return Token.of(self.declared.defaults[name], 0)
        return given


def union(sets: Iterable[Members]) -> Members:
    joined: Members = {}
    for members in sets:
        joined |= {name: line for name, line in members.items() if name not in joined}
    return joined


def without(members: Members, others: Members) -> Members:
    return {name: line for name, line in members.items() if name not in others}


def subscripted(name: str, key: Key) -> str:
    return f"{name}[{', '.join(key)}]" if key else name

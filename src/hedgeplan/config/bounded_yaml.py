"""YAML that is refused as soon as it is too large or too deep, before any alias is expanded."""

from typing import Any, NamedTuple

import yaml

from hedgeplan.abridgement import abridged
from hedgeplan.errors import InputError

MOST_LEVELS = 20
MOST_VALUES = 200_000
MOST_CHARACTERS = 5_000_000


def parse_yaml(text: str, source: object) -> Any:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{source}: this is longer than the limit of {MOST_CHARACTERS:,} characters. Is it a config?")
    try:
        return yaml.load(text, _Loader)
    # PyYAML lets plain errors through for a value that does not fit its tag, such as `!!bool maybe`.
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"{source}, line {mark.line + 1}" if mark else source
        message = problem if isinstance(error, _LimitError) else f"not valid YAML ({problem}). Mend that line."
        raise InputError(*abridged([f"{place}: {message}"])) from None


class _LimitError(yaml.MarkedYAMLError):
    pass


class _Size(NamedTuple):
    """With every alias written out."""

    levels: int
    values: int
    characters: int


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._sizes: dict[yaml.Node, _Size] = {}
        self._level = self._values = self._characters = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        values, characters = self._values, self._characters
        is_alias = isinstance(event, yaml.AliasEvent)
        if not is_alias:
            self._count(_Size(1, 1, len(getattr(event, "value", ""))), event.start_mark)
        self._level += 1
        node: Any = super().compose_node(parent, index)
        self._level -= 1
        if is_alias:
            # One that has no size yet lies inside its own anchor, and so has no end.
            self._count(self._sizes.get(node, _Size(MOST_LEVELS, 0, 0)), event.start_mark)
        else:
            levels = 1 + max((self._sizes[child].levels for child in _children(node)), default=0)
            self._sizes[node] = _Size(levels, self._values - values, self._characters - characters)
        return node

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Refuses a repeated key, which YAML would let replace the first without a word."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is set twice", problem_mark=key.start_mark)
            seen.add(key.value)
        return node

    def _count(self, size: _Size, mark: yaml.Mark) -> None:
        self._values += size.values
        self._characters += size.characters
        for amount, limit, what in (
            (self._level + size.levels, MOST_LEVELS, "levels of nesting"),
            (self._values, MOST_VALUES, "keys and values"),
            (self._characters, MOST_CHARACTERS, "characters"),
        ):
            if amount > limit:
                problem = f"this passes the limit of {limit:,} {what}, counting each alias in full. Simplify it."
                raise _LimitError(problem=problem, problem_mark=mark)


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []

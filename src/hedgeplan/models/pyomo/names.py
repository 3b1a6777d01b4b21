"""The members of Pyomo components, and the names that they go by."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from hedgeplan.tables.faults import Faults


def members(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]


def kind_of(thing: Any) -> str:
    """Pyomo's name for the kind of a component, such as `Var`; empty for anything else."""
    return getattr(getattr(thing, "ctype", None), "__name__", "")


def described(thing: Any) -> str:
    if kind_of(thing):
        return f"the {kind_of(thing)} {thing.name}"
    return repr(thing) if isinstance(thing, str | Real | None) else f"a {type(thing).__name__}"


def as_list(things: Any) -> list[Any]:
    """A single thing may stand for the list of it."""
    is_single = kind_of(things) or isinstance(things, str) or not isinstance(things, Iterable)
    return [] if things is None else [things] if is_single else list(things)


def by_name(given: Any, argument: str, faults: Faults) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        faults.add(argument, f"this is {described(given)}. Give a dict, with names as its keys.")
        return {}
    return {str(name): value for name, value in given.items()}


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def check_distinct(names: Iterable[str], reserved: Iterable[str], argument: str, faults: Faults) -> None:
    """Names become headings of tables, which are read in any letter case."""
    taken, seen = set(reserved), dict[str, str]()
    for name in names:
        if (folded := name.casefold()) in taken:
            faults.add(argument, f"hedgeplan's tables have a column {folded} of their own. Rename {name}.")
        elif seen.get(folded) == name:
            faults.add(argument, f"{name} is listed twice. Remove one.")
        elif folded in seen:
            faults.add(argument, f"{seen[folded]} and {name} differ only in letter case. Rename one.")
        seen[folded] = name

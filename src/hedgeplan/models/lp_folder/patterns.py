"""Which columns are decided now: the user's patterns, or those of a framework that is known by its names."""

import fnmatch
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.models.lp_folder.exports import AUXILIARY
from hedgeplan.progress import log

_INDEXED = re.compile(r"(?P<stem>variables\(\w+\)|[^(\[]+)(?P<bracket>[(\[])(?P<index>.*)")
_JOINED = re.compile(r"[^\W\d_]+[_.]?(?=[\d_.]|(?<=[_.]).)")
_LIKE_A_CAPACITY = re.compile(r"cap(?![tie])|invest|_nom|size|buil[dt]|install", re.IGNORECASE)
_NEW_CAPACITY = re.compile(r"NewCapacity([(\[]).*,(\d{4})([)\]])")
_MOST_FAMILIES = 20


@dataclass(frozen=True)
class Patterns:
    """The config's `first_stage` and `not_first_stage`."""

    included: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.included or self.excluded)

    def among(self, columns: Collection[str]) -> list[str]:
        is_included, is_excluded = _matcher(self.included), _matcher(self.excluded)
        return [name for name in columns if is_included(name) and not is_excluded(name)]


_FRAMEWORKS = {
    # available_flow_cap has a value for each hour.
    "Calliope": re.compile(r"variables\((?!available_flow_cap)(\w+_cap|area_use|purchased_units)\)\("),
    "oemof": re.compile(r"\w*Invest\w*Block_(invest|total|invest_status)\("),
    "PyPSA": re.compile(r"(Generator|Link|Process|Line|Transformer|Store|StorageUnit)[_-]([pse]_nom|n_mod)[(\[]"),
}
"""How the names of each one's capacities start. That is before any label, which could hold anything."""


def first_stage_of(columns: Sequence[str], patterns: Patterns, place: Path) -> list[str]:
    """`columns` are those of all files."""
    columns = [name for name in columns if not AUXILIARY.fullmatch(name)]
    if idle := [text for text in (*patterns.included, *patterns.excluded) if not any(map(_matcher([text]), columns))]:
        faults = [f"{place}: the pattern '{text}' matches no column. Only * and ? are wildcards." for text in idle]
        raise InputError(*faults, _families_sentence(columns))
    framework = next((name for name, start in _FRAMEWORKS.items() if any(map(start.match, columns))), None)
    if not (patterns.included or framework):
        advice = f"{place}: say which columns are decided now, with --first-stage or the key first_stage."
        raise InputError(f"{advice} {_suggestion(columns)}".strip(), _families_sentence(columns))
    allowed = Patterns(("*",), patterns.excluded).among(columns)
    capacities = list(filter(_FRAMEWORKS[framework].match, allowed)) if framework else []
    if not (chosen := patterns.among(columns) if patterns.included else capacities):
        raise InputError(f"{place}: not_first_stage leaves no column in the first stage. Exclude fewer.")
    if not patterns.included:
        log.warning("%s has %s's names, so the first stage is its capacities: %s.", place, framework, summary(chosen))
    elif missed := sorted(set(capacities) - set(chosen)):
        raise InputError(
            f"{place}: these capacities of {framework}'s would adapt to each scenario: {summary(missed)}. Add them "
            "with --first-stage, or confirm it with --not-first-stage. Without any pattern, all are decided now."
        )
    for text in patterns.included:
        matched = set(filter(_matcher([text]), chosen))
        if not matched.isdisjoint(capacities) and (more := sorted(matched.difference(capacities))):
            raise InputError(
                f"{place}: '{text}' takes in more than {framework}'s capacities: {summary(more)}. Leave those out "
                "with --not-first-stage, or give them a pattern of their own if they are decided now."
            )
    return chosen


def family_of(name: str) -> str:
    """As a pattern: `flow(*` for `flow(gas,1)`, and `flow_*` for `flow_gas_1`."""
    if indexed := _INDEXED.fullmatch(name):
        return f"{indexed['stem']}{indexed['bracket']}*"
    joined = None if AUXILIARY.fullmatch(name) and name.isupper() else _JOINED.search(name)
    return f"{name[: joined.end()]}*" if joined else name


def group_and_item(name: str) -> tuple[str, str]:
    """For a reader: `flow_cap` and `north__wind` for `variables(flow_cap)(north__wind)`."""
    indexed = _INDEXED.fullmatch(name)
    if not indexed or not indexed["index"][:-1]:
        return "decisions", name
    return re.sub(r"^variables\((\w+)\)$", r"\1", indexed["stem"]), re.sub(r"[)\]](~\d+)?$", r"\1", indexed["index"])


def families(columns: Sequence[str], chosen: Sequence[str]) -> list[dict[str, Any]]:
    """How many columns of each family are in each stage. Those with any in the first come first."""
    total, first = Counter(map(family_of, columns)), Counter(map(family_of, chosen))
    ordered = sorted(total, key=lambda family: (not first[family], family))
    return [{"family": name, "first_stage": first[name], "second_stage": total[name] - first[name]} for name in ordered]


def summary(columns: Collection[str]) -> str:
    """The small families come first, as capacities are fewer than flows."""
    counts = sorted(Counter(map(family_of, columns)).items(), key=lambda entry: entry[1])
    return listed([f"{count:,} of '{family}'" for family, count in counts], _MOST_FAMILIES)


def _matcher(patterns: Sequence[str]) -> Callable[[str], Any]:
    return re.compile("|".join(fnmatch.translate(text.replace("[", "[[]")) for text in patterns) or "(?!)").match


def _families_sentence(columns: Sequence[str]) -> str:
    return f"The families of columns are: {summary(columns)}."


def _suggestion(columns: Sequence[str]) -> str:
    if new := [found for name in columns if (found := _NEW_CAPACITY.fullmatch(name))]:
        opening, year, closing = min(new, key=lambda found: found[2]).groups()
        kinds = [kind for kind in ("NewCapacity", "NewStorageCapacity") if any(n.startswith(kind) for n in columns)]
        flags = " ".join(f"--first-stage '{kind}{opening}*,{year[:3]}?{closing}'" for kind in kinds)
        return (
            "These are OSeMOSYS's names, whose first stage is the new capacity of the years up to one that you choose. "
            f"For {year} to {year[:3]}9, give {flags}. Repeat that for more years."
        )
    # Capacities are fewer than flows. Where the sizes contradict the names, a guess would leave some out.
    counts = Counter(map(family_of, columns))
    likely = list(filter(_LIKE_A_CAPACITY.search, counts))
    if not likely or max(counts[f] for f in likely) > min((counts[f] for f in counts if f not in likely), default=0):
        return ""
    flags = " ".join(f"--first-stage '{family}'" for family in likely)
    return f"Try {flags}, and add any other family that is decided now."

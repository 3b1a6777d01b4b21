"""Which columns are decided now: the user's patterns, or those of a framework that is known by its names."""

import fnmatch
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hedgeplan.abridging import listed
from hedgeplan.errors import InputError
from hedgeplan.models.lp_folder.exports import WRITERS_OWN
from hedgeplan.progress import log

_INDEXED = re.compile(r"(?P<stem>variables\(\w+\)|[^(\[]+)(?P<bracket>[(\[])(?P<index>.*)")
_JOINED = re.compile(r"[^\W\d_]+[_.]?(?=[\d_.]|(?<=[_.]).)")
_LIKE_A_CAPACITY = re.compile(r"cap|invest|_nom|size|buil[dt]|install", re.IGNORECASE)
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


class _Framework(NamedTuple):
    name: str
    sign: str
    """A pattern that only its names match."""
    capacities: Patterns


_FRAMEWORKS = (
    _Framework(
        "Calliope",
        "variables(flow_cap)(*",
        Patterns(
            ("variables(*_cap)(*", "variables(area_use)(*", "variables(purchased_units)(*"),
            ("variables(available_flow_cap)(*",),  # It has a value for each hour.
        ),
    ),
    _Framework("oemof", "*Invest*Block_invest(*", Patterns(("*_invest(*", "*_total(*", "*_invest_status(*"))),
)


def first_stage_of(columns: Sequence[str], patterns: Patterns, place: Path) -> list[str]:
    """`columns` are those of all files."""
    columns = [name for name in columns if not WRITERS_OWN.fullmatch(name)]
    if idle := [own for own in (*patterns.included, *patterns.excluded) if not any(map(_matcher([own]), columns))]:
        faults = [f"{place}: the pattern '{own}' matches no column. Only * and ? are wildcards." for own in idle]
        raise InputError(*faults, _families_sentence(columns))
    known = next((own for own in _FRAMEWORKS if any(map(_matcher([own.sign]), columns))), None)
    capacities = known.capacities.among(columns) if known else []
    if not (patterns.included or known):
        advice = f"{place}: say which columns are decided now, with --first-stage or the key first_stage."
        raise InputError(f"{advice} {_suggestion(columns)}", _families_sentence(columns))
    chosen = patterns.among(columns) if patterns.included else Patterns(("*",), patterns.excluded).among(capacities)
    if not chosen:
        raise InputError(f"{place}: not_first_stage leaves no column in the first stage. Exclude fewer.")
    if known and not patterns.included:
        log.warning("%s has %s's names, so the first stage is its capacities: %s.", place, known.name, summary(chosen))
    elif known:
        meant = Patterns(("*",), patterns.excluded).among(capacities)
        if missed := sorted(set(meant) - set(chosen)):
            log.warning("%s: these capacities of %s's adapt to each scenario: %s.", place, known.name, summary(missed))
        if more := sorted(set(chosen) - set(capacities)):
            log.warning("%s: these are decided now, but are not %s's capacities: %s.", place, known.name, summary(more))
    return chosen


def family_of(name: str) -> str:
    """As a pattern: `flow(*` for `flow(gas,1)`, and `flow_*` for `flow_gas_1`."""
    if indexed := _INDEXED.fullmatch(name):
        return f"{indexed['stem']}{indexed['bracket']}*"
    joined = None if WRITERS_OWN.fullmatch(name) and name.isupper() else _JOINED.search(name)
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
    return re.compile("|".join(fnmatch.translate(own.replace("[", "[[]")) for own in patterns) or "(?!)").match


def _families_sentence(columns: Sequence[str]) -> str:
    return f"The families of columns are: {summary(columns)}."


def _suggestion(columns: Sequence[str]) -> str:
    if new := [found for name in columns if (found := _NEW_CAPACITY.fullmatch(name))]:
        opening, year, closing = min(new, key=lambda found: found[2]).groups()
        return (
            "These are OSeMOSYS's names, whose first stage is the new capacity of the years up to one that you choose. "
            f"For {year} to {year[:3]}9, give --first-stage 'NewCapacity{opening}*,{year[:3]}?{closing}'. Repeat it "
            "for more years, and for NewStorageCapacity if storage is built."
        )
    counts = Counter(map(family_of, columns))
    likely = min(list(filter(_LIKE_A_CAPACITY.search, counts)) or counts, key=counts.__getitem__)
    return f"Try --first-stage '{likely}', and see with `hedgeplan check` what it matches."

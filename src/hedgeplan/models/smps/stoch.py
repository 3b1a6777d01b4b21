"""The stoch file: which numbers of the core are random, and how."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hedgeplan.arrays import Bools, Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.mps.archives import unpacked_text
from hedgeplan.models.mps.reader import MpsProgram
from hedgeplan.models.mps.records import Section, not_a_number, number, read_sections
from hedgeplan.tables.faults import FewFaults, unknown

MAX_RANDOM_NUMBERS = 100_000
MAX_OUTCOMES = 1_000_000
MAX_TABLE_VALUES = 100_000_000

_SECTIONS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")
_REFUSED = ("CHANCE", "ICC", "SIMPLE", "ROBUST", "PLINQUAD", "NODES", "DISTRIB")
_MODIFIERS: dict[str, Callable[[float, float], float]] = {
    "REPLACE": lambda _, value: value,
    "ADD": operator.add,
    "MULTIPLY": operator.mul,
}
_BOUNDS = {"UP": "upper", "LO": "lower", "FX": "fixed"}
_PLAIN_SET_NAMES = ("rhs", "right", "rng", "range", "ranges", "bnd", "bound", "bounds")
_USUAL_RHS = re.compile(r"rhs\d*|right", re.IGNORECASE)
_USUAL_RANGES = re.compile(r"(rng|ranges?)\d*", re.IGNORECASE)
_ROUNDING = 0.01 + 1e-9
"""How far from 1 probabilities may sum, before they are scaled to it: three times 0.33 passes."""


class Location(NamedTuple):
    """A number of the core. A cost is a coefficient in the objective's row."""

    kind: str
    """`coefficient`, `rhs`, `range`, `lower`, `upper`, or `fixed` for both bounds."""
    row: int = -1
    column: int = -1


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers that vary together, with a row of values per outcome."""

    place: str
    locations: tuple[Location, ...]
    values: Floats
    probabilities: Floats
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Continuous:
    place: str
    location: Location
    family: Literal["uniform", "normal"]
    mean: float
    spread: float
    """Half the width, or the standard deviation."""


def read_stoch(path: Path, core: MpsProgram, periods: Sequence[str]) -> list[Table | Continuous]:
    """Independent of each other. Their values are final: ADD and MULTIPLY are already applied to the core's."""
    text, names = unpacked_text(path), (*core.rows, *core.columns, *core.sets.values())
    keywords = *_SECTIONS, *_REFUSED
    return read_sections(text, path, keywords, lambda sections: _Reader(path, core, periods).read(sections), names)


@dataclass
class _Listing:
    """A table as the file has it: each outcome is its parent, or else the core, with some changes."""

    place: str
    what: str
    probabilities: list[float] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)
    changes: list[dict[Location, float]] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)

    def open(self, probability: float, parent: int | None) -> dict[Location, float]:
        if len(self.changes) >= MAX_OUTCOMES:
            raise InputError(f"{self.place}: {self.what} has more than the limit of {MAX_OUTCOMES:,} outcomes.")
        self.probabilities.append(probability)
        self.parents.append(parent)
        self.changes.append({})
        return self.changes[-1]


class _Fault(Exception):
    """Ends the reading of one record."""


class _Reader:
    def __init__(self, path: Path, core: MpsProgram, periods: Sequence[str]) -> None:
        self.path, self.core, self.periods, self.faults = path, core, periods, FewFaults()
        self.listings: dict[object, _Listing] = {}
        self.continuous: list[Continuous] = []
        self.numbers = core_numbers(core)
        self.core_values: dict[Location, float] = {}
        self.period_places: dict[str, str] = {}
        self.core_sets = {kind: name.casefold() for kind, name in core.sets.items()}
        self.used_sets: dict[str, str] = {}
        self.changes: dict[Location, float] | None = None
        """Of the outcome that is being read."""

    def read(self, sections: list[Section]) -> list[Table | Continuous]:
        if not any(section.name in ("STOCH", "INDEP", "BLOCKS", "SCENARIOS") for section in sections):
            self.faults.add(self.path, "there is no INDEP, BLOCKS or SCENARIOS section. Give an SMPS stoch file.")
        for section in sections:
            try:
                self._section(section)
            except _Fault as fault:
                self.faults.add(section.place(), str(fault))
        self._check_periods()
        self.faults.raise_any()
        return [*self._tables(), *self.continuous]

    def _section(self, section: Section) -> None:
        if section.name in _REFUSED:
            raise _Fault(f"{section.name} sections are not supported. Use INDEP, BLOCKS or SCENARIOS.")
        if section.name not in _SECTIONS:
            raise _Fault(f"unknown section '{section.name}'. {suggestion(section.name, _SECTIONS)}")
        if section.name in ("STOCH", "NAME"):
            if section.records:
                raise _Fault("values follow this line. Put INDEP, BLOCKS or SCENARIOS above them, in column 1.")
            return
        words = [word.upper() for word in section.words]
        modify = _MODIFIERS[words.pop() if words and words[-1] in _MODIFIERS else "REPLACE"]
        family = " ".join(words) or "DISCRETE"
        families = ("DISCRETE", "UNIFORM", "NORMAL") if section.name == "INDEP" else ("DISCRETE",)
        if family not in families:
            raise _Fault(f"{section.name} {family} is not supported. Choose from: {', '.join(families)}.")
        self.changes = None
        opener = "BL" if section.name == "BLOCKS" else "SC"
        for record, fields in enumerate(section.records):
            try:
                if section.name == "INDEP":
                    self._independent(section, record, family, modify)
                elif self._code(fields) == opener:
                    self.changes = {}  # After a fault in this line, those below it are still checked.
                    self.changes = (self._block if opener == "BL" else self._scenario)(section, record)
                else:
                    self._change(fields, opener, modify)
            except _Fault as fault:
                self.faults.add(section.place(record), str(fault))

    def _independent(self, section: Section, record: int, family: str, modify: Callable[[float, float], float]) -> None:
        location, rest = self._located(section.records[record])
        if len(rest) not in (2, 3):
            raise _Fault("write a column, a row, a number, the period if you like, and a second number.")
        self._note_period(rest[1:-1], section, record)
        first, second, in_core = _finite(rest[0]), _finite(rest[-1]), self.core_values[location]
        if family == "DISCRETE":
            listing = self._listing(location, section, record, "this entry")
            listing.open(_probability(rest[-1]), None)[location] = modify(in_core, first)
            return
        if family == "UNIFORM" and first > second:
            raise _Fault(f"the low end, {first:g}, is above the high end, {second:g}. Swap them.")
        if family == "NORMAL" and second < 0:
            raise _Fault(f"the variance is {second:g}. It cannot be negative.")
        mean, spread = ((first + second) / 2, (second - first) / 2) if family == "UNIFORM" else (first, second**0.5)
        spread *= abs(in_core) if modify is operator.mul else 1.0
        kind: Literal["uniform", "normal"] = "uniform" if family == "UNIFORM" else "normal"
        self.continuous.append(Continuous(section.place(record), location, kind, modify(in_core, mean), spread))

    def _block(self, section: Section, record: int) -> dict[Location, float]:
        fields = section.records[record]
        if len(fields) not in (3, 4):
            raise _Fault("write BL, the name of the block, its period and the probability.")
        self._note_period(fields[2:-1], section, record)
        listing = self._listing(("BL", fields[1]), section, record, f"the block {fields[1]}")
        return listing.open(_probability(fields[-1]), 0 if listing.changes else None)

    def _scenario(self, section: Section, record: int) -> dict[Location, float]:
        fields = section.records[record]
        if len(fields) not in (4, 5):
            raise _Fault("write SC, the name of the scenario, its parent or ROOT, the probability and the period.")
        self._note_period(fields[4:], section, record)
        listing = self._listing("SC", section, record, "the list of scenarios")
        name, parent = (text.strip("'\"") for text in fields[1:3])
        if name in listing.labels:
            raise _Fault(f"the scenario '{name}' is already defined. Rename one.")
        position = listing.labels.get(parent)
        listing.labels[name] = len(listing.changes)
        if position is None and parent.upper() != "ROOT":
            raise _Fault(unknown("parent", parent, ["ROOT", *list(listing.labels)[:-1]]))
        return listing.open(_probability(fields[3]), position)

    def _change(self, fields: list[str], opener: str, modify: Callable[[float, float], float]) -> None:
        if self.changes is None:
            raise _Fault(f"this value belongs to no outcome. Put a line that starts with {opener} above it.")
        if len(fields) == 5 and self._code(fields) not in _BOUNDS:
            self._change(fields[:3], opener, modify)
            fields = [fields[0], *fields[3:]]
        location, rest = self._located(fields)
        if len(rest) != 1:
            raise _Fault("write a column, then one or two pairs of a row and a number.")
        value = modify(self.core_values[location], _finite(rest[0]))
        if location in self.changes and self.changes[location] != value:
            raise _Fault("this entry already has a value in this outcome. Remove one.")
        self.changes[location] = value

    def _code(self, fields: list[str]) -> str:
        """The first field, unless it is a column that happens to be called like a code, such as UP or SC."""
        is_column = fields[0] in self.core.column_at and len(fields) > 1 and fields[1] in self.core.row_at
        return "" if is_column else fields[0].upper()

    def _located(self, fields: list[str]) -> tuple[Location, list[str]]:
        """The number of the core that a record starts with, and the fields that follow."""
        core = self.core
        if len(fields) < 3:
            raise _Fault("the line is too short. Write a column, a row and a number.")
        if kind := _BOUNDS.get(self._code(fields)):
            at = 2 if len(fields) > 3 and (fields[2] in core.column_at or fields[1] not in core.column_at) else 1
            if fields[at] not in core.column_at:
                raise _Fault(unknown("column", fields[at], core.column_at))
            if at == 2:
                self._check_set("BOUNDS", fields[1])
            location, rest = Location(kind, column=core.column_at[fields[at]]), fields[at + 1 :]
        elif fields[1] not in core.row_at:
            raise _Fault(unknown("row", fields[1], core.row_at))
        else:
            location, rest = self._in_row(fields[0], core.row_at[fields[1]]), fields[2:]
        if location not in self.core_values:
            if len(self.core_values) >= MAX_RANDOM_NUMBERS:
                raise InputError(f"{self.path}: more numbers are random than the limit of {MAX_RANDOM_NUMBERS:,}.")
            kind, row, column = location
            value = core.matrix[row, column] if kind == "coefficient" else self.numbers[kind][max(row, column)]
            self.core_values[location] = float(value)
        return location, rest

    def _in_row(self, name: str, row: int) -> Location:
        core = self.core
        if core.senses[row] == "N" and row != core.objective:
            raise _Fault(f"'{core.rows[row]}' is a row of type N but not the objective, so remove this line.")
        if name in core.column_at:
            return Location("coefficient", row, core.column_at[name])
        kind = next((kind for kind in ("RHS", "RANGES") if name.casefold() == self.core_sets.get(kind)), None)
        kind = kind or ("RANGES" if _USUAL_RANGES.fullmatch(name) else "RHS" if _USUAL_RHS.fullmatch(name) else None)
        if kind is None:
            raise _Fault(unknown("column or right-hand side", name, [core.sets.get("RHS", "RHS"), *core.columns]))
        self._check_set(kind, name)
        return Location("rhs" if kind == "RHS" else "range", row)

    def _check_set(self, kind: str, name: str) -> None:
        """Files often call the core's set differently. That is harmless unless it hides a second."""
        first, aliases = self.used_sets.setdefault(kind, name), {*_PLAIN_SET_NAMES, self.core_sets.get(kind)}
        if first.casefold() != name.casefold() and not {first.casefold(), name.casefold()} <= aliases:
            raise _Fault(f"'{name}' is a second {kind} set beside '{first}', and only one is used. Keep one.")

    def _listing(self, key: object, section: Section, record: int, what: str) -> _Listing:
        if key not in self.listings:
            self.listings[key] = _Listing(section.place(record), what)
        return self.listings[key]

    def _note_period(self, names: list[str], section: Section, record: int) -> None:
        if names and names[0] not in self.period_places:
            self.period_places[names[0]] = section.place(record)

    def _check_periods(self) -> None:
        """Files often call the periods differently. That is harmless unless it hides a third."""
        known = {name.casefold() for name in self.periods}
        used = {name.casefold() for name in self.period_places}
        if known and (used & known or len(used) > 2):
            for name, place in self.period_places.items():
                if name.casefold() not in known:
                    self.faults.add(place, unknown("period", name, self.periods))

    def _tables(self) -> list[Table]:
        listings = list(self.listings.values())
        columns = [tuple(dict.fromkeys(key for changes in each.changes for key in changes)) for each in listings]
        size = sum(len(each.changes) * len(locations) for each, locations in zip(listings, columns, strict=True))
        if size > MAX_TABLE_VALUES:
            raise InputError(
                f"{self.path}: the outcomes have {size:,} values, above the limit of {MAX_TABLE_VALUES:,}."
            )
        for listing in listings:
            if abs((total := math.fsum(listing.probabilities)) - 1) > _ROUNDING:
                message = f"the probabilities of {listing.what} sum to {total:g}. Make them sum to 1."
                self.faults.add(listing.place, message)
        self.faults.raise_any()
        return list(map(self._table, listings, columns))

    def _table(self, listing: _Listing, locations: tuple[Location, ...]) -> Table:
        column_of = {location: column for column, location in enumerate(locations)}
        in_core = np.array([self.core_values[location] for location in locations])
        values = np.empty((len(listing.changes), len(locations)))
        for row, (parent, changes) in enumerate(zip(listing.parents, listing.changes, strict=True)):
            values[row] = in_core if parent is None else values[parent]
            values[row, [column_of[location] for location in changes]] = list(changes.values())
        probabilities = np.array(listing.probabilities) / math.fsum(listing.probabilities)
        return Table(listing.place, locations, values, probabilities, tuple(listing.labels))


def core_numbers(core: MpsProgram) -> dict[str, Floats]:
    """By the kind of `Location`, but for coefficients. NaN where the core has none."""
    ranges = np.array([core.ranges.get(row, np.nan) for row in core.rows])
    rhs = np.where(reaches_down(core, ranges), core.row_upper, core.row_lower)
    rhs[core.senses == "N"] = 0.0
    rhs[core.objective] = -core.constant
    fixed = np.where(core.lower == core.upper, core.lower, np.nan)
    return {"rhs": rhs, "range": ranges, "lower": core.lower, "upper": core.upper, "fixed": fixed}


def reaches_down(core: MpsProgram, ranges: Floats) -> Bools:
    """A range reaches down from an L row, up from a G row, and the way of its sign from an E row."""
    return (core.senses == "L") | ((core.senses == "E") & (ranges < 0))


def _finite(text: str) -> float:
    value = number(text)
    if not math.isfinite(value):
        raise _Fault(not_a_number(text) if math.isnan(value) else f"a random number cannot be {text}. Make it finite.")
    return value


def _probability(text: str) -> float:
    value = _finite(text)
    if not 0 <= value <= 1 + _ROUNDING:
        raise _Fault(f"the probability is {text}. Give one between 0 and 1.")
    return value

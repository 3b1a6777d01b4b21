"""Linear programs in MPS format, read a section at a time."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.errors import suggestion
from hedgeplan.models.mps.records import SENSES, Section, not_a_number, numbers, read_sections
from hedgeplan.progress import log
from hedgeplan.tables.faults import FewFaults, unknown

_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_REFUSED = {
    **dict.fromkeys(_QUADRATIC, "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear costs",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "UI", "LI")
_BOUNDS = (*_BOUNDS_WITH_VALUE, "FR", "MI", "PL", "BV")


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """As the file has it. The objective is one of the rows, and its right-hand side is minus the constant cost."""

    path: Path
    rows: tuple[str, ...]
    senses: np.ndarray
    """N, L, G or E for each row."""
    objective: int
    is_maximised: bool
    columns: tuple[str, ...]
    entry_rows: Ints
    entry_columns: Ints
    values: Floats
    """Sorted by column, and then by row."""
    rhs: Floats
    ranges: Floats
    """NaN for a row without one."""
    lower: Floats
    upper: Floats
    is_integer: Bools
    sets: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The names of the sets in RHS, RANGES and BOUNDS. The numbers are those of the first."""

    @cached_property
    def row_at(self) -> dict[str, int]:
        return _positions(self.rows)

    @cached_property
    def column_at(self) -> dict[str, int]:
        return _positions(self.columns)

    def entry_at(self, row: int, column: int) -> int | None:
        first, beyond = np.searchsorted(self.entry_columns, [column, column + 1])
        entry = int(first + np.searchsorted(self.entry_rows[first:beyond], row))
        return entry if entry < beyond and self.entry_rows[entry] == row else None


def read_mps(path: Path) -> LinearProgram:
    return read_sections(path, (*_SECTIONS, *_REFUSED), lambda sections: _Reader(path, sections).program())


@dataclass(frozen=True)
class _Cells:
    """The pairs of a name and a number in some records, with the record that each is from."""

    section: Section
    records: Ints
    names: Sequence[str]
    texts: Sequence[str]

    def place(self, cell: int) -> str:
        return self.section.place(int(self.records[cell]))


class _Reader:
    def __init__(self, path: Path, sections: list[Section]) -> None:
        self.path, self.faults = path, FewFaults()
        self.warnings: list[str] = []
        self.sets: dict[str, list[str]] = {}
        self.sections: dict[str, Section] = {}
        for section in sections:
            name = "OBJSENSE" if section.name == "OBJSENS" else section.name
            if name in _REFUSED:
                self.faults.add(section.place(), f"{name}: {_REFUSED[name]} are not supported. Give a linear program.")
            elif name not in _SECTIONS:
                self.faults.add(section.place(), f"unknown section '{name}'. {suggestion(name, _SECTIONS)}")
            elif self.sections.setdefault(name, section) is not section:
                self.faults.add(section.place(), f"this is a second {name} section. Join the two.")
        for record, fields in enumerate(self._section("NAME").records):
            if fields[0].upper() in _SECTIONS:
                self.faults.add(self.sections["NAME"].place(record), f"start {fields[0]} in the first column.")
        for name in ("ROWS", "COLUMNS"):
            if name not in self.sections:
                self.faults.add(path, f"there is no {name} section. Check that the file is in MPS format.")
        self.faults.raise_any()

    def program(self) -> LinearProgram:
        rows, senses = self._rows()
        row_at = _positions(rows)
        objective, is_maximised = self._objective(row_at, senses), self._is_maximised()
        column_at, entries, is_marked = self._columns(row_at)
        rhs = self._by_row("RHS", row_at)
        ranges = self._by_row("RANGES", row_at)
        lower, upper, is_integer = self._bounds(column_at, is_marked)
        self.faults.raise_any()
        for warning in self.warnings:
            log.warning("%s", warning)
        rhs[np.isnan(rhs)] = 0.0
        return LinearProgram(
            *(self.path, rows, senses, objective, is_maximised, tuple(column_at), *entries),
            rhs=rhs,
            ranges=ranges,
            lower=lower,
            upper=upper,
            is_integer=is_integer,
            sets=self.sets,
        )

    def _section(self, name: str) -> Section:
        return self.sections.get(name) or Section(self.path, 0, name, [], "")

    def _setting(self, name: str) -> str:
        """It stands in the header, or below it."""
        section = self._section(name)
        return " ".join(itertools.chain(section.words, *section.records))

    def _is_maximised(self) -> bool:
        sense = self._setting("OBJSENSE").upper() or "MIN"
        if sense not in SENSES:
            self.faults.add(self._section("OBJSENSE").place(), f"'{sense}' is no sense. Write MIN or MAX.")
        return SENSES.get(sense) == -1

    def _objective(self, row_at: Mapping[str, int], senses: np.ndarray) -> int:
        free = np.flatnonzero(senses == "N")
        name = self._setting("OBJNAME")
        if name and row_at.get(name) not in free.tolist():
            self.faults.add(self._section("OBJNAME").place(), f"'{name}' is no row of type N. Name one.")
        return row_at.get(name, int(free[0])) if name else int(free[0])

    def _rows(self) -> tuple[tuple[str, ...], np.ndarray]:
        section, senses = self.sections["ROWS"], {}
        for record, fields in enumerate(section.records):
            sense = fields[0].upper()
            if len(fields) != 2 or sense not in ("L", "E", "G", "N"):
                self.faults.add(section.place(record), "write a row as its type, N, L, G or E, and its name.")
                sense = "N"
            elif fields[1] in senses:
                self.faults.add(section.place(record), f"the row '{fields[1]}' is already defined. Rename one.")
            senses[fields[-1]] = sense
        if "N" not in senses.values():
            senses[""] = "N"
        return tuple(senses), np.array(list(senses.values()))

    def _columns(self, row_at: Mapping[str, int]) -> tuple[dict[str, int], tuple[Ints, Ints, Floats], Bools]:
        section = self.sections["COLUMNS"]
        is_marker, is_marked = self._markers(section)
        owners, cells = self._cells(section, section.records, np.flatnonzero(~is_marker), "a column")
        column_at = _positions(dict.fromkeys(owners))
        columns = np.fromiter(map(column_at.__getitem__, owners), np.int32, len(owners))
        rows, values = self._known(cells, row_at, "row"), self._numbers(cells)
        for cell in np.flatnonzero(np.isinf(values)).tolist():
            self.faults.add(cells.place(cell), f"a coefficient cannot be {cells.texts[cell]}. Make it finite.")
        order = np.lexsort((cells.records, rows, columns))
        repeats = (np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0) & (rows[order[1:]] >= 0)
        for cell in order[1:][repeats]:
            message = f"column '{owners[cell]}' already has an entry in row '{cells.names[cell]}'. Remove one."
            self.faults.add(cells.place(cell), message)
        is_integer = np.zeros(len(column_at), dtype=bool)
        is_integer[columns[is_marked[cells.records]]] = True
        return column_at, (rows[order], columns[order], values[order]), is_integer

    def _markers(self, section: Section) -> tuple[Bools, Bools]:
        """For each record: whether it is a marker, and whether it is between INTORG and INTEND."""
        is_marker, is_marked = np.zeros((2, len(section.records)), dtype=bool)
        if "MARKER" not in section.text.upper():
            return is_marker, is_marked
        inside = False
        for record, fields in enumerate(section.records):
            if len(fields) > 2 and fields[-2].strip("'\"").upper() == "MARKER":
                kind = fields[-1].strip("'\"").upper()
                is_marker[record] = kind.isalpha()
                if kind in ("INTORG", "INTEND"):
                    inside = kind == "INTORG"
                elif kind.isalpha():
                    self.faults.add(section.place(record), f"the marker {kind} is not supported; only INTORG is.")
            is_marked[record] = inside
        return is_marker, is_marked

    def _cells(self, section: Section, records: list[list[str]], wanted: Ints, owner: str) -> tuple[list[str], _Cells]:
        """From records of an owner and one or two pairs: the owner of each pair, and the pairs."""
        lengths = np.fromiter(map(len, records), int, len(records))
        fields = np.fromiter(itertools.chain.from_iterable(records), object, lengths.sum())
        starts, lengths = (np.cumsum(lengths) - lengths)[wanted], lengths[wanted]
        is_well_formed = (lengths == 3) | (lengths == 5)
        for record in wanted[~is_well_formed]:
            self.faults.add(section.place(record), f"write {owner}, then one or two pairs of a row and a number.")
        pairs = lengths // 2 * is_well_formed
        starts, second = np.repeat(starts, pairs), np.arange(pairs.sum()) - np.repeat(np.cumsum(pairs) - pairs, pairs)
        names, texts = (fields[starts + 2 * second + offset].tolist() for offset in (1, 2))
        return fields[starts].tolist(), _Cells(section, np.repeat(wanted, pairs), names, texts)

    def _by_row(self, name: str, row_at: Mapping[str, int]) -> Floats:
        """With NaN for the rows that the set leaves out."""
        section = self._section(name)
        records = [fields if len(fields) % 2 else ["", *fields] for fields in section.records]
        sets = [fields[0] for fields in records]
        _, cells = self._cells(section, records, self._first_set(section, sets), "the name of the set")
        rows, given = self._known(cells, row_at, "row"), self._numbers(cells)
        values = np.full(len(row_at), np.nan)
        values[rows[rows >= 0]] = given[rows >= 0]
        for cell in np.flatnonzero((rows >= 0) & (values[rows] != given) & ~np.isnan(given)).tolist():
            self.faults.add(cells.place(cell), f"row '{cells.names[cell]}' gets another value below. Remove one.")
        return values

    def _first_set(self, section: Section, sets: list[str]) -> Ints:
        """The format allows alternatives, of which the first applies. A record without a name continues its set."""
        names = list({name.casefold(): name for name in dict.fromkeys(sets) if name}.values())
        self.sets[section.name] = names
        if names and not sets[0]:
            self.warnings.append(f"{section.place(0)}: this names no set, and is read as part of '{names[0]}'.")
        if len(names) < 2:
            return np.arange(len(sets))
        self.warnings.append(f"{section.place()}: {section.name} has {len(names)} sets. Only '{names[0]}' is used.")
        continued: Iterable[str] = itertools.accumulate(sets, lambda above, name: name or above)
        return np.flatnonzero([name.casefold() in ("", names[0].casefold()) for name in continued])

    def _bounds(self, column_at: Mapping[str, int], is_marked: Bools) -> tuple[Floats, Floats, Bools]:
        section = self._section("BOUNDS")
        completed = {
            record: fields if len(fields) == 4 and fields[0] in _BOUNDS_WITH_VALUE else self._bound(record, column_at)
            for record, fields in enumerate(section.records)
        }
        records = np.array([record for record, fields in completed.items() if fields], dtype=int)
        table = np.array(list(filter(None, completed.values())), dtype=object).reshape(-1, 4)
        used = self._first_set(section, table[:, 1].tolist())
        cells = _Cells(section, records[used], table[used, 2].tolist(), table[used, 3].tolist())
        columns, values = self._known(cells, column_at, "column"), self._numbers(cells)
        kinds = np.where(columns >= 0, table[used, 0].astype("U2"), "")

        def of(*wanted: str) -> Bools:
            return np.isin(kinds, wanted)

        # As in the common solvers, a marked column is binary until it gets a bound.
        lower, upper, is_integer = np.zeros(len(column_at)), np.where(is_marked, 1.0, np.inf), is_marked.copy()
        upper[columns[columns >= 0]] = np.inf
        sets_lower, sets_upper = of("LO", "LI", "FX", "FR", "MI", "BV"), of("UP", "UI", "FX", "FR", "PL", "BV")
        lower[columns[sets_lower]] = np.select([of("FR", "MI"), of("BV")], [-np.inf, 0.0], values)[sets_lower]
        upper[columns[sets_upper]] = np.select([of("FR", "PL"), of("BV")], [np.inf, 1.0], values)[sets_upper]
        lost = (of("LO", "LI", "FX") & (lower[columns] != values)) | (of("UP", "UI", "FX") & (upper[columns] != values))
        for cell in np.flatnonzero(lost)[:1].tolist():
            self.warnings.append(f"{cells.place(cell)}: a later line replaces this bound of '{cells.names[cell]}'.")
        is_integer[columns[of("UI", "LI", "BV")]] = True
        if (negative := np.setdiff1d(np.flatnonzero(upper < 0), columns[sets_lower])).size:
            lower[negative] = -np.inf
            self.warnings.append(
                f"{section.place()}: '{list(column_at)[negative[0]]}' has a negative upper bound and no lower "
                "bound, which is then taken as minus infinity."
            )
        return lower, upper, is_integer

    def _bound(self, record: int, column_at: Mapping[str, int]) -> list[str]:
        """Type, set, column and value, where the record leaves some out. Empty for a fault."""
        section = self.sections["BOUNDS"]
        kind, *rest = section.records[record]
        kind = kind.upper()
        if kind in _BOUNDS_WITH_VALUE and (len(rest) == 3 or (len(rest) == 2 and rest[0] in column_at)):
            return [kind, *["", *rest][-3:]]
        if kind in _BOUNDS and kind not in _BOUNDS_WITH_VALUE and 1 <= len(rest) <= 3:
            has_set = len(rest) == 3 or (len(rest) == 2 and (rest[1] in column_at or rest[0] not in column_at))
            return [kind, *(rest[:2] if has_set else ["", rest[0]]), "0"]
        if kind in ("SC", "SI"):
            message = f"{kind}: semi-continuous variables are not supported. Model them with a binary variable."
        elif kind in _BOUNDS:
            message = "write a bound as its type, the name of the set, a column and a number."
        else:
            message = f"unknown type of bound '{kind}'. Choose from: {', '.join(_BOUNDS)}."
        self.faults.add(section.place(record), message)
        return []

    def _known(self, cells: _Cells, known: Mapping[str, int], what: str) -> Ints:
        """The position of each name, or -1."""
        positions = np.fromiter(map(known.get, cells.names, itertools.repeat(-1)), np.int32, len(cells.names))
        first_uses = {cells.names[cell]: cell for cell in np.flatnonzero(positions < 0)[::-1]}
        for name, cell in sorted(first_uses.items(), key=lambda use: use[1]):
            self.faults.add(cells.place(cell), unknown(what, name, known))
        return positions

    def _numbers(self, cells: _Cells) -> Floats:
        values = numbers(cells.texts)
        for cell in np.flatnonzero(np.isnan(values)).tolist():
            self.faults.add(cells.place(cell), not_a_number(cells.texts[cell]))
        return values


def _positions(names: Sequence[str] | Mapping[str, None]) -> dict[str, int]:
    return dict(zip(names, itertools.count()))

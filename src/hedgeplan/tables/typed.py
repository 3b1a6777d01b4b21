"""Tables with a fixed set of typed columns."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from hedgeplan.errors import suggestion
from hedgeplan.tables.cells import SPREADSHEET_ERROR, Cells, Line, Origin, read_cells, read_number
from hedgeplan.tables.faults import Faults

REQUIRED: Any = object()
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source", "sources")
"""Columns that are the user's own."""
FOR_NOTES = "A column of your own needs the heading 'note'."
ROW_ABOVE_HEADER = "this looks like data, but is above the header. Move it below, or start it with # if it is a title."
_UNIT = re.compile(r"[\[(](.{0,80})[\])]$")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_YES_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "names", "number", "yes/no", "free text"] = "text"
    default: Any = REQUIRED
    """What an empty cell means. A column with a default may be left out."""
    unit: str = ""
    """With `*` for the currency."""
    choices: Sequence[str] = ()
    at_least: float = -math.inf
    at_most: float = math.inf
    positive: bool = False
    may_be_infinite: bool = False
    is_whole: bool = False
    is_money: bool = False
    refers_to: str = ""
    """The kind of name that it must hold."""

    def read(self, text: str, decimal_mark: str | None) -> Any:
        """Raises ValueError, with a sentence for the user."""
        if not text:
            if self.default is REQUIRED:
                raise ValueError("the value is missing. Fill it in.")
            return self.default
        if self.kind == "free text":
            return text
        if SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError(f"{text} is a spreadsheet's error, not a value. Mend the formula behind it.")
        match self.kind:
            case "number":
                return self._checked(read_number(text, decimal_mark))
            case "names":
                return tuple(re.findall(r"[^\s,;]+", text))
            case "yes/no":
                return _YES_NO[self._choice(text, list(_YES_NO))]
        if _CONTROL.search(text):
            raise ValueError(f"{text!r} holds a line break or another control character. Remove it.")
        return self._choice(text, self.choices) if self.choices else text

    def in_currency(self, currency: str) -> "Column":
        return replace(self, unit=self.unit.replace("*", currency.replace(" ", "")), is_money="*" in self.unit)

    def accepts_unit(self, unit: str) -> bool:
        if self.kind == "number" and not self.unit:
            return unit.strip().casefold() not in ("%", "percent", "per cent")
        pattern = re.escape(self.unit).replace(r"\*", "[^/]+")
        return not self.unit or re.fullmatch(pattern, unit.replace(" ", ""), re.IGNORECASE) is not None

    def _checked(self, value: float) -> float:
        if math.isinf(value) and not self.may_be_infinite:
            raise ValueError("the value must be finite.")
        if self.positive and value <= 0:
            raise ValueError(f"{value:g} must be above 0.")
        if value < self.at_least:
            raise ValueError(f"{value:g} must be at least {self.at_least:g}.")
        if value > self.at_most:
            raise ValueError(f"{value:g} must be at most {self.at_most:g}.")
        if self.is_whole and not value.is_integer():
            raise ValueError(f"{value:g} must be a whole number.")
        return int(value) if self.is_whole else value

    @staticmethod
    def _choice(text: str, choices: Sequence[str]) -> str:
        if text.casefold() not in choices:
            raise ValueError(f"'{text}' is not allowed. {suggestion(text, choices)}")
        return text.casefold()


@dataclass
class Row:
    """The cells of one line, by column name. A faulty cell holds None."""

    origin: Origin
    line: int
    cells: dict[str, Any]
    decimal_mark: str | None = "."
    positions: Mapping[str, int] = field(default_factory=dict)
    header: Sequence[str] = ()

    def __getitem__(self, column: str) -> Any:
        return self.cells[column]

    def place(self, column: str) -> str:
        """With the column as the user headed it."""
        position = self.positions.get(column)
        return self.origin.place(self.line, column if position is None else _titled(self.header[position]), position)


def read_table(path: Path, columns: Sequence[Column], key: Sequence[str], faults: Faults) -> list[Row] | None:
    """The rows of a table, no two with the same `key`; or None if the file or its header is unusable."""
    with faults.collecting():
        return typed_rows(read_cells(path, *header_of(columns)), columns, key, faults)
    return None


def header_of(columns: Sequence[Column]) -> tuple[Callable[[str], bool], str]:
    """How to tell one of its headings, and how to describe it."""
    names = [column.name for column in columns]
    return lambda text: heading(text) in names, f"the columns {', '.join(names)}"


def heading(text: str) -> str:
    return re.sub(r"[\s-]+", "_", _titled(text).casefold())


def _titled(text: str) -> str:
    return _UNIT.sub("", text).strip()


def unit_in(text: str) -> str:
    """Of a heading, or empty."""
    return unit[1] if (unit := _UNIT.search(text)) else ""


def typed_rows(cells: Cells, columns: Sequence[Column], key: Sequence[str], faults: Faults) -> list[Row] | None:
    """Without a `key`, rows are not compared with each other."""
    positions, doubtful = _positions(cells, {column.name: column for column in columns}, faults)
    if doubtful & set(key):
        return None
    rows: dict[object, Row] = {}
    slipped = _rows_that_lost_a_cell(cells, columns, positions)
    for line in data_lines(cells):
        row = _typed(cells, line, columns, positions, doubtful, faults)
        if fault := stray_cell_fault(cells.header, line[1]) or slipped.get(row.line):
            faults.add(cells.origin.place(row.line), fault)
            row.cells |= {column.name: None for column in columns if column.name not in key}
        is_named = key and all(row[name] is not None for name in key)
        identity = tuple(str(row[name]).casefold() for name in key) if is_named else row.line
        if identity in rows:
            shown, first = ", ".join(str(row[name]) for name in key), cells.origin.row(rows[identity].line)
            faults.add(row.place(key[0]), f"'{shown}' is already on {first}. Remove one.")
        rows.setdefault(identity, row)
    if above := cells.row_above_header:
        would_be = Faults()
        _typed(cells, above, columns, positions, doubtful, would_be)
        if not would_be.found:
            faults.add(cells.origin.place(above[0]), ROW_ABOVE_HEADER)
    return list(rows.values())


def data_lines(cells: Cells) -> list[Line]:
    """A note in the first column may start with `#` without making its row a comment."""
    if heading(cells.header[0]) not in NOTES:
        return cells.rows
    return sorted([*cells.rows, *(line for line in cells.comments if any(line[1][1:]))])


def stray_cell_fault(header: Sequence[str], row: Sequence[str]) -> str | None:
    for position, text in enumerate(row):
        if text and (position >= len(header) or not header[position]):
            return f"'{text}' is under no heading. Look for a stray separator or decimal comma, or head it 'note'."
    return None


def _rows_that_lost_a_cell(cells: Cells, columns: Sequence[Column], positions: Mapping[str, int]) -> dict[int, str]:
    """A lost cell moves the numbers after it to other columns, and the last column would quietly take its default."""
    width = max(positions.values(), default=-1) + 1
    short = {line: len(row) for line, row in cells.rows if len(row) < width}
    if len(short) > 1 and all(row[-1] for _, row in cells.rows):  # The file leaves out all empty ends.
        return {}
    optional = [positions.get(c.name, width) for c in columns if c.kind == "number" and c.default is not REQUIRED]
    return {
        line: f"the row has {count} of {width} cells. Add the one that is lost, or end it with empty cells."
        for line, count in short.items()
        if min(optional, default=width) < count
    }


def _positions(cells: Cells, columns: Mapping[str, Column], faults: Faults) -> tuple[dict[str, int], set[str]]:
    """Where each column is, and those whose values a fault of the header puts in doubt."""
    place = f"{cells.origin}, header"
    positions: dict[str, int] = {}
    doubtful, has_unknown = set(), False
    for position, text in enumerate(cells.header):
        name, unit = heading(text), _UNIT.search(text)
        if not text or (name in NOTES and name not in columns):
            continue
        if name not in columns:
            faults.add(place, f"unknown column '{text}'. {suggestion(name, columns)} {FOR_NOTES}")
            has_unknown = True
        elif name in positions:
            faults.add(place, f"the column {_titled(text)} appears twice. Remove one.")
            doubtful.add(name)
        elif unit and not columns[name].accepts_unit(unit[1]):
            needed = columns[name].unit.replace("*", "currency") or "fractions of 1"
            fix = "Convert the values and the heading" + ", or change the setting currency" * columns[name].is_money
            faults.add(place, f"{_titled(text)} must be in {needed}, not {unit[1]}. {fix}.")
            doubtful.add(name)
        positions[name] = position
    for name, column in columns.items():
        if name not in positions and (has_unknown or column.default is REQUIRED):
            doubtful.add(name)
            if column.default is REQUIRED:
                faults.add(place, f"the column {name} is missing. Add it.")
    return positions, doubtful


def _typed(
    cells: Cells,
    line: Line,
    columns: Sequence[Column],
    positions: Mapping[str, int],
    doubtful: set[str],
    faults: Faults,
) -> Row:
    number, texts = line
    empty = dict.fromkeys(column.name for column in columns)
    row = Row(cells.origin, number, empty, cells.decimal_mark, positions, cells.header)
    for column in columns:
        if column.name in doubtful:
            continue
        position = positions.get(column.name, len(texts))
        if (number, position) in cells.unreadable and column.kind != "free text":
            faults.add(row.place(column.name), cells.unreadable[number, position])
            continue
        try:
            row.cells[column.name] = column.read(texts[position] if position < len(texts) else "", cells.decimal_mark)
        except ValueError as error:
            faults.add(row.place(column.name), str(error))
    return row

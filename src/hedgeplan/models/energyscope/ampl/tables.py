"""Tables whose cells come from the statements of an AMPL data file, and remember which."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from hedgeplan.models.energyscope.ampl.data import Data, Key, subscripted
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.tables.cells import Cells, Origin, number_text


@dataclass(frozen=True)
class Given:
    """A cell that holds the value of a parameter."""

    name: str
    key: Key = ()


Entry: TypeAlias = tuple[int, Mapping[str, Given | str | float]]
"""A row by column, with the line that introduces its subject, or 0."""


@dataclass(frozen=True)
class _Statements(Origin):
    lines: Mapping[int, int]
    places: Mapping[tuple[int, str], str]

    def row(self, line: int) -> str:
        return f"line {self.lines[line]}"

    def place(self, line: int, column: str = "", position: int | None = None) -> str:
        return self.places.get((line, column)) or _place(self.path, self.lines[line])


def table_of(name: str, entries: Iterable[Entry], path: Path, data: Data | None = None) -> Cells:
    columns = TABLES[name].columns
    rows, lines, places, unreadable = [], {}, {}, {}
    for number, (line, entry) in enumerate(entries, 1):
        texts, absent = [], {}
        for position, column in enumerate(columns):
            cell = entry.get(column.name, "")
            if isinstance(cell, Given):
                assert data
                shown, value = subscripted(cell.name, cell.key), data.value(cell.name, *cell.key)
                if value is None and (cell.name, ()) in data.lines:
                    absent[position] = shown
                elif value is None:
                    places[number, column.name] = str(path)
                    unreadable[number, position] = f"param {cell.name} is missing. Add it."
                else:
                    places[number, column.name] = f"{_place(path, value.line or line)}, {shown}"
                    if value.number is None:
                        unreadable[number, position] = f"'{value.text}' is not a number. Write one, without quotes."
                cell = "" if value is None else value.member
            texts.append(cell if isinstance(cell, str) else number_text(cell))
        why = f"no value for {', '.join(absent.values())}. Add the missing data, or give a default."
        unreadable |= {(number, position): why for position in absent}
        rows.append((number, texts))
        lines[number] = line
    header = [f"{column.name} [{column.unit}]".replace("*", "MCHF").removesuffix(" []") for column in columns]
    return Cells(_Statements(path, lines, places), header, rows, unreadable=unreadable)


def _place(path: Path, line: int) -> str:
    return f"{path}, line {line}" if line else str(path)

"""The tables of a case as they are stored: CSV files in a folder, or the sheets of a workbook."""

import os
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.tables.cells import Cells, read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Schema, Stored
from hedgeplan.tables.typed import REQUIRED, header_of, heading
from hedgeplan.tables.workbooks import is_workbook, open_workbook

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".json", ".gz")
_MOST_BYTES_TO_LOOK_INTO = 1 << 20


def table_files(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    """Those of the tables that the folder has, in any letter case."""
    present = {path.name.casefold(): path for path in _contents(folder)}
    return {name: present[f"{name}.csv"] for name in names if f"{name}.csv" in present}


@dataclass(frozen=True)
class _Entry:
    """A file or a sheet, which may be a table."""

    place: str
    name: str
    read: Callable[[Callable[[str], bool], str], Cells]
    is_misplaced: bool = False
    """In another format than CSV, or in a subfolder."""
    is_large: bool = False


def stored_tables(path: Path, schema: Schema, names: Collection[str], faults: Faults) -> Stored:
    """Whatever may be meant as a table that the case lacks is a fault: an optional one would be left out unseen."""
    ending, entries = ("", _sheets(path, schema)) if is_workbook(path) else (".csv", _files(path))
    tables = {entry.name: entry for entry in reversed(entries) if entry.name in schema and not entry.is_misplaced}
    absent = {name: table for name, table in schema.items() if name not in tables}
    stored = Stored()
    for entry in entries:
        if entry is tables.get(entry.name) and entry.name in names:
            stored[entry.name] = None
            with faults.collecting():
                stored[entry.name] = entry.read(*header_of(schema[entry.name].columns))
        elif entry.name in tables and entry.name in names and not entry.is_misplaced:
            faults.add(entry.place, f"{tables[entry.name].place} is the same table. Remove or rename one.")
        elif entry.name not in tables and (meant := _meant(entry, absent)) in names:
            fault = f"a case has no table of this name. Did you mean '{meant}{ending}'?"
            if entry.is_misplaced:
                fault = f"tables are read only from CSV files in the case's folder. Save it as {meant}.csv there."
            faults.add(entry.place, f"{fault} To keep it out of the case, start its name with #.")
            stored[meant] = None
    for name in (name for name in names if name not in stored and not schema[name].optional):
        place, what = (path / f"{name}.csv", "this table") if ending else (path, f"the sheet {name}")
        faults.add(place, f"{what} is missing. Start from that of a built-in case.")
        stored[name] = None
    return stored


def _files(folder: Path) -> list[_Entry]:
    """With those of its subfolders, unless they are whole cases, such as older copies."""
    inner = [path for path in _contents(folder) if path.is_dir() and os.access(path, os.R_OK)]
    below = [file for path in inner if not table_files(path, ["settings"]) for file in _contents(path)]
    entries = []
    for file in (file for file in (*_contents(folder), *below) if file.suffix.casefold() in _TABLE_ENDINGS):
        name = file.stem.casefold() if file.parent == folder else ""  # Raw data may be kept below, under any name.
        is_large = file.is_file() and file.stat().st_size > _MOST_BYTES_TO_LOOK_INTO
        is_misplaced = not name or file.suffix.casefold() != ".csv"
        entries.append(_Entry(str(file), name, partial(read_cells, file), is_misplaced, is_large))
    return entries


def _sheets(path: Path, schema: Schema) -> list[_Entry]:
    workbook = open_workbook(path)
    if not any(_table_name(title) in schema for title in workbook.titles):
        raise InputError(
            f"{path}: no sheet is named after a table of a case. For an example, run: "
            "hedgeplan convert island example.xlsx"
        )
    titles = [title for title in workbook.titles if not title.startswith("#")]
    return [_Entry(f"{path}, sheet {title}", _table_name(title), partial(workbook.cells, title)) for title in titles]


def _meant(entry: _Entry, absent: Schema) -> str:
    """The table that it is, by a like name or else by its columns."""
    if nearest := get_close_matches(_table_name(entry.name), absent, n=1, cutoff=0.8):
        return nearest[0]
    if entry.is_large:
        return ""
    with suppress(InputError):
        cells = entry.read(*header_of([column for table in absent.values() for column in table.columns]))
        found = set(map(heading, cells.header))
        for name, table in absent.items():
            if {column.name for column in table.columns if column.default is REQUIRED} <= found:
                return name
    return ""


def other_contents(path: Path, schema: Schema) -> list[str]:
    """The files or sheets that are no tables of the case."""
    if path.is_dir():
        tables = table_files(path, schema).values()
        return [file.name for file in _contents(path) if file not in tables]
    if not is_workbook(path):
        return []
    return [title for title in open_workbook(path).titles if _table_name(title) not in schema]


def _table_name(sheet_title: str) -> str:
    return heading(sheet_title).removesuffix(".csv")


def _contents(folder: Path) -> list[Path]:
    """Without the hidden files, locks and backups that editors leave."""
    try:
        return [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~", "#"))]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None

"""The tables of a case as they are stored: CSV files in a folder, or the sheets of a workbook."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TypeAlias

from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.models.presentation import label_files
from hedgeplan.progress import log
from hedgeplan.tables.cells import Cells, read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import NOTES, REQUIRED, header_of, heading
from hedgeplan.tables.workbooks import is_workbook, open_workbook

Stored: TypeAlias = dict[str, Cells | None]
"""None for a table that has a fault as a whole. An optional one that is absent has no entry."""


def table_files(folder: Path, names: Iterable[str] = TABLES) -> dict[str, Path]:
    """Those of the tables that the folder has, in any letter case."""
    present = {path.name.casefold(): path for path in _contents(folder)}
    return {name: present[f"{name}.csv"] for name in names if f"{name}.csv" in present}


def stored_tables(path: Path, names: Iterable[str], faults: Faults) -> Stored:
    return _sheets(path, list(names), faults) if is_workbook(path) else _files(path, list(names), faults)


def _files(folder: Path, names: list[str], faults: Faults) -> Stored:
    files, stored = table_files(folder), Stored()
    for path in _contents(folder):
        name = path.stem.casefold()
        if name in names and name not in files:
            faults.add(path, f"tables are read only from CSV files. Save it as {path.stem}.csv.")
            stored[name] = None
        elif name in names and path.suffix.casefold() == ".csv" and path != files[name]:
            faults.add(path, f"{files[name].name} is the same table. Remove one.")
        elif (meant := _meant(name, files)) in names:
            faults.add(path, f"a case has no table of this name. Did you mean '{meant}.csv'?")
            stored[meant] = None
        elif name not in TABLES and path.suffix.casefold() == ".csv" and _is_small(path):
            _warn_if_a_table(partial(read_cells, path), [table for table in names if table not in files])
    for name in names:
        if name in files:
            stored[name] = None
            with faults.collecting():
                stored[name] = read_cells(files[name], *header_of(TABLES[name].columns))
        elif name not in stored and not TABLES[name].optional:
            faults.add(folder / f"{name}.csv", "this table is missing. Start from the Swiss case's.")
            stored[name] = None
    return stored


def _sheets(path: Path, names: list[str], faults: Faults) -> Stored:
    stored = Stored()
    with open_workbook(path) as workbook:
        titles = {_table_name(title): title for title in reversed(workbook.titles)}
        if not titles.keys() & TABLES.keys():
            raise InputError(
                f"{path}: no sheet is named after a table of a case. For an example, run: "
                "hedgeplan convert island example.xlsx"
            )
        for title in workbook.titles:
            name, place = _table_name(title), f"{path}, sheet {title}"
            if name in names and title != titles[name]:
                faults.add(place, f"the sheet {titles[name]} is the same table. Remove or rename one.")
            elif (meant := _meant(name, titles)) in names:
                faults.add(place, f"a case has no table of this name. Did you mean '{meant}'?")
                stored[meant] = None
            elif name not in TABLES:
                _warn_if_a_table(partial(workbook.cells, title), [table for table in names if table not in titles])
        for name in names:
            if name in titles:
                stored[name] = None
                with faults.collecting():
                    stored[name] = workbook.cells(titles[name], *header_of(TABLES[name].columns))
            elif name not in stored and not TABLES[name].optional:
                faults.add(path, f"the sheet {name} is missing. Add it.")
                stored[name] = None
    return stored


def other_contents(path: Path) -> list[str]:
    """The files or sheets that are no tables of the case."""
    if path.is_dir():
        tables = {*table_files(path).values(), *label_files(path)}
        return [file.name for file in _contents(path) if file not in tables]
    if not is_workbook(path):
        return []
    with open_workbook(path) as workbook:
        return [title for title in workbook.titles if _table_name(title) not in TABLES]


def _table_name(sheet_title: str) -> str:
    return heading(sheet_title).removesuffix(".csv")


def _meant(name: str, present: Mapping[str, object]) -> str:
    """An optional table under a wrong name would be left out without a word."""
    absent = [table for table in TABLES if table not in present]
    nearest = get_close_matches(_table_name(name), absent, n=1, cutoff=0.8)
    return nearest[0] if nearest and name not in TABLES else ""


def _warn_if_a_table(read: Callable[[Callable[[str], bool], str], Cells], absent: list[str]) -> None:
    """A name too far from the right one to guess, over the very columns of a table that the case lacks."""
    with suppress(InputError):
        cells = read(header_of([column for name in absent for column in TABLES[name].columns])[0], "")
        found = {heading(text) for text in cells.header} - {"", *NOTES}
        for name in absent:
            columns = TABLES[name].columns
            if {c.name for c in columns if c.default is REQUIRED} <= found <= {c.name for c in columns}:
                log.warning("%s is not read. If it is the table %s, give it that name.", cells.origin, name)
                return


def _is_small(path: Path) -> bool:
    return path.is_file() and path.stat().st_size < 1 << 20


def _contents(folder: Path) -> list[Path]:
    """Without the hidden files, locks and backups that editors leave."""
    try:
        return [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~", "#"))]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None

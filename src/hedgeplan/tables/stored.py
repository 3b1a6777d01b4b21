"""The tables of a case as they are stored: CSV files in a folder, or the sheets of a workbook."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.tables.cells import Cells, read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Schema, Stored
from hedgeplan.tables.typed import NOTES, REQUIRED, header_of, heading
from hedgeplan.tables.workbooks import is_workbook, open_workbook


def table_files(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    """Those of the tables that the folder has, in any letter case."""
    present = {path.name.casefold(): path for path in _contents(folder)}
    return {name: present[f"{name}.csv"] for name in names if f"{name}.csv" in present}


def stored_tables(path: Path, schema: Schema, names: Collection[str], faults: Faults) -> Stored:
    return _sheets(path, schema, names, faults) if is_workbook(path) else _files(path, schema, names, faults)


def _files(folder: Path, schema: Schema, names: Collection[str], faults: Faults) -> Stored:
    files, stored = table_files(folder, schema), Stored()
    for path in _contents(folder):
        name = path.stem.casefold()
        if name in names and name not in files:
            faults.add(path, f"tables are read only from CSV files. Save it as {path.stem}.csv.")
            stored[name] = None
        elif name in names and path.suffix.casefold() == ".csv" and path != files[name]:
            faults.add(path, f"{files[name].name} is the same table. Remove one.")
        elif (meant := _meant(name, files, schema)) in names:
            faults.add(path, f"a case has no table of this name. Did you mean '{meant}.csv'?")
            stored[meant] = None
        elif name not in schema and path.suffix.casefold() == ".csv" and _is_small(path):
            _warn_if_a_table(partial(read_cells, path), {k: schema[k] for k in names if k not in files})
    for name in names:
        if name in files:
            stored[name] = None
            with faults.collecting():
                stored[name] = read_cells(files[name], *header_of(schema[name].columns))
        elif name not in stored and not schema[name].optional:
            faults.add(folder / f"{name}.csv", "this table is missing. Start from that of a built-in case.")
            stored[name] = None
    return stored


def _sheets(path: Path, schema: Schema, names: Collection[str], faults: Faults) -> Stored:
    stored = Stored()
    with open_workbook(path) as workbook:
        titles = {_table_name(title): title for title in reversed(workbook.titles)}
        if not titles.keys() & schema.keys():
            raise InputError(
                f"{path}: no sheet is named after a table of a case. For an example, run: "
                "hedgeplan convert island example.xlsx"
            )
        for title in workbook.titles:
            name, place = _table_name(title), f"{path}, sheet {title}"
            if name in names and title != titles[name]:
                faults.add(place, f"the sheet {titles[name]} is the same table. Remove or rename one.")
            elif (meant := _meant(name, titles, schema)) in names:
                faults.add(place, f"a case has no table of this name. Did you mean '{meant}'?")
                stored[meant] = None
            elif name not in schema:
                _warn_if_a_table(partial(workbook.cells, title), {k: schema[k] for k in names if k not in titles})
        for name in names:
            if name in titles:
                stored[name] = None
                with faults.collecting():
                    stored[name] = workbook.cells(titles[name], *header_of(schema[name].columns))
            elif name not in stored and not schema[name].optional:
                faults.add(path, f"the sheet {name} is missing. Add it.")
                stored[name] = None
    return stored


def other_contents(path: Path, schema: Schema) -> list[str]:
    """The files or sheets that are no tables of the case."""
    if path.is_dir():
        tables = table_files(path, schema).values()
        return [file.name for file in _contents(path) if file not in tables]
    if not is_workbook(path):
        return []
    with open_workbook(path) as workbook:
        return [title for title in workbook.titles if _table_name(title) not in schema]


def _table_name(sheet_title: str) -> str:
    return heading(sheet_title).removesuffix(".csv")


def _meant(name: str, present: Mapping[str, object], schema: Schema) -> str:
    """An optional table under a wrong name would be left out without a word."""
    absent = [table for table in schema if table not in present]
    nearest = get_close_matches(_table_name(name), absent, n=1, cutoff=0.8)
    return nearest[0] if nearest and name not in schema else ""


def _warn_if_a_table(read: Callable[[Callable[[str], bool], str], Cells], absent: Schema) -> None:
    """A name too far from the right one to guess, over the very columns of a table that the case lacks."""
    with suppress(InputError):
        cells = read(header_of([column for table in absent.values() for column in table.columns])[0], "")
        found = {heading(text) for text in cells.header} - {"", *NOTES}
        for name, table in absent.items():
            columns = table.columns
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

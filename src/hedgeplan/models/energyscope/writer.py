"""The tables of a checked case, written as a folder of CSV files or as a workbook."""

import os
import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.presentation import labels_in_use
from hedgeplan.models.energyscope.reader import stated_currency
from hedgeplan.models.energyscope.schema import SETTINGS, TABLES
from hedgeplan.store.artifacts import atomic_write
from hedgeplan.tables.cells import Cells, Line, csv_bytes, read_number
from hedgeplan.tables.linked import Stored
from hedgeplan.tables.stored import table_files
from hedgeplan.tables.typed import data_lines, heading
from hedgeplan.tables.workbooks import workbook_bytes

_Row = list[str | float]
_OTHER_FORMATS = (".dat", ".csv", ".xls", ".xlsm", ".ods", ".parquet")


def check_destination(out: Path, source: Path, force: bool) -> None:
    """To be called before the case is read."""
    try:
        is_source = out.exists() and out.samefile(source)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another place.") from None
    if is_source:
        raise InputError(f"{out}: this is the case itself. Choose another place.")
    if out.suffix.casefold() in _OTHER_FORMATS:
        raise InputError(f"{out}: a case is written as an .xlsx workbook or as a folder. Choose one of those.")
    if out.exists() and out.is_dir() == _is_workbook(out):
        raise InputError(f"{out}: this is a {'folder' if out.is_dir() else 'file'}. Choose another name.")
    if out.exists() and not force and (_is_workbook(out) or table_files(out, TABLES)):
        what = "the file exists" if _is_workbook(out) else "the folder already holds tables of a case"
        raise InputError(f"{out}: {what}. Choose another name, or replace it with --force.")
    if labels_in_use(source) and _labels_destination(out).exists() and not force:
        raise InputError(
            f"{_labels_destination(out)}: the file exists. Choose another name, or replace it with --force."
        )


def write_case(source: Path, out: Path, stored: Stored, overrides: Mapping[str, Any]) -> list[Path]:
    """Titles, comments, notes and the report's labels are kept. Nothing is replaced until all is written."""
    grids, headers = {}, {}
    for name in TABLES:
        if cells := stored.get(name):
            if "currency" in overrides:
                cells = _relabelled(cells, stated_currency(stored), overrides["currency"])
            grids[name], headers[name] = _grid(name, cells, overrides if name == "settings" else {})
    old = table_files(out, TABLES) if out.is_dir() else {}
    new_folders = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        if _is_workbook(out):
            contents = {out: workbook_bytes(grids, headers)}
        else:
            contents = {old.get(name, out / f"{name}.csv"): csv_bytes(grid) for name, grid in grids.items()}
        contents |= {_labels_destination(out): file.read_bytes() for file in labels_in_use(source)[:1]}
        _write_together(contents)
        for name in old.keys() - grids.keys():  # It would become part of the new case.
            old[name].unlink()
    except OSError as error:
        raise InputError(f"{error.filename or out}: cannot be written ({error.strerror}).") from None
    finally:
        for folder in new_folders:
            with suppress(OSError):  # Only a folder that a failure left empty goes.
                folder.rmdir()
    return list(contents)


def _write_together(contents: Mapping[Path, bytes]) -> None:
    with ExitStack() as stack:
        for path, content in contents.items():
            with stack.enter_context(atomic_write(path)).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())  # A full disk must show before the first file is replaced.


def _labels_destination(out: Path) -> Path:
    return out.with_name(f"{out.stem}-labels.csv") if _is_workbook(out) else out / "labels.csv"


def _is_workbook(out: Path) -> bool:
    return out.suffix.casefold() == ".xlsx"


def _relabelled(cells: Cells, old: str, new: str) -> Cells:
    """With another currency in the units of its headings, and in its column `unit`."""

    def unit(text: str) -> str:
        return re.sub(rf"(?:^|(?<=[\[(])){re.escape(old)}(?=/|$)", lambda _: new, text, flags=re.IGNORECASE)

    at = {position for position, text in enumerate(cells.header) if heading(text) == "unit"}
    rows = [(line, [unit(text) if k in at else text for k, text in enumerate(row)]) for line, row in cells.rows]
    return replace(cells, header=list(map(unit, cells.header)), rows=rows)


def _grid(name: str, cells: Cells, overrides: Mapping[str, Any]) -> tuple[list[_Row], int]:
    """The rows, and the number of the header among them."""
    names = [heading(text) for text in cells.header]
    header = list(cells.header)
    if overrides and "value" not in names:
        names, header = [*names, "value"], [*header, "value"]
    rows = {line[0]: _typed(name, names, line, cells.decimal_mark) for line in data_lines(cells)}
    for setting, value in overrides.items():
        at = names.index("setting")
        line = next((line for line, row in rows.items() if str(row[at]).casefold() == setting), None)
        if line is None:
            line = 1 + max([*rows, *dict(cells.comments)])
            rows[line] = [setting if k == at else "" for k in range(len(names))]
        written = " ".join(value) if isinstance(value, tuple | list) else value
        rows[line][names.index("value")] = "" if written is None else written
    others = [line for line in (*cells.titles, *cells.comments) if not line[1][0].startswith("sep=")]
    lines: dict[int, _Row] = {line: _trimmed(row) for line, row in others}
    lines |= {cells.header_line: list(header), **rows}
    grid: list[_Row] = []
    for line in sorted(lines):
        if grid and line - 1 not in lines and not any("\n" in str(cell) for cell in grid[-1]):
            grid.append([])
        grid.append(lines[line])
        if line == cells.header_line:
            header_row = len(grid)
    return grid, header_row


def _trimmed(row: list[str]) -> _Row:
    return list(row[: max(position for position, text in enumerate(row, 1) if text)])


def _typed(table: str, names: list[str], line: Line, decimal_mark: str | None) -> _Row:
    texts = (line[1] + [""] * len(names))[: len(names)]
    kinds = {column.name: column.kind for column in TABLES[table].columns}
    if table == "settings":
        kinds["value"] = SETTINGS[texts[names.index("setting")].casefold()].kind

    def typed(text: str, name: str) -> str | float:
        if text and kinds.get(name) == "number":
            return read_number(text, decimal_mark)
        is_count = text.isascii() and text.isdecimal() and len(text) < 10 and text == str(int(text))
        return float(text) if is_count else text  # A spreadsheet would flag the period 1 if it were text.

    return [typed(text, name) for text, name in zip(texts, names, strict=True)]

"""Excel workbooks, with a table on each sheet."""

import datetime
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from hedgeplan.errors import InputError
from hedgeplan.tables.cells import Cells, Grid, Origin, below_header, clean, number_text
from hedgeplan.tables.text import read_bytes

MAX_UNPACKED_BYTES = 200 << 20
MAX_CELLS = 2_000_000
_MAX_CHARACTERS = 32_767
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MERGED = re.compile(rb"mergeCell\s+ref\s*=\s*.([\w:$]+)")
_CELL_TAG = re.compile(rb"<(?:\w+:)?c[ >/]")
_CALCULATE_ON_OPENING = re.compile(rb"fullCalcOnLoad\s*=\s*.(1|true)")
"""Programs that store 0 as the result of every formula ask for this."""
_UNCALCULATED = "this formula has no stored result. Open the workbook in a spreadsheet program, and save it again."

_Values: TypeAlias = dict[tuple[int, int], tuple[str, str]]
"""By row and position, the text of each cell that has any, and why it is no value, if so."""


def is_workbook(path: Path) -> bool:
    return path.suffix.casefold() in (".xlsx", ".xlsm") and not path.is_dir()


@dataclass(frozen=True)
class Sheet(Origin):
    title: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.title}"

    def row(self, line: int) -> str:
        return f"row {line}"

    def place(self, line: int, column: str = "", position: int | None = None) -> str:
        from openpyxl.utils import get_column_letter

        return super().place(line, column if position is None else f"{get_column_letter(position + 1)} ({column})")


class Workbook:
    """openpyxl gives either formulas or their results, so it reads the file twice."""

    def __init__(self, path: Path, content: bytes) -> None:
        from openpyxl import load_workbook

        self._path, self._zeros_are_placeholders = path, _inspect(path, content)
        self._results = load_workbook(io.BytesIO(content), data_only=True, keep_links=False)
        self._formulas = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        self.titles: list[str] = [sheet.title for sheet in self._results.worksheets]

    def cells(self, title: str, is_heading: Callable[[str], bool], expected: str) -> Cells:
        origin = Sheet(self._path, title)
        with _reading(origin):
            values = self._values(title)
        width = 1 + max((position for _, position in values), default=0)
        rows = sorted({row for row, _ in values})
        _check_size(origin, width * len(rows))
        lines = [(row, [values.get((row, position), ("", ""))[0] for position in range(width)]) for row in rows]
        unreadable = {place: why for place, (_, why) in values.items() if why}
        return replace(below_header(origin, lines, is_heading, expected), unreadable=unreadable)

    def _values(self, title: str) -> _Values:
        results, formulas, values = self._results[title], self._formulas[title], _Values()
        formulas.reset_dimensions()  # Some programs state them wrongly.
        for cell in (cell for row in formulas.rows for cell in row if cell.value is not None):
            result = results.cell(cell.row, cell.column)
            is_missing = result.value is None and result.data_type not in ("str", "inlineStr")
            if cell.data_type == "f" and (is_missing or (result.value == 0 and self._zeros_are_placeholders)):
                values[cell.row, cell.column - 1] = "=", _UNCALCULATED
            elif (value := _value(result.value, result.data_type))[0]:
                values[cell.row, cell.column - 1] = value
        used_rows = {row for row, _ in values}
        for merged in results.merged_cells:  # Such a cell holds for all that it covers, as the eye reads it.
            if first := values.get((merged.min_row, merged.min_col - 1)):
                values |= {(row, column - 1): first for row, column in merged.cells if row in used_rows}
        return values


def open_workbook(path: Path) -> Workbook:
    content = read_bytes(path)
    with _reading(path):
        return Workbook(path, content)


def _inspect(path: Path, content: bytes) -> bool:
    """Refuses what openpyxl could not hold. Returns whether the results of formulas are still to be calculated."""
    from openpyxl.worksheet.cell_range import CellRange

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacked, the workbook is larger than the limit of {MAX_UNPACKED_BYTES >> 20} MB. "
            "Remove the sheets that are no tables of the case, or use CSV files."
        )
    xml = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    merged = (math.prod(CellRange(span.decode()).size.values()) for span in _MERGED.findall(xml))
    _check_size(path, _CELL_TAG.subn(b"", xml)[1] + sum(merged))
    return bool(_CALCULATE_ON_OPENING.search(xml))


def workbook_bytes(sheets: Mapping[str, Grid], headers: Mapping[str, int]) -> bytes:
    """`headers` are row numbers. Text stays text, whatever it looks like."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, grid in sheets.items():
        sheet, header = book.create_sheet(title), headers[title]
        for row, contents in enumerate(grid, 1):
            for column, content in enumerate(contents, 1):
                if content != "":
                    _fill(sheet.cell(row, column), content)
        for cell in sheet[header]:
            cell.font = Font(bold=True)
        for column, contents in enumerate(itertools.zip_longest(*grid[header - 1 :], fillvalue=""), 1):
            longest = max(len(str(content)) for content in contents)
            sheet.column_dimensions[get_column_letter(column)].width = min(longest + 3, 70)
        sheet.freeze_panes = f"B{header + 1}"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _fill(cell: Any, content: str | float) -> None:
    if not isinstance(content, str):
        # Given a float, openpyxl would drop its seventeenth digit.
        cell.value, cell.data_type = number_text(content), "n" if math.isfinite(content) else "s"
    elif _NOT_IN_XML.search(content) or len(content) > _MAX_CHARACTERS:
        raise InputError(
            f"{cell.parent.title}, row {cell.row}: {content[:40]!r} has a control character or is too long "
            "for a workbook. Change it, or convert to a folder."
        )
    else:
        cell.value, cell.data_type = content, "s"
        if content.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # So that it is still text after an edit.


def _value(value: Any, data_type: str) -> tuple[str, str]:
    if value is None:
        return "", ""
    if data_type == "e":
        return "#N/A", f"{value} is a spreadsheet's error, not a value. Mend the formula behind it."
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return text, f"{text} is a date or a time. Format the cell as a number or as text, and type it again."
    if isinstance(value, bool):
        return "yes" if value else "no", ""
    return number_text(value) if isinstance(value, float) else clean(str(value)), ""


def _check_size(origin: object, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{origin}: it spans more than the limit of {MAX_CELLS:,} cells. Delete all that is no table of the case."
        )


@contextmanager
def _reading(place: object) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            yield
    except InputError:
        raise
    except Exception:  # For a damaged file, openpyxl raises errors of every kind.
        raise InputError(
            f"{place}: not a readable workbook. Save it from a spreadsheet program as .xlsx, without a password."
        ) from None

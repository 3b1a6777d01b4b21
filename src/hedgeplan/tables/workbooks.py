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
from typing import IO, Any, TypeAlias

from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.tables.cells import Cells, Grid, Origin, below_header, clean, number_text

MAX_UNPACKED_BYTES = 200 << 20
MAX_CELLS = 2_000_000
_MAX_CHARACTERS = 32_767
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TRUE = ("1", "true")
_CELL_TAG = re.compile(rb"<(?:\w+:)?c[ >/]")
_CALCULATE_ON_OPENING = re.compile(rb"fullCalcOnLoad\s*=\s*.(1|true)")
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
    def __init__(self, path: Path, reader: Any) -> None:
        self._path, self._reader = path, reader
        self._parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        self.titles: list[str] = [sheet.title for sheet in reader.wb.worksheets]
        # Some programs store 0 as the result of every formula, and ask the spreadsheet to calculate them on opening.
        settings = reader.archive.read(reader.parser.workbook_part_name)
        self._zeros_are_placeholders = bool(_CALCULATE_ON_OPENING.search(settings))

    def cells(self, title: str, is_heading: Callable[[str], bool], expected: str) -> Cells:
        origin = Sheet(self._path, title)
        with _reading(origin), self._reader.archive.open(self._parts[title]) as content:
            count = 0
            while chunk := content.read(1 << 20):  # Counting the cells' tags is much quicker than parsing them.
                _check_size(origin, count := count + len(_CELL_TAG.findall(chunk)))
            content.seek(0)
            values, hidden = self._values(origin, content)
        width = 1 + max((position for _, position in values), default=0)
        rows = sorted({row for row, _ in values})
        _check_size(origin, width * len(rows))
        lines = [(row, [values.get((row, position), ("", ""))[0] for position in range(width)]) for row in rows]
        unreadable = {place: why for place, (_, why) in values.items() if why}
        if hidden or self._reader.wb[title].sheet_state != "visible":
            log.warning("%s: %s is hidden. All that is hidden is read like the rest.", origin, hidden or "the sheet")
        return replace(below_header(origin, lines, is_heading, expected), unreadable=unreadable)

    def _values(self, origin: Sheet, content: IO[bytes]) -> tuple[_Values, str]:
        """With the first column or row that is hidden, if any.

        openpyxl's public readers give formulas or their results, never both. The one that streams leaves out what is
        merged or hidden, and the other fills merged ranges of any size. The parser beneath them has it all in one pass.
        """
        from openpyxl.worksheet._reader import WorkSheetParser

        book, zeros_are_placeholders = self._reader.wb, self._zeros_are_placeholders

        class Parser(WorkSheetParser):  # type: ignore[misc]
            def parse_cell(self, element: Any) -> tuple[tuple[int, int], tuple[str, str]]:
                cell = super().parse_cell(element)
                result = element.findtext("{*}v") or element.get("t") in ("str", "inlineStr")
                lacks_result = not result or (result == "0" and zeros_are_placeholders)
                is_uncalculated = lacks_result and element.find("{*}f") is not None
                value = ("=", _UNCALCULATED) if is_uncalculated else _value(cell["value"], cell["data_type"])
                return (cell["row"], cell["column"] - 1), value

        strings, values, hidden = self._reader.shared_strings, _Values(), ""
        parser = Parser(content, strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        for row, cells in parser.parse():
            values |= {place: value for place, value in cells if value[0]}
            if parser.row_dimensions.pop(str(row), {}).get("hidden") in _TRUE and cells:
                hidden = hidden or f"row {row}"
        _fill_merged(origin, values, [merged.bounds for merged in getattr(parser.merged_cells, "mergeCell", ())])
        columns = (f"column {name}" for name, own in parser.column_dimensions.items() if own.get("hidden") in _TRUE)
        return values, next(columns, hidden)


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    from openpyxl.reader.excel import ExcelReader

    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    with file:
        with _reading(path):
            # No part is unpacked beyond the size that it declares.
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacked, the workbook is larger than the limit of {MAX_UNPACKED_BYTES >> 20} MB. "
                    "Remove the sheets that are no tables of the case, or use CSV files."
                )
            reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            reader.read()
            workbook = Workbook(path, reader)
        yield workbook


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
    return _saved(book)


def _saved(book: Any) -> bytes:
    """`book.save` puts each sheet in a temporary file first, and prints a traceback if that disk is full."""
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    class InMemory(ExcelWriter):  # type: ignore[misc]
        def write_worksheet(self, sheet: Any) -> None:
            WorksheetWriter(sheet, content := io.BytesIO()).write()
            archive.writestr(sheet.path[1:], content.getvalue())
            self.manifest.append(sheet)

    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        InMemory(book, archive).write_data()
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


def _fill_merged(origin: Sheet, values: _Values, ranges: list[tuple[int, int, int, int]]) -> None:
    """A merged cell holds for all that it covers, as the eye reads it."""
    used_rows, count = {row for row, _ in values}, 0
    for left, top, right, bottom in ranges:
        if (top, left - 1) in values:
            _check_size(origin, count := count + (bottom - top + 1) * (right - left + 1))
            rows = [row for row in range(top, bottom + 1) if row in used_rows]
            values |= dict.fromkeys(itertools.product(rows, range(left - 1, right)), values[top, left - 1])


def _check_size(origin: Sheet, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{origin}: the sheet spans more than the limit of {MAX_CELLS:,} cells. Delete all that is not the table."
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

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
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.tables.cells import Cells, Grid, Origin, below_header, clean, number_text

MAX_UNPACKED_BYTES = 200 << 20
MAX_CELLS = 2_000_000
_MAX_ROWS = 1 << 20
_MAX_CHARACTERS = 32_767
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TRUE = ("1", "true")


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


@dataclass
class _Layout:
    """What openpyxl leaves out when it streams the values of a sheet."""

    merged: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)


class Workbook:
    def __init__(self, path: Path, reader: Any) -> None:
        self._path, self._reader = path, reader
        self._parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        self.titles: list[str] = [sheet.title for sheet in reader.wb.worksheets]
        # Some programs store 0 as the result of every formula, and ask the spreadsheet to calculate them on opening.
        self._zeros_are_placeholders = any(
            tag == "calcPr" and element.get("fullCalcOnLoad") in _TRUE
            for tag, element in self._elements(reader.parser.workbook_part_name)
        )

    def cells(self, title: str, is_heading: Callable[[str], bool], expected: str) -> Cells:
        origin = Sheet(self._path, title)
        with _reading(origin):
            self._check_length(origin)
            layout = self._layout(origin)
            values = self._values(origin, layout)
            _fill_merged(origin, values, layout.merged)
        width = 1 + max((position for _, position in values), default=0)
        rows = sorted({row for row, _ in values})
        _check_size(origin, width * len(rows))
        lines = [(row, [values.get((row, position), ("", ""))[0] for position in range(width)]) for row in rows]
        unreadable = {place: why for place, (_, why) in values.items() if why}
        if layout.hidden or self._reader.wb[title].sheet_state != "visible":
            hidden = layout.hidden[0] if layout.hidden else "the sheet"
            log.warning("%s: %s is hidden. All that is hidden is read like the rest.", origin, hidden)
        return replace(below_header(origin, lines, is_heading, expected), unreadable=unreadable)

    def _check_length(self, origin: Sheet) -> None:
        """Counting the cells' tags is much quicker than parsing them."""
        count = 0
        with self._reader.archive.open(self._parts[origin.title]) as content:
            while chunk := content.read(1 << 20):
                _check_size(origin, count := count + chunk.count(b"<c ") + chunk.count(b"<c>"))

    def _values(self, origin: Sheet, layout: _Layout) -> dict[tuple[int, int], tuple[str, str]]:
        """By row and position, the text of each cell that has any, and why it is no value, if so."""
        sheet, values, count = self._reader.wb[origin.title], {}, 0
        sheet.reset_dimensions()  # The size that a sheet claims may be wrong.
        for row, cells in enumerate(itertools.islice(sheet.iter_rows(), _MAX_ROWS), 1):
            count += len(cells)
            _check_size(origin, count)
            for position, cell in enumerate(cells):
                if cell.value is not None and (value := _value(cell))[0]:
                    values[row, position] = value
        why = "this formula has no stored result. Open the workbook in a spreadsheet program, and save it again."
        return values | dict.fromkeys(layout.uncalculated, ("=", why))

    def _layout(self, origin: Sheet) -> _Layout:
        from openpyxl.utils import coordinate_to_tuple, get_column_letter

        layout, row, column, count = _Layout(), 1, 0, 0
        for tag, element in self._elements(self._parts[origin.title]):
            if tag == "c":
                row, column = coordinate_to_tuple(element.get("r")) if element.get("r") else (row, column + 1)
                _check_size(origin, count := count + 1)
                result = element.findtext("{*}v") or element.get("t") in ("str", "inlineStr")
                is_placeholder = result == "0" and self._zeros_are_placeholders
                if element.find("{*}f") is not None and (not result or is_placeholder):
                    layout.uncalculated.add((row, column - 1))
            elif tag == "row":
                row = int(float(element.get("r", row)))
                if element.get("hidden") in _TRUE and column:
                    layout.hidden.append(f"row {row}")
                row, column = row + 1, 0
                element.clear()
            elif tag == "col" and element.get("hidden") in _TRUE:
                layout.hidden.append(f"column {get_column_letter(int(element.get('min')))}")
            elif tag == "mergeCell":
                layout.merged.append(element.get("ref"))
        return layout

    def _elements(self, part: str) -> Iterator[tuple[str, Any]]:
        with self._reader.archive.open(part) as content:
            for _, element in iterparse(content):
                yield element.tag.rpartition("}")[2], element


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


def _value(cell: Any) -> tuple[str, str]:
    value = cell.value
    if cell.data_type == "e":
        return "#N/A", f"{value} is a spreadsheet's error, not a value. Mend the formula behind it."
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return text, f"{text} is a date or a time. Format the cell as a number or as text, and type it again."
    if isinstance(value, bool):
        return "yes" if value else "no", ""
    return number_text(value) if isinstance(value, float) else clean(str(value)), ""


def _fill_merged(origin: Sheet, values: dict[tuple[int, int], tuple[str, str]], ranges: list[str]) -> None:
    """A merged cell holds for all that it covers, as the eye reads it."""
    from openpyxl.utils import range_boundaries

    used_rows, count = {row for row, _ in values}, 0
    for left, top, right, bottom in map(range_boundaries, ranges):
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

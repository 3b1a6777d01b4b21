"""Text files as people save them, cut into cells."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from hedgeplan.errors import InputError
from hedgeplan.tables.text import has_more_lines, read_text

MAX_ROWS = 1_000_000
SPREADSHEET_ERROR = re.compile(r"#(N/[AV]|DIV/0!|[A-Z]+[!?])")
_SEPARATORS = ",;\t|"
_LINES_SEARCHED_FOR_HEADER = 50
_ROOM_FOR_COMMENTS = 1000
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MINUS_SIGN = "\N{MINUS SIGN}"
_INVISIBLE = "\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{SUBSTITUTE}"
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")

Line: TypeAlias = tuple[int, list[str]]
"""A row that is not empty, with its number."""
Grid: TypeAlias = Sequence[Sequence[str | float]]


@dataclass(frozen=True)
class Origin:
    """Names the places of a table in messages."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def row(self, line: int) -> str:
        return f"line {line}"

    def place(self, line: int, column: str = "", position: int | None = None) -> str:
        return f"{self}, {self.row(line)}" + (f", column {column}" if column else "")


@dataclass(frozen=True)
class Cells:
    origin: Origin
    header: list[str]
    rows: list[Line]
    decimal_mark: str | None = "."
    """None if nothing in the file settles it."""
    header_line: int = 0
    titles: Sequence[Line] = ()
    """The rows above the header."""
    comments: Sequence[Line] = ()
    """The rows below the header that start with `#`."""
    unreadable: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By line and position, why a cell has no value to use."""

    @property
    def row_above_header(self) -> Line | None:
        """One that has the shape of data, as when the header was sorted along with the rows."""
        for line, row in self.titles[-1:]:
            has_number = any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in row)
            if line == self.header_line - 1 and len(row) == len(self.header) and has_number and not _is_comment(row):
                return line, row
        return None


def read_number(text: str, decimal_mark: str | None) -> float:
    """Raises ValueError, with a sentence for the user, for anything but one plain number."""
    plain = text.replace(_MINUS_SIGN, "-")
    if not _NUMBER.fullmatch(plain.replace(",", ".")):
        raise ValueError(f"'{text}' is not a number. Write it without units or thousands separators.")
    if not (decimal_mark and decimal_mark in plain) and _MAYBE_THOUSANDS.fullmatch(plain):
        raise ValueError(
            f"'{text}' could be a decimal or a number with a thousands separator. "
            f"Write {plain[:-4]}{plain[-3:]}, or {plain}0 if it is a decimal."
        )
    return float(plain.replace(",", "."))


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    text = repr(float(value))
    return format(Decimal(text), "f").removesuffix(".0") if 1e-9 < abs(value) < 1e16 else text.removesuffix(".0")


def clean(text: str) -> str:
    """Without what the eye cannot see: spaces around it, and the two ways to store a space or an accent."""
    return unicodedata.normalize("NFC", text.replace("\N{NO-BREAK SPACE}", " ").strip().strip(_INVISIBLE).strip())


def read_cells(path: Path, is_heading: Callable[[str], bool], expected: str) -> Cells:
    """The separator is the one that gives a line with the most known headings."""
    if path.suffix.casefold() in (".xlsx", ".xlsm", ".ods"):
        raise InputError(f"{path}: only a whole case can be a workbook. Save this sheet as CSV.")
    too_long = f"{path}: the table has more than the limit of {MAX_ROWS:,} rows. Use fewer."
    # Cells take 25 times the memory of their file. A pipe can be read only once.
    if path.is_file() and has_more_lines(path, MAX_ROWS + _ROOM_FOR_COMMENTS, f'{_SEPARATORS}" '):
        raise InputError(too_long)
    text = read_text(path)
    try:
        separator = max(_SEPARATORS, key=lambda separator: _best_header(_rows(text, separator), is_heading))
        lines = list(_rows(text, separator))
    except csv.Error as error:
        raise InputError(f"{path}: not a readable table ({error}). Check its quotation marks.") from None
    _refuse_open_quotes(path, text, separator, lines)
    cells = below_header(Origin(path), lines, is_heading, expected)
    if len(cells.rows) > MAX_ROWS:
        raise InputError(too_long)
    if separator == ",":
        _refuse_split_numbers(cells)
    return replace(cells, decimal_mark=_decimal_mark([row for _, row in cells.rows], separator))


def below_header(origin: Origin, lines: Sequence[Line], is_heading: Callable[[str], bool], expected: str) -> Cells:
    """The header is the first of the rows with the most known headings."""
    known, minus_line = _best_header(lines, is_heading)
    if not known:
        raise InputError(f"{origin}: no header line was found. It should name {expected}.")
    titles = [(number, row) for number, row in lines if number < -minus_line]
    (header_line, header), *below = lines[len(titles) :]
    comments = [(number, row) for number, row in below if _is_comment(row)]
    rows = [(number, row) for number, row in below if row != header and not _is_comment(row)]
    counted = [row[0] for _, row in rows]
    if not header[0] and any(counted == [str(first + k) for k in range(len(rows))] for first in (0, 1)):
        rows = [(number, ["", *row[1:]]) for number, row in rows]  # pandas and R number the rows.
    return Cells(origin, header, rows, header_line=header_line, titles=titles, comments=comments)


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which reading drops."""
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell


def csv_bytes(grid: Grid) -> bytes:
    rows = ([inert(cell) if isinstance(cell, str) else number_text(cell) for cell in row] for row in grid)
    csv.writer(output := io.StringIO(), lineterminator="\n").writerows(rows)
    # Without a byte-order mark, Excel would garble the accents.
    return output.getvalue().encode("utf-8" if output.getvalue().isascii() else "utf-8-sig")


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("#") and not SPREADSHEET_ERROR.fullmatch(row[0])


def _best_header(lines: Iterable[Line], is_heading: Callable[[str], bool]) -> tuple[int, int]:
    first = itertools.islice(lines, _LINES_SEARCHED_FOR_HEADER)
    scores = ((sum(map(is_heading, set(row))), -line) for line, row in first if not _is_comment(row))
    return max(scores, default=(0, 0))


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=strict)
    start = 1
    for row in reader:
        cells = [cell[1:] if cell[:1] == "'" and _LIKE_A_FORMULA.match(cell) else cell for cell in map(clean, row)]
        if any(cells) and not cells[0].startswith("```"):  # The fence of a table that was copied from a page.
            yield start, cells
        start = reader.line_num + 1


def _refuse_open_quotes(path: Path, text: str, separator: str, lines: Sequence[Line]) -> None:
    """Such a cell swallows the rows below it."""
    if spanning := [line for line, row in lines if any("\n" in cell for cell in row)]:
        try:
            list(_rows(text, separator, strict=True))
        except csv.Error:
            raise InputError(f"{path}, line {spanning[0]}: a quotation mark is not closed. Close it.") from None


def _refuse_split_numbers(cells: Cells) -> None:
    """A decimal comma moves the rest of its row along, and if that ends in an empty cell nothing else shows it."""
    usual = max(len(cells.header), min((len(row) for _, row in cells.rows), default=0))
    faults = [
        f"{cells.origin.place(line)}: a cell too many. If {digits},{rest} is one number, write {digits}.{rest}."
        for line, row in cells.rows
        if len(row) > usual and not any(row[len(cells.header) :])
        for digits, rest in itertools.islice(filter(_could_be_one_number, itertools.pairwise(row)), 1)
    ]
    if faults:
        raise InputError(*faults)


def _could_be_one_number(pair: tuple[str, str]) -> bool:
    return pair[0].lstrip("+-").isdecimal() and pair[1].replace(".", "").isdecimal()


def _decimal_mark(rows: Sequence[Sequence[str]], separator: str) -> str | None:
    marks = {
        mark
        for row in rows
        for cell in row
        for mark in ",."
        if mark in cell and not _MAYBE_THOUSANDS.fullmatch(cell) and _NUMBER.fullmatch(cell.replace(",", "."))
    }
    if len(marks) == 1:
        return marks.pop()
    return "." if separator == "," else None

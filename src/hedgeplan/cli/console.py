"""How a line and a table are written to a terminal."""

import re
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

_WIDTH_OF_A_FILE = 150
_BETWEEN_COLUMNS = 3


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], show_header: bool = True) -> None:
    """Where a terminal is too narrow to keep words and numbers whole, the last columns go into a table below."""
    console, columns = _console(), [list(map(_plain, column)) for column in zip_longest(headings, *rows, fillvalue="")]
    parts = _fitted(columns, console.width) if sys.stdout.isatty() else [dict.fromkeys(range(len(columns)))]
    print_line(f"\n{title}", style="bold")
    for number, widths in enumerate(parts):
        table = Table(box=box.SIMPLE_HEAD, show_header=show_header, show_edge=False, pad_edge=False)
        for k, width in widths.items():
            table.add_column(columns[k][0], justify="right" if k else "left", overflow="fold", width=width)
        for row in zip(*(columns[k][1:] for k in widths), strict=True):
            table.add_row(*row)
        console.line(1 if number else 0)
        console.print(table)


def _fitted(columns: Sequence[Sequence[str]], room: int) -> list[dict[int, int | None]]:
    """The width of each column of each part. Rich would narrow the widest ones, whatever is in them."""

    def longest(texts: Iterable[str], separator: str) -> int:
        return max((cell_len(piece) for text in texts for piece in text.split(separator)), default=0)

    words = ((text.replace("\n", " ").replace(" +-", "_+-") for text in column) for column in columns)
    least = [max(longest(texts, " "), 1) for texts in words]  # A margin stays with its number.
    fitted: list[dict[int, int | None]] = []
    for part in _parts([column[0] for column in columns], least, room):
        widths = list(least)
        for start in (1, 0):  # What is spare goes to the cells, and then to the headings.
            for k in part:
                widths[k] += max(min(longest(columns[k][start:], "\n") - widths[k], room - _width(part, widths)), 0)
        fitted.append({k: widths[k] if _width(part, widths) <= room else None for k in part})
    return fitted


def _parts(headings: Sequence[str], widths: Sequence[int], room: int) -> list[list[int]]:
    """Each starts with the first column. One without a heading is a remark on its row, and stays in the first part."""
    others = range(1, len(headings))
    parts = [[0, *(k for k in others if not headings[k])]]
    for k in (k for k in others if headings[k]):
        if _width([*parts[-1], k], widths) > room and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(k)
    return list(map(sorted, parts))


def _width(part: Sequence[int], widths: Sequence[int]) -> int:
    return sum(widths[k] + _BETWEEN_COLUMNS for k in part) - _BETWEEN_COLUMNS


def print_line(text: str | None, style: str = "") -> None:
    if text:
        _console().print(_plain(text), style=style, soft_wrap=True)


def _plain(text: str) -> str:
    """The report's wording, in characters that every terminal has."""
    return re.sub(r"±( (?=\d))?", "+-", text).replace("“", '"').replace("”", '"')


def _console() -> Console:
    # Names come from users' files, so nothing in them may be read as markup.
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _WIDTH_OF_A_FILE)

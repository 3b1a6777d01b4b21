"""How a number, a line and a table are written to a terminal."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

_WIDTH_OF_A_FILE = 150


def cell(value: Any, digits: int = 6) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "-"
    value += 0.0  # Without a minus on zero.
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], show_header: bool = True) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_header=show_header, show_edge=False, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(heading, justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    print_line(f"\n{title}", style="bold")
    _console().print(table)


def print_line(text: str | None, style: str = "") -> None:
    if text:
        _console().print(text, style=style, soft_wrap=True)


def _console() -> Console:
    # Names come from users' files, so nothing in them may be read as markup.
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _WIDTH_OF_A_FILE)

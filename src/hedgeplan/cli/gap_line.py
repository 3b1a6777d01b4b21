"""A solve at a terminal: one line that shows its gap closing, in place of a line per iteration."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hedgeplan.cli.console import clock
from hedgeplan.progress import Bounds, log

_LEAST_TARGET = 1e-9


class _GapLine(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._began = console, time.monotonic()
        self._bounds: Bounds | None = None

    def emit(self, record: logging.LogRecord) -> None:
        self._bounds = getattr(record, "bounds", None if record.levelno == logging.INFO else self._bounds)
        if not hasattr(record, "bounds"):
            self._console.print(Text(self.format(record)), soft_wrap=True)

    def __rich__(self) -> Table:
        line, elapsed = Table.grid(padding=(0, 2)), clock(time.monotonic() - self._began)
        if bounds := self._bounds:
            bar = ProgressBar(1, share_closed(bounds), 10, complete_style="cyan", finished_style="green")
            gap = f"{bounds.gap_in_words}, target {100 * bounds.target:.2g}%"
            line.add_row(elapsed, f"iteration {bounds.iteration}", bar, gap)
        else:
            line.add_row(elapsed, "solving")
        return line


def share_closed(bounds: Bounds) -> float:
    """Of the powers of ten from 100% down to the target, since each takes about as long as the last."""
    target = max(bounds.target, _LEAST_TARGET)
    return 1.0 if bounds.gap <= target else 0.0 if bounds.gap >= 1 else math.log(bounds.gap) / math.log(target)


@contextmanager
def closing_gap() -> Iterator[None]:
    """The line is gone when the results are printed. Without a terminal, nothing changes."""
    console = Console(stderr=True)
    if not (console.file.isatty() and console.is_interactive):
        yield
        return
    line, handlers = _GapLine(console), log.handlers
    log.handlers = [line]
    try:
        with Live(line, console=console, transient=True, redirect_stdout=False):
            yield
    finally:
        log.handlers = handlers

"""The stages of a run: bars at a terminal, and otherwise a line as each one ends."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hedgeplan.cli.console import clock

_QUIET_SECONDS = 60
_MOST_COUNTS = 10


@contextmanager
def _even_if_unread() -> Iterator[None]:
    """The run goes on if the terminal or the pipe has closed."""
    with suppress(OSError):
        yield


@dataclass
class Stage:
    done: int = 0
    left: int = 0
    running: set[int] = field(default_factory=set)
    failed: set[int] = field(default_factory=set)
    ended: float | None = None

    @property
    def state(self) -> Text:
        if self.failed:
            return Text(f"{len(self.failed)} failed", "red")
        if self.running:
            return Text(f"{len(self.running)} running", "cyan")
        if self.left or self.ended is None:
            return Text("waiting", "dim")
        return Text(f"done at {clock(self.ended)}", "green")


class StageDisplay:
    def __init__(self, stream: TextIO, stages: Mapping[str, str], *, has_colour: bool = True) -> None:
        """`stages` are by the name of a rule."""
        self._stream, self._stage_of, self._began = stream, stages, time.monotonic()
        self._stages = {name: Stage() for name in stages.values()}
        self._running: dict[int, str] = {}
        self._last_line = 0.0, 0
        self._console = Console(file=stream, no_color=None if has_colour else True)
        self._is_live = stream.isatty() and self._console.is_interactive
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def jobs_done(self) -> int:
        return sum(stage.done for stage in self._stages.values())

    def expect(self, jobs_left: Mapping[str, int]) -> None:
        """By rule, with those that are running."""
        for name, stage in self._stages.items():
            stage.left = sum(count for rule, count in jobs_left.items() if self._stage_of.get(rule) == name)
        self._note_ends()

    def start(self, job: int, rule: str) -> None:
        if name := self._stage_of.get(rule):
            self._running[job] = name
            self._stages[name].running.add(job)
            self._stages[name].failed.discard(job)

    def end(self, job: int, *, has_failed: bool = False) -> None:
        if name := self._running.pop(job, None):
            stage = self._stages[name]
            stage.running.remove(job)
            if has_failed:
                stage.failed.add(job)
            else:
                stage.done, stage.left = stage.done + 1, stage.left - 1
                self._note_ends()
                self._break_silence()

    @_even_if_unread()
    def say(self, text: str, style: str = "") -> None:
        """Above the bars."""
        if self._is_live:
            self._console.print(Text(text, style), soft_wrap=True)
        else:
            print(text, file=self._stream, flush=True)

    @_even_if_unread()
    def refresh(self) -> None:
        if self._is_live and self._shown():
            # Rich would ask the standard streams, which lead to a file meanwhile.
            columns, lines = os.get_terminal_size(self._stream.fileno())
            self._console.size = columns or 80, lines or 24
            self._live.update(self._table(), refresh=self._live.is_started)
            self._live.start(refresh=True)

    def close(self) -> None:
        """The bars stay, as they last were."""
        for stage in self._stages.values():
            stage.running.clear()
        self.refresh()
        self._live.stop()

    def _shown(self) -> dict[str, Stage]:
        return {name: stage for name, stage in self._stages.items() if stage.done or stage.left}

    def _note_ends(self) -> None:
        """A stage builds on those before it, so it counts as ended only once they have ended too."""
        shown = self._shown()
        for position, (name, stage) in enumerate(shown.items(), 1):
            if stage.left:
                # A checkpoint may have given it more to do. Its line is not printed again.
                stage.ended = None if self._is_live else stage.ended
                return
            if stage.ended is None:
                stage.ended = self.seconds
                if not self._is_live:
                    self._print_line(f"{name}: done (stage {position} of {len(shown)})")

    def _break_silence(self) -> None:
        """Stages overlap, so most of a long run can pass before the next one ends."""
        done, (seconds, jobs) = self.jobs_done, self._last_line
        total = done + sum(stage.left for stage in self._stages.values())
        if not self._is_live and self.seconds - seconds >= _QUIET_SECONDS and done - jobs >= total / _MOST_COUNTS:
            self._print_line(f"{done:,} of {total:,} jobs done")

    def _print_line(self, text: str) -> None:
        self._last_line = self.seconds, self.jobs_done
        self.say(f"{clock(self.seconds):>7}  {text}")

    def _table(self) -> Table:
        table, shown = Table.grid(padding=(0, 2)), self._shown()
        for justify in ("left", "left", "right", "left"):
            table.add_column(justify=justify, no_wrap=True)
        rows = [(Text(name), stage.done, stage.left, stage.state) for name, stage in shown.items()]
        left = sum(stage.left for stage in shown.values())
        rows.append((Text("All jobs", "bold"), self.jobs_done, left, Text(clock(self.seconds), "bold")))
        width = max(min(self._console.width - 48, 30), 5)
        for name, done, left, state in rows:
            bar = ProgressBar(done + left, done, width, complete_style="cyan", finished_style="green")
            table.add_row(name, bar, f"{done}/{done + left}", state)
        return table

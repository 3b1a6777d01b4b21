"""What a worker does: it takes a share of the tasks, works through it, and answers once."""

import logging
import pickle
import signal
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

from hedgeplan.errors import HedgeplanError, WorkerError
from hedgeplan.progress import log
from hedgeplan.workers.mirrors import unpacked

Work: TypeAlias = Callable[..., Iterable[Any]]
"""It yields after each short piece, so that it can be stopped there."""

STOP, QUIT, TICK = b"stop", b"quit", b"tick"
"""From the lead: drop this share; there will be no more. From a worker: one more piece is done."""


class Link(Protocol):
    """To another process. If that has ended, sending raises `OSError`, and receiving that or `EOFError`."""

    def send_bytes(self, message: bytes, /) -> None: ...

    def recv_bytes(self) -> bytes: ...

    def poll(self) -> bool: ...


@dataclass
class Answer:
    results: list[list[Any]] = field(default_factory=list)
    """For each task that was begun."""
    warnings: list[str] = field(default_factory=list)
    error: HedgeplanError | None = None


def worked_through(work: Work, tasks: Sequence[tuple[Any, ...]], goes_on: Callable[[], bool]) -> Answer:
    answer = Answer()
    try:
        for task in tasks:
            answer.results.append([])
            for piece in work(*task):
                answer.results[-1].append(piece)
                if not goes_on():
                    return answer
    except HedgeplanError as error:
        answer.error = error
    return answer


def patiently(is_done: Callable[[], bool]) -> None:
    """Waits without keeping a core busy, and at most a twentieth too long."""
    started = time.monotonic()
    while not is_done():
        time.sleep(min((time.monotonic() - started) / 20, 0.005))


def serve(lead: Link) -> None:
    """Until the lead quits, or is gone. Ctrl-C is the lead's to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings = _Warnings()
    log.handlers, log.propagate = [warnings], False
    log.setLevel(logging.WARNING)
    try:
        while (message := lead.recv_bytes()) != QUIT:
            if message != STOP:
                lead.send_bytes(_answered(message, lead, warnings))
    except (EOFError, ConnectionError):
        return


def _answered(message: bytes, lead: Link, warnings: "_Warnings") -> bytes:
    try:
        work, tasks, is_counted = unpacked(message)

        def goes_on() -> bool:
            if is_counted:
                lead.send_bytes(TICK)
            return not lead.poll()

        answer = worked_through(work, tasks, goes_on)
        answer.warnings, warnings.messages = warnings.messages, []
        return pickle.dumps(answer)
    except MemoryError:
        return pickle.dumps(Answer(error=WorkerError("A worker ran out of memory. Use fewer on each machine.")))
    except Exception:
        return pickle.dumps(Answer(error=WorkerError(f"A worker failed.\n{traceback.format_exc()}")))


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())

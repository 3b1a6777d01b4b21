"""Runs one side of a benchmark in a process of its own, under a time limit."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeAlias

Report: TypeAlias = Callable[[Any], None]
Work: TypeAlias = Callable[[Report], Callable[[], Any]]
"""Prepares the inputs, and returns what is timed. That may report what it knows so far, or time itself."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    answer: Any
    """The last report, if the work did not finish."""
    finished: bool = True
    megabytes: float = float("nan")


def measure(work: Work, limit: float) -> Timing:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(work, sender))
    process.start()
    sender.close()
    try:
        latest = receiver.recv()  # The inputs are ready.
        deadline = time.monotonic() + limit
        while receiver.poll(max(deadline - time.monotonic(), 0)):
            latest = receiver.recv()
            if isinstance(latest, Timing):
                return latest
        return Timing(limit, latest, finished=False)
    finally:
        process.kill()
        process.join()


def _child(work: Work, sender: Connection) -> None:
    sys.stdout = sys.stderr
    timed = work(sender.send)
    sender.send(None)
    started = time.perf_counter()
    answer = timed()
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    sender.send(answer if isinstance(answer, Timing) else Timing(seconds, answer, megabytes=peak))

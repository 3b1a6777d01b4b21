"""The time limit of the solve that is running. It reaches every call of a solver, in workers too.

Algorithms stop at `seconds_left`, which leaves a tenth of the limit for checking their plan. At the limit itself,
whatever still runs is cut off with `OutOfTime`.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple

from hedgeplan.errors import NoOptimumError

_SHARE_FOR_THE_SEARCH = 0.9
_EARLIEST_HARD_STOP = 5.0
"""Seconds. However short its limit is, a small model thus still gives its first plan."""


class _Deadline(NamedTuple):
    """By the wall clock, which is the only one that machines share."""

    stop: float = math.inf
    hard_stop: float = math.inf


_NEVER = _Deadline()
_current = ContextVar("deadline", default=_NEVER)


class OutOfTime(NoOptimumError):
    def __init__(self, status: str = "time_limit", message: str = "") -> None:
        super().__init__(status, message or "The time ran out before a plan was found. Raise solver.time_limit.")


def time_limit(seconds: float | None) -> AbstractContextManager[None]:
    """Within another limit, the earlier one holds."""
    outer, now, seconds = _current.get(), time.time(), seconds or math.inf
    stop, hard_stop = now + _SHARE_FOR_THE_SEARCH * seconds, now + max(seconds, _EARLIEST_HARD_STOP)
    return _until(_Deadline(min(stop, outer.stop), min(hard_stop, outer.hard_stop)))


def share_of_time(share: float) -> AbstractContextManager[None]:
    """For a step that must leave time for those after it."""
    return time_limit(max(share * seconds_left(), 1e-9))


def no_time_limit() -> AbstractContextManager[None]:
    """For a short step that turns what was found into an answer."""
    return _until(_NEVER)


def seconds_left() -> float:
    return _current.get().stop - time.time()


def seconds_to_hard_stop() -> float:
    """Raises `OutOfTime` if there are none."""
    if (seconds := _current.get().hard_stop - time.time()) <= 0:
        raise OutOfTime
    return seconds


def within_deadline(work: Callable[..., Iterable[Any]]) -> Callable[..., Iterable[Any]]:
    """The same work for a worker, which then keeps to the limit of this process."""
    return work if _current.get() == _NEVER else partial(_work_until, _current.get(), work)


def _work_until(deadline: _Deadline, work: Callable[..., Iterable[Any]], *task: Any) -> Iterator[Any]:
    pieces, end = iter(work(*task)), object()
    while True:
        with _until(deadline):
            piece = next(pieces, end)
        if piece is end:
            return
        yield piece


@contextmanager
def _until(deadline: _Deadline) -> Iterator[None]:
    token = _current.set(deadline)
    try:
        yield
    finally:
        _current.reset(token)

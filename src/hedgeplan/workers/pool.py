"""The lead's side: it hands each worker its share of the tasks, does its own, and collects the results in order."""

import os
import pickle
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import repeat
from multiprocessing import current_process
from typing import Any, Protocol

from hedgeplan.errors import WorkerError
from hedgeplan.progress import log, tracked
from hedgeplan.workers.mirrors import Lazy, Mirror
from hedgeplan.workers.server import STOP, TICK, Answer, Link, Work, patiently, worked_through

_SECONDS_THAT_PAY_FOR_A_START = 1.5
_SECONDS_THAT_PAY_FOR_A_MESSAGE = 0.01


class Remote(Link, Protocol):
    def fate(self) -> str:
        """Why its link has broken."""
        ...

    def close(self) -> object: ...


@dataclass(eq=False)
class _Worker:
    remote: Remote
    mirror: Mirror = field(default_factory=Mirror)

    @contextmanager
    def linked(self) -> Iterator[Remote]:
        try:
            yield self.remote
        except (OSError, EOFError):
            raise WorkerError(self.remote.fate()) from None


class Workers:
    """They have the numbers from 0, which is the lead. Where a task runs must never change its result.

    Without a `count` there is one for each core. If `is_thrifty`, they get only work that pays for starting them.
    """

    def __init__(
        self, count: int | None = 1, *, is_thrifty: bool = False, ranks: Sequence[Remote] = (), machines: int = 1
    ) -> None:
        self._asked, self._is_thrifty, self.are_ranks = count, is_thrifty, bool(ranks)
        self._started = {number: _Worker(rank) for number, rank in enumerate(ranks, 1)}
        self.machines, self._seconds_so_far = machines, 0.0
        self._warned: set[str] = set()
        self._lead, self._turn = os.getpid(), threading.RLock()
        self._round: _Round | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy in another process works alone."""
        return Workers, ()

    @cached_property
    def count(self) -> int:
        if current_process().daemon:  # As in a user's multiprocessing.Pool, where no process can be started.
            return 1
        if self._asked is None:
            from joblib import cpu_count  # It knows the limits that containers and schedulers set.

            return int(cpu_count())
        return self._asked

    def count_for(self, seconds: float, times: int = 1) -> int:
        """How many should share work that takes one of them about so long, so many times."""
        self._seconds_so_far += seconds * times
        pays = seconds > _SECONDS_THAT_PAY_FOR_A_MESSAGE and self._seconds_so_far > _SECONDS_THAT_PAY_FOR_A_START
        return self.count if pays or not self._is_thrifty else 1

    def map(
        self,
        work: Work,
        tasks: Sequence[tuple[Any, ...]],
        homes: Sequence[int],
        counting: tuple[int, str] | None = None,
    ) -> list[list[Any]]:
        """All that `work` yields for each task, run by the worker at its home. `counting` is the total, and of what."""
        shares: dict[int, list[int]] = {0: []}
        for position, home in enumerate(homes):
            shares.setdefault(home, []).append(position)
        ticks = tracked(repeat(None), *counting) if counting else repeat(None)
        next(ticks)
        tasks_of = {number: [tasks[k] for k in share] for number, share in shares.items()}
        if len(shares) == 1:
            answers = {0: worked_through(work, tasks_of[0], lambda: not next(ticks))}
        else:
            answers = self._answers(work, tasks_of, _Round(ticks), is_counted=bool(counting))
        for warning in (warning for number in sorted(answers) for warning in answers[number].warnings):
            if warning not in self._warned:
                self._warned.add(warning)
                log.warning("%s", warning)
        failed = {shares[n][len(answer.results) - 1]: answer.error for n, answer in answers.items() if answer.error}
        if failed:
            raise failed[min(failed)]
        results = {k: result for n, ks in shares.items() for k, result in zip(ks, answers[n].results, strict=True)}
        return [results[position] for position in range(len(tasks))]

    def keep(self, values: Sequence[Lazy[Any]], homes: Sequence[int]) -> None:
        """Each is worked out at its home, and stays there until another process asks for it."""
        # Processes on this machine can be started again after Ctrl-C, so the lead keeps a copy for them.
        tasks = [(lazy, not self.are_ranks and home > 0) for lazy, home in zip(values, homes, strict=True)]
        for lazy, home, sent in zip(values, homes, self.map(_settled, tasks, homes), strict=True):
            if sent:
                lazy.settle(*sent)
            elif home:
                lazy.move(partial(self._fetched, home))

    def close(self) -> None:
        for worker in self._started.values():
            worker.remote.close()
        self._started = {}

    def _fetched(self, home: int, lazy: Lazy[Any]) -> Any:
        return self.map(_settled, [(lazy, True)], [home])[0][0]

    def _answers(
        self, work: Work, shares: dict[int, list[tuple[Any, ...]]], ours: "_Round", *, is_counted: bool
    ) -> dict[int, Answer]:
        if self._lead != os.getpid():  # The links of a forked copy are its parent's.
            self._lead, self._turn, self._started, self._round = os.getpid(), threading.RLock(), {}, None
        with self._turn:
            # Packing, or the lead's own share, may fetch from a worker. That waits for the round that it is part of.
            outer, self._round = self._round, ours
            try:
                if outer:
                    outer.wait()
                workers = {number: self._worker(number) for number in shares if number}
                messages = {
                    number: worker.mirror.packed((work, shares[number], is_counted), forgets=outer is None)
                    for number, worker in workers.items()
                }
                for number, worker in workers.items():
                    ours.send(number, worker, messages.pop(number))
                ours.answers[0] = worked_through(work, shares[0], ours.goes_on)
                ours.wait()
                return ours.answers
            except BaseException:
                self.close()  # They may be in the middle of anything.
                raise
            finally:
                self._round = outer

    def _worker(self, number: int) -> _Worker:
        if number not in self._started:
            from hedgeplan.workers.processes import Process

            self._started[number] = _Worker(Process())
        return self._started[number]


class _Round:
    """The shares that are under way, and the answers so far."""

    def __init__(self, ticks: Iterator[None]) -> None:
        self.answers: dict[int, Answer] = {}
        self._ticks, self._busy = ticks, dict[int, _Worker]()

    def send(self, number: int, worker: _Worker, message: bytes) -> None:
        with worker.linked() as link:
            link.send_bytes(message)
        self._busy[number] = worker

    def goes_on(self) -> bool:
        next(self._ticks)
        return not self._has_failed()

    def wait(self) -> None:
        """For all answers. After a failure, the others are told to stop."""
        patiently(lambda: self._has_failed() or not self._busy)
        for worker in self._busy.values():
            with worker.linked() as link:
                link.send_bytes(STOP)
        patiently(lambda: not (self._has_failed() and self._busy))

    def _has_failed(self) -> bool:
        for number, worker in list(self._busy.items()):
            with worker.linked() as link:
                while number in self._busy and link.poll():
                    self._take(number, link.recv_bytes())
        return any(answer.error for answer in self.answers.values())

    def _take(self, number: int, message: bytes) -> None:
        if message == TICK:
            return next(self._ticks)
        self.answers[number] = answer = pickle.loads(message)
        del self._busy[number]
        if isinstance(answer.error, WorkerError):
            raise answer.error


def _settled(lazy: Lazy[Any], sends: bool) -> Iterator[Any]:
    lazy.settle(lazy.value)
    if sends:
        yield lazy.value


def home_of(position: int, count: int, workers: int) -> int:
    """Neighbours share a worker, so that an even thinning of them is shared evenly too."""
    return position * workers // count

"""A long solve saves its point now and then, and a later process goes on from there with the very same steps."""

import math
import time
from dataclasses import dataclass
from functools import cached_property, partial

from hedgeplan.algorithms.interior.parts import Part
from hedgeplan.algorithms.interior.point import Point, Progress
from hedgeplan.algorithms.interior.step import Start, start
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import Checkpoints
from hedgeplan.progress import log
from hedgeplan.store.snapshots import digest

_MOST_TIME_FOR_SAVING = 0.03
"""As a share. A point has several numbers for each variable."""


@dataclass(frozen=True, eq=False)
class _Values:
    iterations: int
    v: Floats
    m: Floats
    s: Floats
    z: Floats


@dataclass(frozen=True, eq=False)
class _Index:
    """It is saved last. The parts go into two slots by turns, so a process that is killed meanwhile loses nothing."""

    slot: int
    history: tuple[Progress, ...]


class SavedPoint:
    """One part is saved or read at a time, so that the lead never holds the whole point."""

    def __init__(self, store: Checkpoints | None, point: Point, how: Start) -> None:
        self._store, self._point, self._how, self._slot = store, point, how, 0
        self._due = time.monotonic() + store.save_every if store else math.inf

    def begin(self) -> list[Progress]:
        """Puts the point at the saved one, or else at the start. Returns the progress of the steps before that."""
        store, point = self._store, self._point
        start(point, self._how)
        if store is None or (index := store.load(lambda: self._name, [_Index, Progress])) is None:
            return []
        for k in range(1 + len(point.blocks)):
            values = store.load(partial(self._name_of_part, index.slot, k), [_Values])
            if values is None or values.iterations != len(index.history):
                start(point, self._how)
                return []
            point.in_part(k, partial(_take, values))
        log.info("resuming after iteration %d", len(index.history))
        self._slot = 1 - index.slot
        return list(index.history)

    def save_if_due(self, history: list[Progress]) -> None:
        if self._store is None or (started := time.monotonic()) < self._due:
            return
        for k in range(1 + len(self._point.blocks)):
            self._store.save(self._name_of_part(self._slot, k), self._point.in_part(k, partial(_values, len(history))))
        self._store.save(self._name, _Index(self._slot, tuple(history)))
        self._slot, now, every = 1 - self._slot, time.monotonic(), self._store.save_every
        self._due = now + (every and max(every, (now - started) / _MOST_TIME_FOR_SAVING))

    def _name_of_part(self, slot: int, part: int) -> tuple[str, int, int]:
        return self._name, slot, part

    @cached_property
    def _name(self) -> str:
        program = self._point.program
        return digest((program.plan, program.each(digest, program.blocks), tuple(self._how)))


def _values(iterations: int, part: Part) -> _Values:
    return _Values(iterations, part.v, part.m, part.s, part.z)


def _take(values: _Values, part: Part) -> None:
    part.v, part.m, part.s, part.z = (array.copy() for array in (values.v, values.m, values.s, values.z))

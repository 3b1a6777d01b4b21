"""Progress of long work, on the `hedgeplan` logger."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")

log = logging.getLogger("hedgeplan")
_QUIET_SECONDS = 10.0


class Bounds(NamedTuple):
    """On the least cost. `target` is the gap at which the solve ends."""

    iteration: int
    lower: float
    upper: float
    target: float
    relaxed: float = math.inf
    """The best cost so far in fractions of units. Most of a solve can pass before any plan is in whole ones."""

    @property
    def best(self) -> float:
        return min(self.upper, self.relaxed)

    @property
    def gap(self) -> float:
        width = max(self.best - self.lower, 0.0)
        if not math.isfinite(width) or (width and not self.best):
            return math.inf
        return width and width / abs(self.best)

    @property
    def gap_in_words(self) -> str:
        if not math.isfinite(self.gap):
            return "no gap yet"
        return f"gap {100 * self.gap:.3g}%" + " before whole units" * (self.relaxed < self.upper)


def report_bounds(bounds: Bounds) -> None:
    message = "iteration %d: lower bound %.10g, upper bound %.10g, %s"
    log.info(message, bounds.iteration, bounds.lower, bounds.upper, bounds.gap_in_words, extra={"bounds": bounds})


def tracked(items: Iterable[Item], total: int, what: str, size: Callable[[Item], int] = lambda _: 1) -> Iterator[Item]:
    done, last = 0, time.monotonic()
    for item in items:
        yield item
        done += size(item)
        if time.monotonic() - last > _QUIET_SECONDS:
            log.info("%d of %d %s", done, total, what)
            last = time.monotonic()

"""The climb through growing sample sizes until a plan's gap is small enough."""

from collections.abc import Callable
from typing import NamedTuple


class Step(NamedTuple):
    rung: int
    """Counted from 1."""
    phase: str
    """`trial` or `final`."""

    @property
    def purpose(self) -> str:
        return f"rung {self.rung} {self.phase}"


def climb(rungs: int, passes: Callable[[Step], bool]) -> list[Step]:
    """The assessments to make, the last of which is final.

    Stopping at the first success favours lucky samples, so that plan is assessed again on fresh
    ones. The top rung needs no trial: it is taken whatever it shows.
    """
    steps = []
    for rung in range(1, rungs):
        steps.append(Step(rung, "trial"))
        if passes(steps[-1]):
            return [*steps, Step(rung, "final")]
    return [*steps, Step(rungs, "final")]

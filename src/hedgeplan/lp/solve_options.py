"""How a solve runs, and when it stops."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from hedgeplan.problem.scaling import Scaled

_LEAST_GAP = 1e-7


class Checkpoints(Protocol):
    """Keeps one state of an unfinished solve for each distinct `inputs`."""

    @property
    def folder(self) -> Path: ...

    @property
    def save_every(self) -> float: ...

    def save(self, inputs: Any, state: Any) -> None: ...

    def load(self, inputs: Callable[[], Any], classes: Iterable[type]) -> Any:
        """What an earlier process saved for exactly these inputs, and only once; otherwise None."""
        ...


class Memory(Protocol):
    """Keeps the results of finished solves."""

    def result_of(self, objective: Any, solve: Callable[[], Any], rivals: Iterable[Any] = ()) -> Any: ...


@dataclass(frozen=True)
class SolveOptions:
    gap: float = 1e-4
    absolute_gap: float = 0.0
    max_iterations: int | None = None
    time_limit: float | None = None
    """`solve` starts the clock, and algorithms read it from `hedgeplan.deadline`."""
    algorithm: str = "auto"
    checkpoints: Checkpoints | None = None
    memory: Memory | None = None
    max_work: float = math.inf
    """In the seconds that algorithms estimate from sizes. After so much, one gives way to the next."""
    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1
    """These three are of the solver that gets the extensive form and the masters with whole units."""

    @property
    def is_external(self) -> bool:
        """HiGHS with the user's options is reached as any other solver is."""
        return self.name != "highs" or bool(self.options)

    def scaled(self, units: Scaled) -> "SolveOptions":
        """No gap is asked for that is too small to see in these units."""
        return replace(self, absolute_gap=max(self.absolute_gap / units.cost_unit, _LEAST_GAP))

    def tolerance(self, objective: float) -> float:
        """How far below `objective` the lower bound may end."""
        return max(self.gap * abs(objective), self.absolute_gap) if math.isfinite(objective) else 0.0

"""How a solve runs, and when it stops."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Protocol

from hedgeplan.problem.scaling import Scaled

_LEAST_GAP = 1e-7


class Checkpoints(Protocol):
    """Keeps one state of an unfinished solve for each distinct `inputs`."""

    @property
    def folder(self) -> Path: ...

    @property
    def save_every(self) -> float: ...

    def save(self, inputs: Any, state: Any) -> None: ...

    def has(self, inputs: Callable[[], Any]) -> bool: ...

    def load(self, inputs: Callable[[], Any], classes: Iterable[type]) -> Any:
        """What an earlier process saved for exactly these inputs, and only once; otherwise None."""
        ...


class Memory(Protocol):
    """Keeps the answers of finished solves."""

    def remember(self, inputs: Any, result: Any, cuts: Any) -> None: ...

    def recall(self, inputs: Any) -> tuple[Any, Any] | None:
        """The result for exactly these inputs, and its cuts if they were kept."""
        ...


@dataclass(frozen=True)
class SolveOptions:
    gap: float = 1e-4
    absolute_gap: float = 0.0
    max_iterations: int | None = None
    time_limit: float | None = None
    algorithm: Literal["auto", "benders", "extensive"] = "auto"
    checkpoints: Checkpoints | None = None
    memory: Memory | None = None

    def scaled(self, units: Scaled) -> "SolveOptions":
        """No gap is asked for that is too small to see in these units."""
        return replace(self, absolute_gap=max(self.absolute_gap / units.cost_unit, _LEAST_GAP))

    def tolerance(self, objective: float) -> float:
        """How far below `objective` the lower bound may end."""
        return max(self.gap * abs(objective), self.absolute_gap) if math.isfinite(objective) else 0.0

    def less(self, iterations: int, seconds: float) -> "SolveOptions":
        """What is left of the limits after that much work."""
        return replace(
            self,
            max_iterations=self.max_iterations and max(self.max_iterations - iterations, 1),
            time_limit=self.time_limit and max(self.time_limit - seconds, 1e-9),
        )

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit

"""The answers of the solves behind a plan, so that a later job has the plan's cuts without solving again.

A method may solve many problems on its way, such as each distribution's optimum before the least regret. Asked to
solve once more, it finds all of their answers here, and so arrives at its last problem at no cost.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from hedgeplan.decomposition.cuts import HEAD_START_PARTS, HeadStart
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Iteration, Result
from hedgeplan.store.snapshots import digest


@dataclass(eq=False)
class FinishedSolves:
    """By a digest of all that an answer depends on. Cuts are large, so only those of the last solve are kept."""

    results: dict[str, Result] = field(default_factory=dict)
    last: str = ""
    cuts: HeadStart | None = None

    def remember(self, inputs: Any, result: Result, cuts: HeadStart | None) -> None:
        self.last, self.cuts = digest(inputs), cuts
        self.results[self.last] = replace(result, history=result.history[-1:])

    def recall(self, inputs: Any) -> tuple[Result, HeadStart | None] | None:
        if not self.results or (result := self.results.get(key := digest(inputs))) is None:
            return None
        return replace(result, status=Status(result.status)), self.cuts if key == self.last else None


FINISHED_PARTS = (FinishedSolves, Result, Iteration, *HEAD_START_PARTS)
"""What a stored one is made of."""

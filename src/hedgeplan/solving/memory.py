"""The results of the solves behind a plan, so that a later job has the plan's cuts without solving again.

A method may solve many objectives on its way, such as each distribution's optimum before the least regret. Asked to
plan once more, it finds all of their results here, and so arrives at its last objective at no cost.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from hedgeplan.algorithms.objective import Objective, fingerprint
from hedgeplan.algorithms.result import COLD_START, RESULT_PARTS, Result
from hedgeplan.lp.program import Status
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.store.snapshots import digest


@dataclass(eq=False)
class FinishedSolves:
    """By a digest of all that a result depends on. Cuts are large, so only those of the last solve are kept."""

    results: dict[str, Result] = field(default_factory=dict)

    def result_of(self, objective: Objective, solve: Callable[[], Result], rivals: Iterable[Objective] = ()) -> Result:
        key = key_of(objective, rivals)
        if known := self.results.get(key):
            return replace(known, status=Status(known.status))  # A stored one is text.
        result = solve()
        self.results = {earlier: replace(kept, warm_start=COLD_START) for earlier, kept in self.results.items()}
        self.results[key] = replace(result, history=result.history[-1:])
        return result


def key_of(objective: Objective, rivals: Iterable[Objective] = ()) -> str:
    risks = [(each.risk, each.constant) for each in (objective, *rivals)]
    return digest((fingerprint(objective, Evaluator(objective.problem)), risks))


FINISHED_PARTS = (FinishedSolves, *RESULT_PARTS)
"""What a stored one is made of."""

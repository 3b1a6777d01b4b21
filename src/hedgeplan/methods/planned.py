"""What a method ends with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Result
from hedgeplan.risk.expectation import Expectation


@dataclass(frozen=True, eq=False)
class Planned:
    result: Result
    """The method's answer, in the model's own variables."""
    objective: Objective
    """The one by which ranges compare other plans with it. Further first-stage variables come after the model's."""
    optimum: Result
    """The same plan as a solution of that objective, with its cuts."""
    details: Callable[[], dict[str, Any]] = dict
    """What this method tells beyond the plan and its bounds."""
    rivals: tuple[Objective, ...] = ()
    """Others on the same scenarios, of which the planner may pick the least."""
    caveat: str = ""
    """How `objective` differs from what the method asks for."""

    @classmethod
    def of(cls, objective: Objective, result: Result, **details: Any) -> "Planned":
        if result.costs is not None and not isinstance(objective.risk, Expectation):
            details["weights"] = objective.scenarios.by_label(objective.risk.weights(result.costs))
        return cls(result, objective, result, details.copy)

    def answering(self, **changes: Any) -> "Planned":
        """With these fields of its `result` changed."""
        return replace(self, result=replace(self.result, **changes))

    def after(self, findings: Sequence[str]) -> "Planned":
        """With these before its own findings."""

        def details() -> dict[str, Any]:
            told = self.details()
            return told | {"findings": [*findings, *told.get("findings", ())]}

        return replace(self, details=details) if findings else self

    @property
    def full_cost(self) -> float:
        """The objective with what it is measured from, which for a regret is the cost of the best plan."""
        risk, optimum = self.objective.risk, self.optimum
        return optimum.objective + (
            0.0 if optimum.costs is None else np.sum(risk.weights(optimum.costs) * risk.baseline)
        )

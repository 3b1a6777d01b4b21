"""The stochastic plan: the least mean cost."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hedgeplan.methods.base import Inputs, Method, Sample

if TYPE_CHECKING:
    from hedgeplan.decomposition.objective import Objective


def plan_purpose(rung: int) -> str:
    return f"rung {rung} plan"


class Expected(Method):
    name, label, family = "expected", "Stochastic", "stochastic"
    purpose = "is cheapest on average under the {distribution} distribution"
    description = "has the least mean cost if the assumed distribution is right."

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.decomposition.on_scenarios import expectation

        return expectation(inputs.problem, inputs.tables[0])

    def samples(self, config: Any) -> list[Sample]:
        """That of a study's first rung."""
        return [Sample((*config.stochastic.distributions, "")[0], config.stochastic.ladder[0].samples, plan_purpose(1))]

    def keys(self) -> Sequence[str]:
        return ["stochastic.ladder", "stochastic.distributions"]

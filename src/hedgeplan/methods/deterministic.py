"""The plan for the nominal values."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from hedgeplan.methods.base import Inputs, Method
from hedgeplan.uncertainty.distributions import GIVEN
from hedgeplan.uncertainty.sampling import Sampler

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective
    from hedgeplan.problem.two_stage import TwoStageProblem


class Deterministic(Method):
    name, label = "deterministic", "Deterministic"
    purpose = "is made for the nominal values alone"
    description = "takes every unknown at its nominal value."
    takes_scenarios, intricacy = False, 1

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.algorithms.objective import deterministic

        return deterministic(inputs.problem)

    def why_left_out(self, sampler: Sampler, load: Callable[[], "TwoStageProblem"]) -> str:
        uncertainty = sampler.uncertainty
        if not uncertainty.parameters and GIVEN in uncertainty.distributions and sampler.enumerates(GIVEN):
            return "the model lists its scenarios, and none of them is nominal."
        return ""

"""The plan for every parameter at its adverse end."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from hedgeplan.methods.base import Inputs, Method
from hedgeplan.uncertainty.sampling import Sampler

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective
    from hedgeplan.problem.two_stage import TwoStageProblem


class WorstCase(Method):
    name, label = "worst-case", "Worst case"
    purpose = "assumes that everything turns out badly at once"
    description = "takes every unknown at its worst."
    takes_scenarios = False

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.methods.adverse import worst_case

        return worst_case(inputs.problem)

    def why_left_out(self, sampler: Sampler, load: Callable[[], "TwoStageProblem"]) -> str:
        if not (parameters := sampler.uncertainty.parameters):
            return "the model has no parameters that could be adverse."
        if not all(p.adverse for p in parameters):
            from hedgeplan.methods.adverse import NoAdverseEnd, adverse_values

            try:
                adverse_values(load())
            except NoAdverseEnd as error:
                return f"{error.reason}, and the model declares no adverse end."
        return ""

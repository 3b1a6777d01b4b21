"""The least of the greatest excess over a scenario's own optimum."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hedgeplan.errors import NoOptimumError
from hedgeplan.methods.base import Inputs, Method

if TYPE_CHECKING:
    from hedgeplan.decomposition.objective import Objective


_DESIGN_GAP = 1e-9
_REGRET_PRECISION = 1e-8


class Regret(Method):
    name, label = "regret", "Least regret"
    purpose = "stays closest to the best in hindsight, in every scenario under the {distribution} distribution"
    description = "stays closest, in every future, to the plan that foresight would have chosen."

    def objective(self, inputs: Inputs) -> "Objective":
        """A regret is a small difference of large costs, so each scenario's own optimum is solved exactly."""
        from hedgeplan.decomposition.designs import solve_designs
        from hedgeplan.lp.highs import Status
        from hedgeplan.lp.options import SolveOptions
        from hedgeplan.methods.stochastic import under
        from hedgeplan.risk.worst_case import WorstRegret

        problem, scenarios = inputs.problem, inputs.tables[0].second_stage(inputs.problem.uncertainty)
        designs = solve_designs(problem, scenarios, SolveOptions(gap=_DESIGN_GAP))
        for row, design in enumerate(designs):
            if design.status is not Status.OPTIMAL:
                message = f"Regret needs each scenario's optimum, but {scenarios.labels[row]} is {design.status}."
                raise NoOptimumError(design.status, f"{message} {design.detail}".strip())
        least = np.array([design.objective for design in designs])
        objective = under(WorstRegret(least), problem, scenarios)
        return replace(objective, precision=_REGRET_PRECISION * float(np.abs(least).max()))

"""Each scenario's own optimum, as if it were known before building."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hedgeplan.methods.base import Inputs, Method, Sample, Solution

if TYPE_CHECKING:
    from hedgeplan.lp.options import SolveOptions


class WaitAndSee(Method):
    name = "wait-and-see"
    makes_one_plan = False

    def samples(self, config: Any) -> list[Sample]:
        return [Sample(config.designs.distribution, config.designs.samples, "designs", varies_first_stage=True)]

    def keys(self) -> Sequence[str]:
        return ["designs.samples", "designs.distribution"]

    def solve(self, inputs: Inputs, options: "SolveOptions") -> Solution:
        from hedgeplan.decomposition.designs import design_table, solve_alone
        from hedgeplan.lp.highs import Status
        from hedgeplan.lp.options import SolveOptions

        problem, scenarios = inputs.problem, inputs.tables[0]
        designs = design_table(problem, scenarios, options)
        gravest = [Status.INFEASIBLE, Status.UNBOUNDED, Status.PRECISION_LIMIT, Status.TIME_LIMIT, Status.OPTIMAL]
        status = str(min(designs.status, key=gravest.index))
        details: dict[str, Any] = {"objectives": designs.objective.tolist()}
        if status != Status.OPTIMAL:
            failed = scenarios.alone(int(np.argmax(designs.status == status)))
            why = solve_alone(problem, failed, SolveOptions()).detail
            details["message"] = f"Scenario {failed.labels[0]} ended as {status}. {why}".strip()
        bounds = designs[["objective", "lower_bound"]].to_numpy()
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            objective = lower_bound = np.inf if status == Status.INFEASIBLE else -np.inf
        else:
            likely = scenarios.probabilities > 0
            objective, lower_bound = (scenarios.probabilities[likely] @ bounds[likely]).tolist()
        return Solution(status, objective, lower_bound, {}, len(designs), 0.0, details, designs)

"""Each scenario's own optimum, as if it were known before building."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hedgeplan.deadline import time_limit
from hedgeplan.methods.base import Inputs, Method, Sample, Solution

if TYPE_CHECKING:
    from hedgeplan.lp.solve_options import SolveOptions


class WaitAndSee(Method):
    name = "wait-and-see"
    makes_one_plan = False

    def samples(self, config: Any) -> list[Sample]:
        return [Sample(config.designs.distribution, config.designs.samples, "designs", varies_first_stage=True)]

    def keys(self) -> Sequence[str]:
        return ["designs.samples", "designs.distribution"]

    def solve(self, inputs: Inputs, options: "SolveOptions") -> Solution:
        from hedgeplan.lp.program import Status
        from hedgeplan.solving.designs import solve_designs, table_of

        problem, scenarios = inputs.problem, inputs.tables[0]
        with time_limit(options.time_limit):
            results = solve_designs(problem, scenarios, options)
        designs, gravity = (
            table_of(problem, scenarios, results),
            [Status.INFEASIBLE, Status.UNBOUNDED, *reversed(Status)],
        )
        row = min(range(len(results)), key=lambda row: gravity.index(results[row].status))
        status = str(results[row].status)
        details: dict[str, Any] = {"objectives": designs.objective.tolist()}
        if status != Status.OPTIMAL:
            details["message"] = f"Scenario {scenarios.labels[row]} ended as {status}. {results[row].detail}".strip()
        bounds = designs[["objective", "lower_bound"]].to_numpy()
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            objective = lower_bound = np.inf if status == Status.INFEASIBLE else -np.inf
        else:
            likely = scenarios.probabilities > 0
            objective, lower_bound = (scenarios.probabilities[likely] @ bounds[likely]).tolist()
        return Solution(status, objective, lower_bound, {}, len(designs), 0.0, details, designs)

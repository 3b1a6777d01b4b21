"""What a fixed plan does in scenarios, in the model's own units, for methods that search over several solves."""

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios


class Operator:
    def __init__(self, problem: TwoStageProblem) -> None:
        self._units = scale(problem)
        self._evaluator = Evaluator(self._units.problem)

    def operate(self, x: Floats, scenarios: Scenarios, *outputs: str) -> Floats:
        """A row of total costs, infinite where the plan cannot be operated, and a row for each output."""
        problem, x = self._units.problem, x / self._units.plan_unit
        table = np.zeros((1 + len(outputs), len(scenarios)))
        table[0] = problem.first_stage.cost_of(x, problem.features_of(scenarios))

        def read(chunk: Chunk) -> tuple[Ints, Floats]:
            values = [chunk.batch.block.outputs[name].value(x, chunk.answers, chunk.features) for name in outputs]
            return chunk.scenarios, chunk.batch.weight * np.array([chunk.costs, *values])

        for rows, values in self._evaluator.operations(scenarios, x, read):
            table[:, rows] += values
        table[0] = np.where(np.isnan(table[0]), np.inf, table[0] * self._units.cost_unit)
        return table

    def cuts(self, x: Floats, scenarios: Scenarios) -> tuple[Floats, Floats]:
        """Each scenario's cost beyond the nominal first stage, and its slope. The plan must serve them all."""
        units = self._units
        found = self._evaluator.cuts(scenarios, x / units.plan_unit, np.ones(len(scenarios), dtype=bool))
        return found.costs * units.cost_unit, found.slopes * units.cost_unit / units.plan_unit

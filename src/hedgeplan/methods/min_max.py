"""The least cost in the dearest scenario."""

from typing import TYPE_CHECKING

from hedgeplan.methods.base import Inputs, Method

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective


class MinMax(Method):
    name, label = "min-max", "Min-max"
    purpose = "keeps down the cost of the worst scenario under the {distribution} distribution"
    description = "has the least cost in the most costly future."

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.algorithms.objective import under
        from hedgeplan.risk.worst_case import WorstCost

        return under(WorstCost(), inputs.problem, inputs.tables[0])

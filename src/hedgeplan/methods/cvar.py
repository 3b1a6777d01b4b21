"""The least mix of the mean cost and the mean of its tail."""

from typing import TYPE_CHECKING

from pydantic import Field

from hedgeplan.methods.base import Flag, Inputs, Method
from hedgeplan.setting_types import Number, Section

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective


class CvarConfig(Section):
    level: Number = Field(default=0.9, ge=0, lt=1, description="The tail is what lies above this quantile of cost.")
    weight: Number = Field(default=1.0, ge=0, le=1, description="Of the tail's mean; the rest goes to the plain mean.")


class Cvar(Method):
    name, label = "cvar", "CVaR"
    purpose = "keeps down the cost of the dearest scenarios under the {distribution} distribution"
    description = "gives extra weight to the most costly futures."
    section, settings = "cvar", CvarConfig
    flags = (
        Flag("level", float, "For cvar: the tail is what lies above this quantile."),
        Flag("weight", float, "For cvar: the weight of the tail against the mean."),
    )

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.algorithms.objective import under
        from hedgeplan.risk.cvar import ConditionalValueAtRisk

        tail = ConditionalValueAtRisk(inputs.tables[0].probabilities, inputs.settings.level, inputs.settings.weight)
        return under(tail, inputs.problem, inputs.tables[0])

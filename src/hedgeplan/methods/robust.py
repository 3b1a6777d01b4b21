"""The worst case, with a budget on how many costs go wrong at once."""

from typing import TYPE_CHECKING

from pydantic import Field

from hedgeplan.methods.base import Inputs
from hedgeplan.methods.worst_case import WorstCase
from hedgeplan.setting_types import Number, Section

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective


class RobustConfig(Section):
    budget: Number | None = Field(
        default=None,
        ge=0,
        description="Cost parameters that may be adverse at once; by default the root of their number.",
    )


class Robust(WorstCase):
    name, label = "robust", "Robust"
    purpose = "withstands the worst constraints, and several adverse costs at once"
    description = "meets the worst demands, and guards against a limited number of costs at their worst."
    section, settings = "robust", RobustConfig

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.methods.adverse import robust

        return robust(inputs.problem, inputs.settings.budget)

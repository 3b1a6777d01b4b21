"""The least of the greatest excess over a scenario's own optimum, or over a distribution's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field, model_validator

from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.methods.base import STRATEGY_SAMPLES, Flag, Inputs, Method, Wording
from hedgeplan.setting_types import DistributionNames, Section
from hedgeplan.uncertainty.sampling import Sampler

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective
    from hedgeplan.lp.solve_options import SolveOptions
    from hedgeplan.methods.planned import Planned


_DESIGN_GAP = 1e-9
_REGRET_PRECISION = 1e-8
_ALL = ("all",)


class RegretConfig(Section):
    across: DistributionNames = Field(
        default=(),
        description="Distributions, or `all` for those of `simulation.distributions`. Regret is then that of the mean "
        "cost under each, and not that of each scenario.",
    )

    @model_validator(mode="after")
    def _there_is_a_choice(self) -> "RegretConfig":
        if len(self.across) == 1 and self.across != _ALL:
            raise ValueError("across needs two or more distributions. For one, choose the method expected")
        return self


class Regret(Method):
    name, label = "regret", "Least regret"
    purpose = "stays closest to the best in hindsight, in every scenario under the {distribution} distribution"
    description = "stays closest, in every future, to the plan that foresight would have chosen."
    variants: ClassVar[Mapping[str, Wording]] = {
        "across": Wording(
            "stays closest to the best plan, whether the {distribution} distribution is right",
            "stays closest, on average, to the best plan for whichever of several distributions is right.",
        )
    }
    section, settings = "regret", RegretConfig
    flags = (Flag("across", str, "For regret: the distributions, of which any may be right.", "A,B"),)
    distributions_key = "across"

    def search(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        from hedgeplan.methods.across import least_regret_across

        if len(names := inputs.settings.across) == 1:
            raise InputError(f"regret.across: there is only the distribution {names[0]}. Name two or more.")
        if names:
            return least_regret_across(dict(zip(names, inputs.tables, strict=True)), inputs, options)
        return super().search(inputs, options)

    def variant(self, settings: RegretConfig) -> str:
        return "across" if settings.across else ""

    def sample_count(self, settings: RegretConfig, config: Any) -> int:
        """A model that is slow to solve lowers `dro.samples`, and this follows."""
        return min(2 * STRATEGY_SAMPLES, config.dro.samples) if settings.across else STRATEGY_SAMPLES

    def settings_in(self, *holders: Any) -> Any:
        settings = super().settings_in(*holders)
        if settings and settings.across == _ALL and hasattr(holders[-1], "simulation"):
            return settings.model_copy(update={"across": holders[-1].simulation.distributions})
        return settings

    def distributions(self, settings: Any) -> Sequence[str]:
        return () if settings.across == _ALL else settings.across

    def why_entry_is_left_out(self, settings: RegretConfig, sampler: Sampler) -> str:
        return "the study has only one distribution." if len(settings.across) == 1 else ""

    def objective(self, inputs: Inputs) -> "Objective":
        """A regret is a small difference of large costs, so each scenario's own optimum is solved exactly."""
        from hedgeplan.algorithms.objective import under
        from hedgeplan.lp.program import Status
        from hedgeplan.lp.solve_options import SolveOptions
        from hedgeplan.risk.worst_case import WorstRegret
        from hedgeplan.solving.designs import solve_designs

        problem, scenarios = inputs.problem, inputs.tables[0].as_planned(inputs.problem.uncertainty)
        designs = solve_designs((inputs.unfixed or problem).without_stages, scenarios, SolveOptions(gap=_DESIGN_GAP))
        for row, design in enumerate(designs):
            if design.status is not Status.OPTIMAL:
                message = f"Regret needs each scenario's optimum, but {scenarios.labels[row]} is {design.status}."
                raise NoOptimumError(design.status, f"{message} {design.detail}".strip())
        least = np.array([design.objective for design in designs])
        objective = under(WorstRegret(least), problem, scenarios)
        return replace(objective, resolution=_REGRET_PRECISION * float(np.abs(least).max()))

"""The stochastic plan: the least mean cost."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, model_validator

from hedgeplan.methods.base import Flag, Inputs, Method, Sample, Wording
from hedgeplan.setting_types import Number, Section, without_twins

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import Objective
    from hedgeplan.lp.solve_options import SolveOptions
    from hedgeplan.methods.planned import Planned

Hours = Annotated[Number, Field(ge=0)]


def plan_purpose(rung: int) -> str:
    return f"rung {rung} plan"


class ReliabilityConfig(Section):
    """A standard for the method `expected`, in `solve` and in entries of `strategies`."""

    max_unserved: Number | None = Field(
        default=None, ge=0, description="The most expected shortage, in the model's unit of shortage."
    )
    max_short_share: Number | None = Field(
        default=None, ge=0, lt=1, description="The most that a plan may be short in, as a share of fresh scenarios."
    )
    max_hours: Hours | Annotated[dict[str, Hours], Field(min_length=1), BeforeValidator(without_twins)] | None = Field(
        default=None,
        description="For PyPSA networks: the most expected hours of lost load a year, in every region or by region.",
    )

    @model_validator(mode="after")
    def _hours_stand_alone(self) -> "ReliabilityConfig":
        if self.max_hours is not None and (self.max_unserved, self.max_short_share) != (None, None):
            raise ValueError("max_hours goes with no other standard. Keep one, or make a strategy of each")
        return self


class Expected(Method):
    name, label, family = "expected", "Stochastic", "stochastic"
    purpose = "is cheapest on average under the {distribution} distribution"
    description = "has the least mean cost if the assumed distribution is right."
    variants: ClassVar[Mapping[str, Wording]] = {
        "reliable": Wording(
            "meets your reliability standard cheaply under the {distribution} distribution",
            "keeps shortage within a reliability standard, at a low mean cost.",
        )
    }
    section, settings = "reliability", ReliabilityConfig
    flags = (
        Flag("max_unserved", float, "For expected: the most expected shortage.", "X"),
        Flag("max_short_share", float, "For expected: the most that it is short in, as a share.", "P"),
        Flag("max_hours", float, "For expected: the most hours of lost load a year, in each region.", "H"),
    )
    follows_from_its_flags, intricacy = True, 2

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.algorithms.objective import expectation

        return expectation(inputs.problem, inputs.tables[0])

    def search(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        from hedgeplan.methods.hours_limit import HoursLimit
        from hedgeplan.methods.reliability import within_limit
        from hedgeplan.methods.short_share import ShortShareLimit

        problem, scenarios, standard = inputs.problem, inputs.tables[0], inputs.settings or ReliabilityConfig()
        if standard.max_hours is not None:
            return HoursLimit(inputs, standard.max_hours, options).plan()
        if standard.max_short_share is not None:
            draw = inputs.fresh.draw if inputs.fresh else None
            return ShortShareLimit(problem, scenarios, standard.max_short_share, standard.max_unserved, draw).plan(
                options
            )
        if standard.max_unserved is not None:
            return within_limit(problem, scenarios, standard.max_unserved, options)
        return super().search(inputs, options)

    def variant(self, settings: ReliabilityConfig) -> str:
        return "reliable" if settings.model_dump(exclude_none=True) else ""

    def needs_fresh(self, settings: ReliabilityConfig, radius: str) -> bool:
        return settings.max_short_share is not None

    def samples(self, config: Any) -> list[Sample]:
        """That of a study's first rung."""
        return [Sample((*config.stochastic.distributions, "")[0], config.stochastic.ladder[0].samples, plan_purpose(1))]

    def keys(self) -> Sequence[str]:
        return ["stochastic.ladder", "stochastic.distributions", self.section]

"""The distributionally robust plan: the least cost under the worst distribution near a reference."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field, model_validator

from hedgeplan.errors import InputError
from hedgeplan.methods.base import Flag, Inputs, Method, Sample, Wording
from hedgeplan.methods.expected import Expected
from hedgeplan.setting_types import FROM_THE_MODEL, Count, DistributionName, DistributionNames, Names, Radii, Section
from hedgeplan.uncertainty.sampling import Sampler
from hedgeplan.uncertainty.support import MOST_OF_A_REFERENCE, Metric

if TYPE_CHECKING:
    from hedgeplan.decomposition.objective import Objective

METRIC = Flag("metric", str, "The DRO distance.", "native|range|total-variation")


class DroConfig(Section):
    references: DistributionNames = Field(
        default=("uniform", "lognormal"),
        description="Distributions at the centre of a ball; at most two by default.",
        json_schema_extra=FROM_THE_MODEL,
    )
    radii: Radii = Field(
        default=("min", "10%", "25%"),
        description="Numbers, `min`, `max`, shares of the way between those two, or `auto`.",
    )
    parameters: Names | None = Field(
        default=None,
        min_length=1,
        description="Parameters or groups that span the support; by default those that screening selects, and on a "
        "continuous support all prices too.",
    )
    support: Literal["grid", "scenarios", "continuous"] | None = Field(
        default=None,
        description="`grid` has low, nominal and high of each parameter; `scenarios` is the reference itself; "
        "`continuous` is all of each range. "
        "By default `grid` if the parameters are named, or screened for a reference that is sampled.",
    )
    samples: Count = Field(default=300, description="Size of each reference sample.")
    metric: Metric = Field(
        default="range", description="`range` scales each parameter by its range, `native` by its nominal size."
    )
    feasible_for: Literal["sample", "support"] = Field(
        default="sample", description="`sample` makes a plan also serve a sample of all second-stage parameters."
    )
    feasibility_samples: Count = Field(default=200, description="Size of that sample.")
    feasibility_distribution: DistributionName = Field(
        default="uniform", description="It is drawn from this.", json_schema_extra=FROM_THE_MODEL
    )

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> "DroConfig":
        if self.feasible_for == "support":
            self.warn_if_changed(["feasibility_samples"], "dro.feasible_for is support")
        return self

    @property
    def is_on_a_grid(self) -> bool:
        return self.support in (None, "grid") and bool(self.parameters)

    def reference_sample(self, distribution: str) -> Sample:
        return Sample(distribution, self.samples, "reference", MOST_OF_A_REFERENCE)


class Wasserstein(Method):
    name, label, family = "wasserstein", "DRO", "dro"
    purpose = "guards against the {distribution} distribution being wrong (radius {radius})"
    description = (
        "is distributionally robust: it has the least mean cost if the odds are worse than assumed, by as much as its "
        "radius allows."
    )
    purpose_at_radius_zero, description_at_radius_zero = Expected.purpose, Expected.description
    variants: ClassVar[Mapping[str, Wording]] = {
        "continuous": Wording(
            "guards against prices or demands being worse than the {distribution} distribution says (radius {radius})",
            "is distributionally robust: it has the least mean cost if prices or demands move against it, anywhere in "
            "their ranges, by as much in all as its radius allows.",
        )
    }
    section, settings = "dro", DroConfig
    flags = (
        Flag("parameters", str, "Those that span the DRO support.", "A,B"),
        METRIC,
        Flag("support", str, "Where a Wasserstein ball lives.", "grid|scenarios|continuous"),
        Flag("feasible_for", str, "What a DRO plan serves.", "support|sample"),
    )
    takes_radius = True

    def objective(self, inputs: Inputs) -> "Objective":
        from hedgeplan.methods import dro
        from hedgeplan.methods.continuous import ContinuousBall
        from hedgeplan.methods.cross_validation import CrossValidated
        from hedgeplan.methods.overruns import at_mean_costs

        if inputs.radius.is_auto:
            return CrossValidated(self.objective, inputs)
        problem, settings, reference, radius = inputs.problem, inputs.settings, inputs.tables[0], inputs.radius
        named = problem.uncertainty.select(settings.parameters or (), "dro.parameters")
        if settings.support == "grid" and not named:
            raise InputError("dro.support: a grid needs its parameters. Give --parameters A,B, or set dro.parameters.")
        if settings.support == "continuous":
            screened = problem.uncertainty.select(inputs.screened, "screening")
            return ContinuousBall(problem, reference, named, settings.metric, radius, inputs.also_feasible, screened)
        if settings.is_on_a_grid:
            risk = dro.ball(named, reference, settings.metric, radius)
            grid = dro.Grid(at_mean_costs(problem, reference), named, inputs.also_feasible)
            return grid.objective(risk, inputs.head_start)
        distance = dro.scenario_distances(reference, named or problem.uncertainty.in_plans, settings.metric)
        return replace(dro.on_scenarios(problem, reference, distance, radius), also_feasible=inputs.also_feasible)

    def samples(self, config: Any) -> list[Sample]:
        return [config.dro.reference_sample((*config.dro.references, "")[0])]

    def feasibility_sample(self, settings: DroConfig, default: str) -> Sample | None:
        feasible_for = settings.feasible_for if "feasible_for" in settings.model_fields_set else default
        sample = Sample(settings.feasibility_distribution, settings.feasibility_samples, "feasibility")
        return sample if feasible_for == "sample" else None

    def variant(self, settings: Any) -> str:
        return "continuous" if settings.support == "continuous" else ""

    def needs_fresh(self, settings: Any, radius: str) -> bool:
        return radius == "auto"

    def why_entry_is_left_out(self, entry: Any, config: Any, sampler: Sampler) -> str:
        is_fixed = all(p.low == p.high for p in sampler.uncertainty.second_stage)
        is_left_out = entry.support == "continuous" and not entry.parameters and is_fixed
        return "the model has no prices that could move." if is_left_out else ""

    def caveat(self, inputs: Inputs) -> str:
        if inputs.also_feasible is not None or not inputs.settings.is_on_a_grid:
            return ""
        return (
            "This plan is made feasible only on the support, where all other parameters are nominal. Such a plan can "
            "be short in about half the scenarios. To make it serve a sample of them too, add --feasible-for sample."
        )

    def keys(self) -> Sequence[str]:
        return [f"dro.{key}" for key in DroConfig.model_fields if key != "radii"]

    def entry_fields(self) -> dict[str, Any]:
        metric = Field(default="range", description="For `wasserstein`: the distance.")
        support = Field(default="scenarios", description="For `wasserstein`: where its ball lives.")
        parameters = Field(
            default=None,
            min_length=1,
            description="For `wasserstein`: those that move; by default all, or on a continuous support all prices.",
        )
        return {
            "metric": (Metric, metric),
            "support": (Literal["scenarios", "continuous"], support),
            "parameters": (Names | None, parameters),
        }

    def entry_settings(self, entry: Any, config: Any) -> dict[str, Any]:
        parameters = entry.parameters and list(entry.parameters)
        return {"dro.support": entry.support, "dro.parameters": parameters, "dro.metric": entry.metric}

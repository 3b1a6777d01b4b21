"""The distributionally robust plan: the least cost under the worst distribution near a reference."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field, model_validator

from hedgeplan.errors import InputError
from hedgeplan.methods.base import STRATEGY_SAMPLES, Flag, Inputs, Method, Sample, Wording
from hedgeplan.methods.expected import Expected
from hedgeplan.setting_types import FROM_THE_MODEL, Count, DistributionName, DistributionNames, Names, Radii, Section
from hedgeplan.uncertainty.sampling import Sampler
from hedgeplan.uncertainty.support import MOST_OF_A_REFERENCE, Metric

if TYPE_CHECKING:
    from hedgeplan.lp.solve_options import SolveOptions
    from hedgeplan.methods.planned import Planned

METRIC = Flag("metric", str, "The DRO distance.", "native|range|total-variation")


class DroConfig(Section):
    references: DistributionNames = Field(
        default=("uniform", "lognormal"),
        description="Distributions at the centre of a ball; at most two by default.",
        json_schema_extra=FROM_THE_MODEL,
    )
    radii: Radii = Field(
        default=("10%",),
        description="Numbers, `min`, `max`, shares of the way between those two, or `auto`. If there is one, it is "
        "also that of a single solve.",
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
        "By default `scenarios` if a plan may pay for shortage, and else `grid` if the parameters are named, or "
        "screened for a reference that is sampled.",
    )
    samples: Count = Field(default=300, description="Size of each reference sample.")
    metric: Metric = Field(
        default="range", description="`range` scales each parameter by its range, `native` by its nominal size."
    )
    feasible_for: Literal["sample", "support"] = Field(
        default="sample",
        description="With `sample`, a plan also serves a sample of all parameters.",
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

    def search(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        from hedgeplan.methods import dro
        from hedgeplan.methods.continuous import ContinuousBall
        from hedgeplan.methods.cross_validation import cross_validated

        problem, settings, reference, radius = inputs.problem, inputs.settings, inputs.tables[0], inputs.radius
        uncertainty = problem.uncertainty
        named = uncertainty.select(settings.parameters or (), "dro.parameters")
        screened = uncertainty.select(inputs.screened, "screening")
        on_grid = (
            (named or screened) if settings.support in (None, "grid") and problem is problem.without_stages else ()
        )
        if settings.support == "grid" and not on_grid:
            raise InputError("dro.support: a grid needs its parameters. Give --parameters A,B, or set dro.parameters.")
        if settings.metric == "total-variation" and (on_grid or settings.support == "continuous"):
            raise InputError(
                "dro.metric: total variation needs the scenarios as the support. Set dro.support to scenarios."
            )
        also_feasible = inputs.also_feasible
        if also_feasible and not on_grid:  # These supports hold the reference, so the plan serves that already.
            also_feasible = also_feasible.beyond(reference, uncertainty.second_stage)
        if radius.is_auto:
            return cross_validated(partial(self.search, options=options), replace(inputs, also_feasible=also_feasible))
        if on_grid:
            problem = inputs.unbanked or problem  # A grid has one year.
            grid = dro.Grid(dro.at_mean_costs(problem, reference, on_grid), on_grid, also_feasible)
            return grid.plan(dro.ball(on_grid, reference, settings.metric, radius), options, inputs.warm_start)
        if settings.support == "continuous":
            return ContinuousBall(problem, reference, named, settings.metric, radius, also_feasible, screened).plan(
                options
            )
        distance = dro.scenario_distances(reference, named or uncertainty.in_plans, settings.metric)
        return dro.on_scenarios(problem, reference, distance, radius, options, also_feasible=also_feasible)

    def samples(self, config: Any) -> list[Sample]:
        return [config.dro.reference_sample((*config.dro.references, "")[0])]

    def sample_count(self, settings: DroConfig, config: Any) -> int:
        """A model that is slow to solve lowers `dro.samples`, and this follows."""
        return min(STRATEGY_SAMPLES, config.dro.samples) if settings.support == "continuous" else STRATEGY_SAMPLES

    def default_radii(self, settings: DroConfig) -> Sequence[str]:
        return settings.radii

    def feasibility_sample(self, settings: DroConfig) -> Sample | None:
        sample = Sample(settings.feasibility_distribution, settings.feasibility_samples, "feasibility")
        return sample if settings.feasible_for == "sample" else None

    def variant(self, settings: Any) -> str:
        return "continuous" if settings.support == "continuous" else ""

    def needs_fresh(self, settings: Any, radius: str) -> bool:
        return radius == "auto"

    def why_no_stages(self, settings: DroConfig) -> str:
        return "" if settings.support in (None, "scenarios") else "a ball needs the support scenarios for them"

    def why_entry_is_left_out(self, settings: DroConfig, sampler: Sampler) -> str:
        is_fixed = all(p.low == p.high for p in sampler.uncertainty.second_stage)
        is_left_out = settings.support == "continuous" and not settings.parameters and is_fixed
        return "the model has no prices that could move." if is_left_out else ""

    def keys(self) -> Sequence[str]:
        return [f"dro.{key}" for key in DroConfig.model_fields]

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

    def settings_in(self, *holders: Any) -> Any:
        """An entry of `strategies` is a short `dro` section. Its support is a sample, so it needs no other."""
        if getattr(entry := holders[0], "method", None) == self.name:
            return DroConfig(**{key: getattr(entry, key) for key in self.entry_fields()}, feasible_for="support")
        return super().settings_in(*holders)

    def job_settings(self, settings: DroConfig) -> dict[str, Any]:
        """Not the radii and references, so that one more of them solves no other plan again."""
        values = settings.model_dump(mode="json")
        return {f"dro.{key}": values[key] for key in ("parameters", "support", "metric", "feasible_for")}

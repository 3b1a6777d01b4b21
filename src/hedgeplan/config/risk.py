"""Attitudes to risk beyond the mean, and the strategies that a study makes of them."""

from typing import Literal, TypeAlias

from pydantic import Field, model_validator

from hedgeplan.config.fields import Count, DistributionName, DistributionNames, Number, Numbers, Radii, Section
from hedgeplan.uncertainty.support import Metric

STRATEGY_SAMPLES = 100

RiskMethod: TypeAlias = Literal["expected", "cvar", "min-max", "regret", "wasserstein", "optimistic"]


class CvarConfig(Section):
    level: Number = Field(default=0.9, ge=0, lt=1, description="The tail is what lies above this quantile of cost.")
    weight: Number = Field(default=1.0, ge=0, le=1, description="Of the tail's mean; the rest goes to the plain mean.")


class OptimisticConfig(Section):
    """The references come from at most one of the first three keys. By default it is the scenarios' weights."""

    references: DistributionNames = Field(
        default=(), description="Distributions. Their samples are pooled, and each is one reference."
    )
    reference_table: str | None = Field(
        default=None, description="A table of `scenario` and a column of weights for each reference."
    )
    perturbations: Count | None = Field(
        default=None, le=1000, description="This many references are drawn around the scenarios' own weights."
    )
    spread: Number = Field(default=0.5, gt=0, le=1, description="A perturbation changes a weight by up to this share.")
    reference_costs: Numbers = Field(default=(), description="The cost of choosing each reference; by default none.")
    metric: Metric = Field(default="total-variation", description="The cost of moving weight between scenarios.")
    transport_table: str | None = Field(
        default=None, description="In place of `metric`, a table of `scenario` and a column of costs for each scenario."
    )

    @model_validator(mode="after")
    def _one_kind_of_reference(self) -> "OptimisticConfig":
        if sum(map(bool, (self.references, self.reference_table, self.perturbations))) > 1:
            raise ValueError("give only one of references, reference_table and perturbations")
        if not self.perturbations:
            self.warn_if_changed(["spread"], "optimistic.perturbations is not set")
        if self.transport_table:
            self.warn_if_changed(["metric"], "optimistic.transport_table takes its place")
        return self


class StrategyConfig(Section):
    method: RiskMethod = Field(description="How the costs of the scenarios are weighed.")
    distribution: DistributionName | None = Field(
        default=None, description="The scenarios come from this; by default the model's first."
    )
    samples: Count = Field(
        default=STRATEGY_SAMPLES, description="Scenarios to draw, unless the distribution lists few enough."
    )
    radii: Radii = Field(default=(), description="For `wasserstein` and `optimistic`: a plan `<name>-<radius>` each.")
    metric: Metric = Field(default="range", description="For `wasserstein`, whose support is the scenarios.")
    cvar: CvarConfig | None = Field(default=None, description="Replaces the top-level section of this name.")
    optimistic: OptimisticConfig | None = Field(default=None, description="Likewise.")

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> "StrategyConfig":
        if (self.method in ("wasserstein", "optimistic")) != bool(self.radii):
            raise ValueError(
                f"the method {self.method} " + ("takes no radii. Remove them" if self.radii else "needs radii")
            )
        for key, given in {"cvar": self.cvar, "optimistic": self.optimistic}.items():
            if given and self.method != key:
                raise ValueError(f"the method {self.method} does not read {key}. Remove it")
        if self.metric != "range" and self.method != "wasserstein":
            raise ValueError("only wasserstein reads this metric. Remove it, or set optimistic.metric")
        return self


class RecommendationConfig(Section):
    max_shortage_rate: Number = Field(
        default=0.05, ge=0, le=1, description="A plan may be short in at most this share of scenarios, in every test."
    )
    count_penalty: bool = Field(default=False, description="Compare costs with the penalty on shortage included.")

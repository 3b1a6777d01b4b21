"""A ball of distributions around the most favourable of several references."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field, model_validator

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.methods.base import Flag, Inputs, Method
from hedgeplan.methods.wasserstein import METRIC
from hedgeplan.setting_types import Count, DistributionNames, Number, Numbers, Section
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.uncertainty.support import Metric

if TYPE_CHECKING:
    from hedgeplan.lp.solve_options import SolveOptions
    from hedgeplan.methods.planned import Planned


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


class Optimistic(Method):
    name = "optimistic"
    purpose = "trusts its most favourable reference, but allows for error in it (radius {radius})"
    description = "guards against the worst odds within a radius of an outlook; of several, the most favourable."
    purpose_at_radius_zero = "is cheapest on average under its most favourable reference, and allows for no error in it"
    description_at_radius_zero = "has the least mean cost if its outlook is right; of several, the most favourable."
    section, settings = "optimistic", OptimisticConfig
    flags = (
        METRIC,
        Flag(
            "references",
            Path,
            "For optimistic: scenario, and a column of weights per reference.",
            "FILE",
            key="reference_table",
        ),
    )
    file_keys = ("reference_table", "transport_table")
    distributions_key = "references"
    takes_radius = True

    def search(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        from hedgeplan.methods import dro
        from hedgeplan.store.scenario_weights import read_references, read_transport_costs

        if inputs.radius.is_auto:
            raise InputError("radius: auto is for the method wasserstein. Give a number, min, max or a share.")
        settings, tables, parameters = inputs.settings, inputs.tables, inputs.problem.uncertainty.in_plans
        scenarios, weights = tables[0], {"own weights": tables[0].probabilities}
        if settings.references:
            owner = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
            named = list(zip(settings.references, tables, strict=True))
            pooled = np.concatenate([table.probabilities for table in tables])
            labels = tuple(f"{name} {label}" for name, table in named for label in table.labels)
            values = np.vstack([table.table(parameters) for table in tables])
            if len(tables) > 1:
                scenarios = Scenarios(tuple(p.name for p in parameters), values, labels, pooled / len(tables))
            weights = {name: pooled * (owner == k) for k, name in enumerate(settings.references)}
        elif settings.reference_table:
            weights = read_references(settings.reference_table, scenarios)
        elif settings.perturbations:
            rng = random_stream(inputs.seed, "perturbations")
            drawn = dro.perturbed(scenarios.probabilities, settings.perturbations, settings.spread, rng)
            weights = {f"perturbation {k + 1}": row for k, row in enumerate(drawn)}

        costs = settings.reference_costs or (0.0,) * len(weights)
        if len(costs) != len(weights):
            raise InputError(
                f"optimistic.reference_costs: there are {len(costs)} costs for {len(weights)} references. "
                "Give one each."
            )
        references = [dro.Reference(name, p, cost) for (name, p), cost in zip(weights.items(), costs, strict=True)]
        if settings.transport_table:
            distance: Floats | None = read_transport_costs(settings.transport_table, scenarios)
        else:
            distance = dro.scenario_distances(scenarios, parameters, settings.metric)
        return dro.on_scenarios(inputs.problem, scenarios, distance, inputs.radius, options, references)

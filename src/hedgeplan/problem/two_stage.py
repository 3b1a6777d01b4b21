"""min over x of c'x + constant + (a measure of risk of) Q(x, scenario)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.problem.blocks import Batch, Block
from hedgeplan.problem.formulas import Features, Formulas
from hedgeplan.problem.recourse import Recourse
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.pool import Workers

SHORTAGE = "shortage"
SHEDDABLE_DEMAND = "sheddable_demand"
"""The names of the two outputs of a block that can shed demand."""
SHORT_ABOVE = 1e-6
"""The share of its sheddable demand that a scenario must miss to count as short."""

PERIODS, BUILD_YEARS, LINKING_PERIODS = "periods", "build_years", "linking_periods"
"""Keys of `settings`, in a model with investment periods: those, the year of each first-stage variable, and the
constraints of operation that span several periods."""

NOISE = 1e-9
"""In a scaled plan."""
FAR = 1e7
"""A scaled bound beyond this stands for none, and would cost a solver its last digits."""


@dataclass(frozen=True, eq=False)
class FirstStage:
    """What is decided now. Only its costs may be uncertain."""

    names: tuple[str, ...]
    cost: Formulas
    constant: Formulas
    committed_cost: Formulas
    """The part of the cost that no plan can change."""
    lower: Floats
    upper: Floats
    unit_size: Floats
    """A variable is a whole multiple of its unit size, or continuous where that is 0."""
    rows: tuple[str, ...]
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def cost_of(self, x: Floats, features: Floats) -> Floats:
        """c'x + constant in each scenario."""
        return (x @ self.cost) @ features + (self.constant @ features)[0]

    def cleaned(self, values: Floats) -> Floats:
        """The scaled plan in a solver's values, without noise: a capacity of -1e-9 makes a block infeasible."""
        x = values[: len(self.names)]
        x = np.clip(np.where(np.abs(x) < NOISE, 0.0, x), self.lower, self.upper)
        whole = self.rounded(x)
        return np.where(np.abs(whole - x) <= NOISE + 1e-12 * np.abs(x), whole, x)

    @property
    def near_bounds(self) -> tuple[Floats, Floats]:
        """Without the far ones. What is least within these is a lower bound."""
        return np.where(self.lower < -FAR, -np.inf, self.lower), np.where(self.upper > FAR, np.inf, self.upper)

    def rounded(self, x: Floats) -> Floats:
        """To whole units."""
        size = np.where(self.unit_size > 0, self.unit_size, 1.0)
        return np.where(self.unit_size > 0, np.round(x / size) * size + 0.0, x)


@dataclass(frozen=True)
class Indicator:
    """A quantity that a simulation reports, with its excess over `limit` if there is one."""

    name: str
    unit: str = ""
    limit: float | None = None


@dataclass(frozen=True, eq=False)
class TwoStageProblem:
    """A compiled model: sparse, named data with no tie to the tool that it was written in."""

    first_stage: FirstStage
    recourse: Recourse
    uncertainty: Uncertainty
    features: Features
    indicators: tuple[Indicator, ...] = ()
    targets: Mapping[str, Floats] = field(default_factory=dict)
    """What screening predicts: weights on the first-stage variables."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Of `cost`, `shortage` and the first-stage variables, where known."""
    candidates: tuple[str, ...] = ()
    """The first-stage variables that a planner asks about, if not all."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The input's own values for config keys, such as `solver.gap`. The user's win."""
    allows_shortage: bool = False
    holds_planning_rows: bool = True
    cost_unit: float = 1.0
    """What a cost of 1 is in the model's own units. Only scaling changes it."""
    first_stages: Mapping[str, FirstStage] = field(default_factory=dict)
    """Of each alternative alone, in the model's units, where their limits differ. `first_stage` keeps those of all."""
    regions: tuple[str, ...] = ()
    """Those of the `demand` of all blocks."""
    limits: Mapping[str, str] = field(default_factory=dict)
    """The unit of each of the blocks' `limits`, where it is known."""
    mean_limits: Mapping[str, float] = field(default_factory=dict)
    """Those that hold on average over the years, with the price that a test charges. NaN until that is found."""
    workers: Workers = field(default_factory=Workers, repr=False, metadata={"is_stored": False})
    """They solve its scenarios, and may be the only ones to hold their blocks."""

    @property
    def nominal_features(self) -> Floats:
        return self.features.at(self.uncertainty.nominal[None, :])[:, 0]

    @property
    def without_stages(self) -> "TwoStageProblem":
        return self

    @property
    def sharing_units(self) -> Ints:
        """For each first-stage variable, the one whose unit it takes when it is scaled."""
        return np.arange(len(self.first_stage.names))

    @property
    def leading_blocks(self) -> list[Block]:
        """Those of the first alternative, which stand for all where only sizes matter."""
        return [block for block, _ in next(iter(self.recourse.alternatives.values()))]

    @property
    def is_long(self) -> bool:
        return any(block.is_long for block in self.leading_blocks)

    @property
    def longest_step(self) -> float:
        """The most hours that a snapshot stands for. Zero for a model that is no network."""
        return max((block.demand.longest_step for block in self.leading_blocks if block.demand), default=0)

    @property
    def entries_per_scenario(self) -> int:
        return sum(block.entries for block in self.leading_blocks)

    @property
    def seconds_per_scenario(self) -> float:
        """Roughly, for a solve from a good basis."""
        return sum(1.5e-4 + (1e-6 if block.is_long else 2e-7) * block.entries for block in self.leading_blocks)

    @property
    def unit_costs(self) -> Floats:
        """The size of each first-stage variable's nominal cost."""
        return np.abs(self.first_stage.cost @ self.nominal_features)

    def features_of(self, scenarios: Scenarios) -> Floats:
        features = self.features.at(scenarios.table(self.uncertainty.parameters))
        undefined = np.flatnonzero(~np.isfinite(features).all(axis=0))
        if undefined.size:
            raise InputError(
                f"The model's coefficients are not finite in scenario {scenarios.labels[undefined[0]]}. "
                "Look for a parameter that is zero where the model divides by it."
            )
        return features

    def batches(self, scenarios: Scenarios, features: Floats) -> list[Batch]:
        return self.enforced.batches(scenarios, features)

    @cached_property
    def enforced(self) -> Recourse:
        recourse = self.recourse if self.allows_shortage else self.recourse.mapped(Block.without_shortage)
        return recourse if self.holds_planning_rows else recourse.mapped(Block.without_planning_rows)

    def with_paid_shortage(self) -> "TwoStageProblem":
        """The problem in which demand may go unserved, at its penalty."""
        return replace(self, allows_shortage=True)

    def in_operation(self) -> "TwoStageProblem":
        """The problem of a built plan that no policy binds: shortage can happen, and planning limits are gone."""
        return replace(self, allows_shortage=True, holds_planning_rows=False)

    def without_costs(self) -> "TwoStageProblem":
        """It only asks what is feasible, which takes fewer pivots."""
        first = replace(self.first_stage, cost=0 * self.first_stage.cost)
        return replace(self, first_stage=first, recourse=self.recourse.mapped(lambda b: replace(b, cost=0 * b.cost)))

    def relaxed(self) -> "TwoStageProblem":
        continuous = np.zeros_like(self.first_stage.unit_size)
        return replace(self, first_stage=replace(self.first_stage, unit_size=continuous))

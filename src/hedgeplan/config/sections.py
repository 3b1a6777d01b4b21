"""Every setting of a study."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from hedgeplan.algorithms.registry import ALGORITHMS
from hedgeplan.config.flexibility import FlexibilityConfig
from hedgeplan.config.pypsa import PypsaConfig
from hedgeplan.config.questions import ExplainConfig, PricesConfig
from hedgeplan.config.strategies import (
    DEFAULT_STRATEGIES,
    Baseline,
    RecommendationConfig,
    Strategies,
    StrategyConfig,
)
from hedgeplan.config.uncertainty import DistributionConfig, UncertaintyConfig
from hedgeplan.methods.base import Method
from hedgeplan.methods.registry import METHODS
from hedgeplan.methods.stage_settings import StageConfig
from hedgeplan.methods.wasserstein import DroConfig
from hedgeplan.models.lp_folder.patterns import Patterns
from hedgeplan.setting_types import (
    FROM_THE_MODEL,
    CaseNames,
    Count,
    DistributionName,
    DistributionNames,
    FoldCount,
    Name,
    Names,
    Number,
    Section,
    Share,
    Whole,
    Wildcards,
    listed,
    with_fields,
    without_twins,
)
from hedgeplan.store.saved_cuts import SAVE_EVERY
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.uncertainty.folds import FOLDS
from hedgeplan.uncertainty.sampling import ENUMERATE_UP_TO, SamplingMethod

FEWEST_DESIGNS = 10


class CaseConfig(Section):
    """A key that is given replaces the line of that name in the `settings.csv` of an EnergyScope case."""

    currency: str | None = Field(default=None, description="The unit of all costs.")
    discount_rate: Number | None = Field(
        default=None, ge=0, le=1, description="Real rate for annuities, as a fraction such as 0.03."
    )
    excluded: CaseNames | None = Field(default=None, description="Technologies that may not be built; `[]` for none.")
    integer_from: Number | None = Field(
        default=None, ge=0, description="Units of this size (GW) or more are built whole."
    )
    emissions_cap: Number | None = Field(
        default=None, description="Limit in each planning scenario, ktCO2eq/y; `null` lifts it."
    )
    shortage_penalty: Number | None = Field(default=None, gt=0, description="Cost of a GWh that is not served.")
    grid_reinforcement: Number | None = Field(
        default=None, ge=0, description="Grid investment at full wind and solar potential."
    )
    imports: CaseNames | None = Field(default=None, description="Resources that are reported as imports.")

    def overrides(self) -> dict[str, Any]:
        given = self.model_dump(exclude_unset=True)
        empty = {"excluded": (), "imports": (), "emissions_cap": None}
        return {k: empty[k] if v is None else v for k, v in given.items() if v is not None or k in empty}


MOST_THREADS = 1024


def _as_number(value: Any) -> Any:
    """YAML reads `1e-9` as text."""
    return float(value) if isinstance(value, str) and re.fullmatch(r"[-+]?\d+(\.\d*)?[eE][-+]?\d+", value) else value


_SolverOption = Annotated[bool | int | float | str, BeforeValidator(_as_number)]


class SolverConfig(Section):
    gap: Number = Field(default=1e-4, ge=0, lt=1, description="Relative gap between the bounds at which a solve ends.")
    absolute_gap: Number = Field(
        default=0.0,
        ge=0,
        description="The same in units of cost; the wider one applies. By default it follows the scale.",
    )
    algorithm: Literal["auto", *ALGORITHMS] = Field(  # type: ignore[valid-type]
        default="auto", description="`auto` takes the one that should be quickest, judged by sizes."
    )
    name: Annotated[Name, AfterValidator(str.lower)] = Field(
        default="highs", description="The solver of the extensive form and of integer masters, such as `gurobi`."
    )
    options: Annotated[dict[str, _SolverOption], BeforeValidator(without_twins)] = Field(
        default={}, description="That solver's own options, by its names for them."
    )
    max_iterations: Count | None = Field(default=None, description="Limit on an algorithm's iterations.")
    time_limit: Number | None = Field(
        default=None, gt=0, description="Limit on all of the solve for a plan, in seconds."
    )
    threads: Count | None = Field(
        default=None,
        le=MOST_THREADS,
        description="Cores that share the scenarios of a solve, which changes no result. By default a command uses "
        "all that it may, a Python call uses one, and a study chooses for each rule.",
    )

    def limits(self) -> dict[str, Any]:
        """All that a result depends on."""
        return self.model_dump(exclude={"threads"})


class DesignsConfig(Section):
    samples: Count = Field(
        default=600, ge=FEWEST_DESIGNS, description="Scenarios that each get their own optimal plan."
    )
    chunk: Count = Field(default=150, description="Designs per job.")
    distribution: DistributionName = Field(
        default="uniform", description="They are drawn from this.", json_schema_extra=FROM_THE_MODEL
    )
    parameters: Names | None = Field(
        default=None, min_length=1, description="Parameters or groups that vary; by default those marked `screened`."
    )


class ScreeningConfig(Section):
    enabled: bool = Field(default=True, description="`false` leaves out the designs and screening.")
    splits: Count = Field(default=10, description="Random splits into training and test rows.")
    chunk: Count = Field(default=5, description="Splits per job.")
    train_share: Share = Field(default=0.7, description="Share of the rows that a model is trained on.")
    select: Count = Field(default=4, le=10, description="How many parameters go on to DRO.")
    trees: Count = Field(default=80, description="Boosting rounds.")
    depth: Count = Field(default=4, le=16, description="Depth of each tree.")
    learning_rate: Number = Field(default=0.15, gt=0, le=1, description="Weight of each new tree.")
    compare: bool = Field(default=True, description="Also fit the other learners, on the first split.")


class Rung(Section):
    samples: Count = Field(description="N: scenarios in the plan's sample, and in each replication.")
    replications: Count = Field(ge=2, description="K: independent solves behind the lower bound.")


class StochasticConfig(Section):
    distributions: DistributionNames = Field(
        default=("uniform", "lognormal", "triangular"),
        description="A plan is made for each.",
        json_schema_extra=FROM_THE_MODEL,
    )
    ladder: tuple[Rung, ...] = Field(
        default=(Rung(samples=50, replications=3), Rung(samples=200, replications=3)),
        min_length=1,
        description="Sample sizes to try, in this order.",
    )
    target_gap: Number = Field(
        default=0.005, ge=0, description="The climb stops once `paired_gap_upper` is at most this."
    )
    confidence: Share = Field(default=0.95, ge=0.5, description="Of the limits on the gap.")
    evaluation_samples: Count = Field(default=1000, ge=2, description="Fresh scenarios behind the upper bound.")
    value_samples: Count = Field(default=50, ge=2, description="Fresh scenarios behind the values of information.")


class SimulationConfig(Section):
    distributions: DistributionNames = Field(
        default=("uniform", "lognormal", "triangular"),
        min_length=1,
        description="Every plan is tested under each.",
        json_schema_extra=FROM_THE_MODEL,
    )
    samples: Count = Field(default=1000, description="Fresh scenarios per distribution.")
    enforce_cap: bool = Field(default=True, description="Operate within the emissions cap, by shortage if need be.")


class RangesConfig(Section):
    strategies: Names | None = Field(
        default=None,
        description="The plans that get ranges, beside the recommended one; `[]` for none. "
        "By default the first, or the stochastic plan of a model that lists its scenarios.",
    )
    epsilon: Annotated[str, BeforeValidator(lambda entry: Epsilon.parse(entry).written)] = Field(
        default="0.5%", description="How much more than the optimum a plan may cost: an amount, or a percentage."
    )
    candidates: Names | None = Field(default=None, description="First-stage variables; by default all candidates.")
    investment_cost: bool = Field(default=True, description="Also find the range of the investment cost.")
    exact: bool = Field(default=True, description="`false` gives the quicker outer bound from the last master.")
    recommended: bool = Field(default=True, description="Also bound the ranges of the plan that a study recommends.")
    time_limit: Number | None = Field(
        default=None,
        gt=0,
        description="Seconds of work for all ranges of one plan, which then have an inner and an outer side. "
        "By default 12 in a study, and no limit for the command.",
    )


@with_fields({m.section: (m.settings, m.settings()) for m in METHODS.values() if m.settings})
class Config(Section):
    """A frozen, checked set of settings. Make one with `load_config`."""

    name: Name = Field(default="default", description="Results go to `results/<name>/`.")
    model: str | Annotated[tuple[str, ...], Field(min_length=1)] = Field(
        default="switzerland",
        description="The name of a case in `config/cases/`, the path of any MODEL, or several files.",
    )
    first_stage: Wildcards = Field(
        default=(), description="For a folder of LP files: patterns, with `*` and `?`, of the columns decided now."
    )
    not_first_stage: Wildcards = Field(default=(), description="Patterns of columns to leave out of those.")
    seed: Whole = Field(default=2020, ge=0, description="Every random stream derives from it.")
    sampling: SamplingMethod = Field(
        default="latin-hypercube", description="For samples that plans are made on. Tests are always Monte Carlo."
    )
    enumerate_up_to: Count = Field(
        default=ENUMERATE_UP_TO, description="A finite distribution of at most this many combinations is used whole."
    )
    folds: FoldCount | None = Field(
        default=None,
        description="How many groups of years are left out in turn, to test each strategy; 0 for none. By default 5 "
        "for PyPSA networks, Xpansion and LP files, or 3 for very large networks.",
    )
    baselines: Annotated[tuple[Baseline, ...], BeforeValidator(listed)] = Field(
        default=("deterministic", "worst-case", "robust"), description="The plans that need no distribution."
    )
    strategies: Strategies = Field(
        default={name: StrategyConfig(**entry) for name, entry in DEFAULT_STRATEGIES.items()},
        description="Further plans, by name, beside the default ones. `null` removes one, and an empty section all.",
    )
    stages: tuple[StageConfig, ...] = Field(
        default=(), description="Later decisions, in their order. In a study, the entries of `strategies` follow them."
    )
    min_branch_scenarios: Count | None = Field(
        default=None, description="The fewest scenarios in a branch of `stages`: 3 of a sample, and else 1."
    )
    variants: Annotated[dict[Name, dict[str, Any]], BeforeValidator(without_twins)] = Field(
        default={}, description="By name, the keys that each variant changes, such as `case.emissions_cap`."
    )
    variant_strategies: Names = Field(
        default=(), description="The plans that are made for each variant; by default the first stochastic one."
    )
    save_every: Number = Field(
        default=SAVE_EVERY, ge=0, description="Seconds between saves of a long solve's progress."
    )
    case: CaseConfig = CaseConfig()
    pypsa: PypsaConfig = PypsaConfig()
    uncertainty: UncertaintyConfig = UncertaintyConfig()
    distributions: Annotated[dict[DistributionName, DistributionConfig], BeforeValidator(without_twins)] = Field(
        default={}, description="Your own, by name."
    )
    solver: SolverConfig = SolverConfig()
    designs: DesignsConfig = DesignsConfig()
    screening: ScreeningConfig = ScreeningConfig()
    stochastic: StochasticConfig = StochasticConfig()
    dro: DroConfig = DroConfig()
    simulation: SimulationConfig = SimulationConfig()
    recommendation: RecommendationConfig = RecommendationConfig()
    ranges: RangesConfig = RangesConfig()
    flexibility: FlexibilityConfig = FlexibilityConfig()
    explain: ExplainConfig = ExplainConfig()
    prices: PricesConfig = PricesConfig()

    @property
    def results(self) -> str:
        return f"results/{self.name}"

    @property
    def fold_count(self) -> int:
        return next(count for count in (self.folds, self.pypsa.folds, FOLDS) if count is not None)

    @property
    def patterns(self) -> Patterns:
        return Patterns(self.first_stage, self.not_first_stage)

    def distributions_in_use(self) -> dict[str, Sequence[str]]:
        """By the key that names them."""
        used: dict[str, Sequence[str]] = {
            "designs.distribution": [self.designs.distribution],
            "stochastic.distributions": self.stochastic.distributions,
            "dro.references": self.dro.references,
            "dro.feasibility_distribution": [self.dro.feasibility_distribution],
            "simulation.distributions": self.simulation.distributions,
        }
        used |= {f"strategies.{k}.distribution": [v.distribution] for k, v in self.strategies.items() if v.distribution}
        return used | {f"{key}.{m.distributions_key}": m.distributions(s) for key, m, s in self.method_sections()}

    def stages_by_key(self) -> dict[str, tuple[StageConfig, ...]]:
        of_entries = {f"strategies.{name}.stages": entry.stages for name, entry in self.strategies.items()}
        return {key: stages for key, stages in {"stages": self.stages, **of_entries}.items() if stages}

    def method_sections(self) -> Iterator[tuple[str, Method, Any]]:
        """The key, the method and the settings of each, also of those in `strategies`."""
        for prefix, holder in {"": self, **{f"strategies.{k}.": v for k, v in self.strategies.items()}}.items():
            for method in METHODS.values():
                if settings := method.settings_in(holder):
                    yield prefix + method.section, method, settings

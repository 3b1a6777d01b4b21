"""The strategies of a study: for each, the files and settings that its plan is made from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hedgeplan.config.risk import StrategyConfig
from hedgeplan.errors import InputError
from hedgeplan.uncertainty.radius import Radius

if TYPE_CHECKING:
    from hedgeplan.workflow.study import Study

_PURPOSES = {
    "deterministic": "is made for the nominal values alone",
    "worst-case": "assumes that everything turns out badly at once",
    "robust": "withstands the worst constraints, and several adverse costs at once",
    "expected": "is cheapest on average under the {distribution} distribution",
    "wasserstein": "guards against the {distribution} distribution being wrong (radius {radius})",
    "cvar": "keeps down the cost of the dearest scenarios under the {distribution} distribution",
    "min-max": "keeps down the cost of the worst scenario under the {distribution} distribution",
    "regret": "stays closest to the best in hindsight, in every scenario under the {distribution} distribution",
    "optimistic": "trusts its most favourable reference, but allows for error in it (radius {radius})",
}
_AT_RADIUS_ZERO = {
    "wasserstein": _PURPOSES["expected"],
    "optimistic": "is cheapest on average under its most favourable reference, and allows for no error in it",
}


@dataclass(frozen=True)
class Recipe:
    rule: str
    """Which rule makes the plan: `baseline`, `ladder`, `dro` or `strategy`."""
    method: str
    family: str
    """Shared by strategies that differ only in their radius."""
    distribution: str = ""
    radius: str = ""
    kin: str = ""
    """Shared by strategies that differ only in their distribution."""
    inputs: Mapping[str, str | list[str]] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[str] = ()
    """The user's own files among what the plan is made from."""

    @property
    def name(self) -> str:
        return f"{self.family}-{Radius.parse(self.radius).label}" if self.radius else self.family

    @property
    def row(self) -> dict[str, str]:
        """Its part of `strategies.parquet`."""
        own = {"method": self.method, "family": self.family, "distribution": self.distribution}
        return {"strategy": self.name, **own, "radius_entry": self.radius}

    @property
    def purpose(self) -> str:
        radius = Radius.parse(self.radius) if self.radius else None
        purposes = _AT_RADIUS_ZERO if radius and not radius.is_share and radius.amount == 0 else _PURPOSES
        return purposes[self.method].format(distribution=self.distribution, radius=self.radius)


def recipes_of(study: "Study", baselines: list[str]) -> dict[str, Recipe]:
    config = study.config
    recipes = [
        Recipe("baseline", name, name, settings=study.settings("robust.budget") if name == "robust" else {})
        for name in baselines
    ]
    for name in config.stochastic.distributions:
        rule = "strategy" if study.is_whole(name) else "ladder"
        inputs = {"scenarios": [f"{study.results}/scenarios/stochastic/{name}/all.parquet"]}
        recipes.append(Recipe(rule, "expected", f"stochastic-{name}", name, kin="stochastic", inputs=inputs))
    for name in config.dro.references:
        recipes += _dro(study, name)
    for name, strategy in config.strategies.items():
        recipes += _own(study, name, strategy)

    folded = [recipe.name.casefold() for recipe in recipes]
    if repeated := [name for name in folded if folded.count(name) > 1]:
        raise InputError(f"strategies: two plans would be called {repeated[0]}. Rename one.")
    if not recipes:
        raise InputError("The study has no strategy. Add baselines, stochastic.distributions, dro.radii or strategies.")
    return {recipe.name: recipe for recipe in recipes}


def grid_inputs(study: "Study") -> dict[str, str]:
    """What a grid is made from, beside the problem."""
    dro = study.config.dro
    inputs = {} if dro.parameters else {"ranking": f"{study.results}/selection/ranking.parquet"}
    return inputs | (
        {"feasibility": f"{study.results}/scenarios/feasibility.parquet"} if dro.feasible_for == "sample" else {}
    )


def _dro(study: "Study", reference: str) -> Iterator[Recipe]:
    dro = study.config.dro
    by_default = dro.parameters or (
        study.screens and not study.is_whole_reference(reference) and dro.metric != "total-variation"
    )
    inputs: dict[str, str | list[str]] = {"scenarios": [f"{study.results}/scenarios/reference/{reference}.parquet"]}
    if dro.radii and (dro.support == "grid" or (dro.support is None and by_default)):
        if not (dro.parameters or study.screens):
            raise InputError("dro.support: a grid needs parameters, and there is no screening. Set dro.parameters.")
        inputs |= {**grid_inputs(study), "cuts": f"{study.results}/dro/cuts.parquet"}
    settings = study.settings("dro.parameters", "dro.support", "dro.metric", "dro.feasible_for")
    for radius in dro.radii:
        yield Recipe("dro", "wasserstein", f"dro-{reference}", reference, radius, f"dro {radius}", inputs, settings)


def _own(study: "Study", name: str, strategy: StrategyConfig) -> Iterator[Recipe]:
    config = study.config
    distributions, tables = [strategy.distribution or study.uncertainty.defaults[0]], []
    settings: dict[str, Any] = {}
    if strategy.method == "cvar":
        settings = {"cvar": (strategy.cvar or config.cvar).model_dump()}
    elif strategy.method == "wasserstein":
        settings = {"dro.support": "scenarios", "dro.parameters": None, "dro.metric": strategy.metric}
    elif strategy.method == "optimistic":
        own = strategy.optimistic or config.optimistic
        if own.references and strategy.distribution:
            raise InputError(f"strategies.{name}: optimistic.references names its distributions. Remove distribution.")
        settings = {"seed": config.seed, "optimistic": own.model_dump(mode="json")}
        distributions = list(own.references) or distributions
        tables = [path for path in (own.reference_table, own.transport_table) if path]
    folder = f"{study.results}/scenarios/strategies"
    inputs = {"scenarios": [f"{folder}/{own}/{strategy.samples}.parquet" for own in distributions]}
    for radius in strategy.radii or [""]:
        kin = repr((strategy.method, strategy.samples, radius, settings))
        distribution = " or ".join(distributions)
        yield Recipe("strategy", strategy.method, name, distribution, radius, kin, inputs, settings, tables)

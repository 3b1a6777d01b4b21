"""The strategies of a study: for each, the files and settings that its plan is made from."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hedgeplan.config import Config
from hedgeplan.config.strategies import StrategyConfig
from hedgeplan.errors import InputError
from hedgeplan.methods.base import Method
from hedgeplan.methods.expected import Expected
from hedgeplan.methods.given import Given
from hedgeplan.methods.registry import METHODS
from hedgeplan.methods.stage_settings import choose_for_themselves
from hedgeplan.methods.wasserstein import Wasserstein
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import Sampler


@dataclass(frozen=True)
class Recipe:
    rule: str
    """Which rule makes the plan: `baseline`, `ladder`, `dro`, `strategy`, `tied` or `given`."""
    method: Method
    family: str
    """Shared by strategies that differ only in their radius."""
    distribution: str = ""
    radius: str = ""
    variant_group: str = ""
    """Shared by strategies that differ only in their distribution."""
    inputs: Mapping[str, str | list[str]] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[str] = ()
    """The user's own files among what the plan is made from."""
    variant: str = ""
    """Among the method's `variants`."""
    needs_fresh: bool = False
    """Whether its job draws further scenarios of `distribution`."""
    rival: str = ""
    """Of a plan with a `fix`: the same strategy without it."""

    @property
    def name(self) -> str:
        return f"{self.family}-{Radius.parse(self.radius).label}" if self.radius else self.family

    @property
    def row(self) -> dict[str, str]:
        """Its part of `strategies.parquet`."""
        origin = {"method": self.method.name, "family": self.family, "distribution": self.distribution}
        return {"strategy": self.name, **origin, "radius_entry": self.radius, "variant": self.variant}

    @property
    def intricacy(self) -> tuple[bool, int, bool]:
        """A plan in stages is less simple than any without, and one with a standard or a fix than the same without."""
        return bool(self.settings.get("stages")), self.method.intricacy, bool(self.variant or self.rival)

    @property
    def purpose(self) -> str:
        radius = Radius.parse(self.radius) if self.radius else None
        is_zero = radius and not radius.is_share and radius.amount == 0
        usual = self.method.variants.get(self.variant, self.method).purpose
        purpose = (is_zero and self.method.purpose_at_radius_zero) or usual
        tied = ", among those that keep to your fix" if self.rival else ""
        adapts = ", and adapts in stages" if self.settings.get("stages") else ""
        return purpose.format(distribution=self.distribution, radius=self.radius) + tied + adapts


def recipes_of(config: Config, sampler: Sampler, baselines: Sequence[str], *, screens: bool) -> dict[str, Recipe]:
    recipes = [
        Recipe("baseline", method, method.name, settings=method.job_settings(method.settings_in(config)))
        for method in (METHODS[name] for name in baselines)
    ]
    for name in config.stochastic.distributions:
        rule = "strategy" if sampler.enumerates(name) else "ladder"
        inputs = {"scenarios": [f"{config.results}/scenarios/stochastic/{name}/all.parquet"]}
        recipes.append(Recipe(rule, Expected(), f"{Expected.family}-{name}", name, "", Expected.family, inputs))
    for name in config.dro.references if config.dro.radii else ():
        recipes += _of_reference(config, sampler, name, screens)
    left_out = entries_left_out(config, sampler)
    for name, strategy in ((k, v) for k, v in config.strategies.items() if k not in left_out):
        distribution = strategy.distribution or sampler.uncertainty.defaults[0]
        if strategy.plan:
            recipes.append(Recipe("given", Given(), name, settings={"plan": strategy.plan}, tables=strategy.files))
        else:
            made = (_of_entry if strategy.fix is None else _tied)(config, sampler, name, strategy, distribution)
            recipes += (_in_stages(recipe, config, sampler, name, screens) for recipe in made)

    folded = [recipe.name.casefold() for recipe in recipes]
    if repeated := [name for name in folded if folded.count(name) > 1]:
        raise InputError(f"strategies: two plans would be called {repeated[0]}. Rename one.")
    if not recipes:
        raise InputError("The study has no strategy. Add baselines, stochastic.distributions, dro.radii or strategies.")
    return {recipe.name: recipe for recipe in recipes}


def entries_left_out(config: Config, sampler: Sampler) -> dict[str, str]:
    """Those of `strategies` that cannot apply to the model, with the reason."""
    reasons = {
        name: METHODS[entry.method].why_entry_is_left_out(entry.settings(config), sampler)
        for name, entry in config.strategies.items()
    }
    return {name: reason for name, reason in reasons.items() if reason}


def dro_inputs(config: Config, *, is_screened: bool) -> dict[str, str]:
    """What the plans of the `dro` section share, beside the problem."""
    inputs = {"ranking": f"{config.results}/selection/ranking.parquet"} if is_screened else {}
    if Wasserstein().feasibility_sample(config.dro):
        inputs["feasibility"] = f"{config.results}/scenarios/feasibility.parquet"
    return inputs


def _of_reference(config: Config, sampler: Sampler, reference: str, screens: bool) -> Iterator[Recipe]:
    dro = config.dro
    if dro.support == "grid" and not (dro.parameters or screens):
        raise InputError("dro.support: a grid needs parameters, and there is no screening. Set dro.parameters.")
    is_sampled = not sampler.enumerates(reference, dro.reference_sample(reference).most_enumerated)
    wants_grid = dro.support == "grid" or (dro.support is None and is_sampled and dro.metric != "total-variation")
    is_screened = screens and not dro.parameters and (wants_grid or dro.support == "continuous")
    inputs: dict[str, str | list[str]] = {
        "scenarios": [f"{config.results}/scenarios/reference/{reference}.parquet"],
        **dro_inputs(config, is_screened=is_screened),
    }
    # With sampled first-stage costs each reference has other units, in which the cuts would not hold.
    if (dro.is_on_a_grid or (wants_grid and is_screened)) and not sampler.uncertainty.samples_first_stage:
        inputs["cuts"] = f"{config.results}/dro/cuts.parquet"
    family = Recipe("dro", Wasserstein(), f"{Wasserstein.family}-{reference}", reference, "", "dro", inputs)
    return _at_each_radius(family, dro, dro.radii, is_sampled=is_sampled)


def _of_entry(
    config: Config, sampler: Sampler, name: str, strategy: StrategyConfig, distribution: str
) -> Iterator[Recipe]:
    method, settings = METHODS[strategy.method], strategy.settings(config)
    if (across := method.distributions(settings)) and strategy.distribution:
        key = f"{method.section}.{method.distributions_key}"
        raise InputError(f"strategies.{name}: {key} names its distributions. Remove distribution.")
    samples = method.strategy_samples(settings, distribution, strategy.samples)
    inputs = {
        "scenarios": [f"{config.results}/scenarios/strategies/{s.distribution}/{s.count}.parquet" for s in samples]
    }
    is_laddered = (name in config.stochastic.distributions and not sampler.enumerates(name) for name in across)
    if across and all(is_laddered) and strategy.fix is None:  # The optimum under each is then found in half the time.
        inputs["near"] = [f"{config.results}/saa/{name}/rung-1/plan.parquet" for name in across]
    group = repr((method.name, strategy.samples, method.job_settings(settings)))
    family = Recipe("strategy", method, name, " or ".join(s.distribution for s in samples), "", group, inputs)
    return _at_each_radius(family, settings, strategy.radii or [""], is_sampled=not sampler.enumerates(distribution))


def _in_stages(recipe: Recipe, config: Config, sampler: Sampler, name: str, screens: bool) -> Recipe:
    """As the entry of that name has them."""
    entry, distributions = config.strategies[name], recipe.distribution.split(" or ")
    if not (stages := entry.stages_in(config)):
        return recipe
    is_sampled, inputs = not all(map(sampler.enumerates, distributions)), dict(recipe.inputs)
    settings: dict[str, Any] = {
        "stages": [stage.model_dump(mode="json") for stage in stages],
        "min_branch_scenarios": config.min_branch_scenarios,
        "origin_of_stages": {
            "key": f"strategies.{name}.stages" if entry.stages else "stages",
            "is_sampled": is_sampled,
        },
    }
    if choose_for_themselves(stages) and is_sampled:
        settings |= {"seed": config.seed, "distribution": distributions[0]}
    if choose_for_themselves(stages) and screens:
        designs = config.designs
        count = min(designs.samples, sampler.uncertainty.distribution(designs.distribution).outcomes)
        chunks = range(1, math.ceil(count / designs.chunk) + 1)
        inputs["designs"] = [f"{config.results}/designs/chunk-{chunk}.parquet" for chunk in chunks]
        inputs["design_scenarios"] = f"{config.results}/scenarios/designs.parquet"
    group = repr((recipe.variant_group, settings["stages"]))
    return replace(recipe, variant_group=group, inputs=inputs, settings={**recipe.settings, **settings})


def _at_each_radius(family: Recipe, settings: Any, radii: Sequence[str], *, is_sampled: bool) -> Iterator[Recipe]:
    """`settings` is the method's section."""
    method = family.method
    for radius in radii:
        yield replace(
            family,
            radius=radius,
            variant_group=f"{family.variant_group} {radius}",
            settings=method.job_settings(settings),
            tables=method.files(settings),
            variant=method.variant(settings),
            needs_fresh=is_sampled and method.needs_fresh(settings, radius),
        )


def _tied(config: Config, sampler: Sampler, name: str, strategy: StrategyConfig, distribution: str) -> Iterator[Recipe]:
    """With the same strategy left free, which is added unless the study has it already."""

    def without_fix(entry: StrategyConfig) -> dict[str, Any]:
        return entry.model_dump(exclude={"fix"})

    alike = {k: v for k, v in config.strategies.items() if without_fix(v) == without_fix(strategy)}
    first = next(iter(alike))
    rival = next((other for other, entry in alike.items() if entry.fix is None), f"{first}-free")
    both = (_of_entry(config, sampler, k, strategy, distribution) for k in (name, rival))
    for held, free in zip(*both, strict=True):
        settings, tables = {**held.settings, "fix": strategy.fix}, [*held.tables, *strategy.files]
        group = repr((held.variant_group, strategy.fix))
        yield replace(held, rule="tied", variant_group=group, settings=settings, tables=tables, rival=free.name)
        if name == first and rival not in alike:
            yield free

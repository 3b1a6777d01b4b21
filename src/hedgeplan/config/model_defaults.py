"""The defaults that follow from the model, below the user's settings."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import TypeAdapter

from hedgeplan.config.sections import Config
from hedgeplan.config.strategies import ADAPTIVE, DEFAULT_STRATEGIES, StrategyConfig
from hedgeplan.errors import InputError
from hedgeplan.methods.expected import Expected
from hedgeplan.methods.margin import Margin, MarginConfig
from hedgeplan.methods.stage_settings import EACH, StageConfig
from hedgeplan.models.base import TOO_SLOW
from hedgeplan.uncertainty.parameters import Uncertainty

_FEWEST_TO_ADAPT = 24
"""So many scenarios nearly always fill the four branches of two parameters."""


def completed(config: Config, uncertainty: Uncertainty, model_settings: Mapping[str, Any]) -> Config:
    """Keys that the user left out take the model's values."""
    names = uncertainty.defaults
    defaults = {
        "designs.distribution": names[0],
        "stochastic.distributions": names,
        "dro.references": names[:2],
        "dro.feasibility_distribution": names[0],
        "simulation.distributions": names,
        **{key: value for key, value in model_settings.items() if "." in key},
    }
    if "gap" in config.solver.model_fields_set:  # The wider gap applies, so the input's could overrule the user's.
        defaults.pop("solver.absolute_gap", None)
    for key, value in defaults.items():
        name, _, field = key.partition(".")
        section = getattr(config, name)
        if field not in section.model_fields_set:
            value = TypeAdapter(type(section).model_fields[field].annotation).validate_python(value)
            config = config.model_copy(update={name: section.model_copy(update={field: value})})
    _check_correlations_apply(config, uncertainty)
    # With a margin of the user's the entry stays, so that the study says why it is left out.
    keeps_margin = uncertainty.categories or Margin().settings_in(config) != MarginConfig()
    unwanted = [*model_settings.get(TOO_SLOW, ()), *([] if keeps_margin else [Margin.name])]
    config = config.model_copy(update={"strategies": _without_defaults(config, unwanted)})
    config = config.model_copy(update={"strategies": _with_adaptive(config, uncertainty)})
    entries = config.strategies | _entry_for_the_standard(config)
    return config.model_copy(update={"strategies": {name: entry.sized(config) for name, entry in entries.items()}})


def _with_adaptive(config: Config, uncertainty: Uncertainty) -> dict[str, StrategyConfig]:
    """That entry follows `stages`, or else the periods of the parameters. With neither, it has no use."""
    entries = dict(config.strategies)
    if config.stages and ADAPTIVE not in entries and not any(e.stages_in(config) for e in entries.values()):
        entries[ADAPTIVE] = StrategyConfig(method=Expected.name)
    if (entry := entries.get(ADAPTIVE)) is None or entry.method != Expected.name or entry.plan:
        return entries
    if entry.stages is None and not config.stages and any(p.period for p in uncertainty.parameters):
        entry = entry.model_copy(update={"stages": (StageConfig(period=EACH),)})
    if entry.stages_in(config) and "samples" not in entry.model_fields_set:
        entry = entry.model_copy(update={"samples": max(config.stochastic.ladder[-1].samples, _FEWEST_TO_ADAPT)})
    has_use = entry.stages_in(config) or entry.model_dump(exclude_defaults=True)
    return {name: each for name, each in (entries | {ADAPTIVE: entry}).items() if has_use or name != ADAPTIVE}


def _without_defaults(config: Config, names: Sequence[str]) -> dict[str, StrategyConfig]:
    """An entry that the user has changed stays."""
    entries = config.strategies.items()
    return {k: entry for k, entry in entries if k not in names or entry != StrategyConfig(**DEFAULT_STRATEGIES[k])}


def _entry_for_the_standard(config: Config) -> dict[str, StrategyConfig]:
    """In a study only an entry of `strategies` follows the section `reliability`, so one is added if none does."""
    method = Expected()
    entries = (entry for entry in config.strategies.values() if entry.method == method.name and not entry.plan)
    is_unused = method.variant(method.settings_in(config)) and all(map(method.settings_in, entries))
    return {"reliability-standard": StrategyConfig(method=method.name)} if is_unused else {}


def _check_correlations_apply(config: Config, uncertainty: Uncertainty) -> None:
    """A table of scenarios has its own correlations, so some distribution must draw both of each pair."""
    named = {"distributions": list(config.distributions), **config.distributions_in_use()}
    for entry in config.uncertainty.correlations:
        joints = [uncertainty.distribution(name, key) for key, names in named.items() for name in names]
        for a, b in itertools.combinations(uncertainty.select(entry.between, "uncertainty.correlations"), 2):
            if not any(joint.marginal(a.name, a.group) and joint.marginal(b.name, b.group) for joint in joints):
                raise InputError(
                    f"uncertainty.correlations: {a.name} and {b.name} are not both drawn from their ranges, and a "
                    "table of scenarios keeps its own correlations. Remove this, or name a distribution such as "
                    "uniform in stochastic.distributions and simulation.distributions."
                )

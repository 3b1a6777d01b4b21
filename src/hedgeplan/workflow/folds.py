"""The years that a study leaves out in turn, to test each strategy on weather that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.uncertainty.folds import dealt
from hedgeplan.uncertainty.sampling import Sampler

FEWEST_YEARS, MOST_YEARS = 3, 100


@dataclass(frozen=True)
class Folds:
    held_out: Sequence[list[str]] = ()
    why_none: str = ""
    """Of a model whose scenarios are years."""

    @property
    def years(self) -> list[str]:
        return sorted(year for fold in self.held_out for year in fold)


def folds_of(config: Config, sampler: Sampler, planned_under: Sequence[str], *, lists_years: bool) -> Folds:
    """`planned_under` are the strategies' distributions. Other scenarios are years only if `folds` says so."""
    if not (lists_years or config.folds):
        return Folds()
    if not config.fold_count:
        return Folds(why_none="the study has no folds")
    years = _years(sampler, list(dict.fromkeys(planned_under or config.simulation.distributions)), config)
    if years is None and config.folds:
        raise InputError(
            "folds: the scenarios of this study are not one list of years. Name a single distribution that is a table "
            "of scenarios for both planning and simulation, or remove this key."
        )
    if years is None:
        return Folds()
    if len(years) > MOST_YEARS and not config.folds:
        return Folds(why_none=f"a study of over {MOST_YEARS} years has folds only if you ask for them")
    if len(years) < FEWEST_YEARS:
        return Folds(why_none=f"that takes {FEWEST_YEARS} years to plan on, and the study has {len(years)}")
    return Folds([list(fold) for fold in dealt(years, config.fold_count)])


def _years(sampler: Sampler, names: Sequence[str], config: Config) -> list[str] | None:
    """Those that every distribution has."""
    uncertainty = sampler.uncertainty
    for category in uncertainty.categories:
        years = set(category.outcomes().labels)
        for table in (table for name in names for table in uncertainty.distribution(name).tables):
            if category.name in table.names:
                positions = table.values[table.probabilities > 0, table.names.index(category.name)]
                years &= {category.choices[int(position)] for position in positions}
        return [year for year in category.choices if year in years]
    name, *others = {*names, *config.simulation.distributions}
    if others or not sampler.enumerates(name) or len(uncertainty.distribution(name).tables) != 1:
        return None
    every = sampler.cover(name, uncertainty.parameters, 0, "")
    return [str(label) for label, probability in zip(every.labels, every.probabilities, strict=True) if probability]

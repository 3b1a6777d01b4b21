"""The recommendation of a study, from the tests on unseen years where it has those."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.recommendation import recommend
from hedgeplan.analysis.summary import Simulations, mean
from hedgeplan.methods.hours_limit import is_met
from hedgeplan.problem.demand import HOURS_SHORT, indexed

_SEEN = {"expected_cost": "seen_cost", "shortage_risk": "seen_shortage_risk", HOURS_SHORT: f"seen_{HOURS_SHORT}"}


@dataclass(frozen=True)
class Standard:
    """The most hours of lost load a year, by region."""

    limits: Mapping[str, float]
    years: float = 1.0
    """That one scenario spans."""

    def hours(self, simulation: pd.DataFrame) -> dict[str, float]:
        """NaN where a scenario cannot be operated."""
        none, p = 0 * simulation.probability, simulation.probability
        return {name: mean(simulation.get(indexed(HOURS_SHORT, name), none), p) / self.years for name in self.limits}

    def met_by(self, simulations: Simulations) -> set[str]:
        """Under the first distribution."""
        return {name for name, table in under_the_first(simulations).items() if is_met(self.hours(table), self.limits)}


def under_the_first(simulations: Simulations) -> dict[str, pd.DataFrame]:
    """By strategy."""
    first = next((distribution for _, distribution in simulations), "")
    return {strategy: table for (strategy, distribution), table in simulations.items() if distribution == first}


def verdict(
    seen: Simulations, unseen: Simulations, standard: Standard | None, limit: float, seed: int, **settings: Any
) -> tuple[pd.DataFrame, bool]:
    """The table of `recommend`, and whether it is of the unseen years.

    It is not where every plan cannot be operated in one of them, which leaves no cost to compare. The choice is then
    among those that fail least, by their own years.
    """
    allowed = _meeting(standard, seen, unseen)
    table = recommend(seen, limit, seed, allowed=allowed, **settings)
    operable = [name for name in table.strategy[np.isfinite(table.regret)] if allowed is None or name in allowed]
    failures = failure_rates(unseen)
    is_unseen = any(failures.get(name) == 0 for name in operable)
    if is_unseen:
        beside = table.filter(_SEEN).rename(columns=_SEEN)
        table = recommend(unseen, limit, seed, by_year=True, allowed=operable, **settings).join(beside)
    elif failures and operable:
        least = min(failures[name] for name in operable)
        table = recommend(seen, limit, seed, allowed=[name for name in operable if failures[name] == least], **settings)
    return (table if allowed is None else table.assign(meets_standard=table.strategy.isin(allowed))), is_unseen


def failure_rates(simulations: Simulations) -> dict[str, float]:
    """By strategy, under the least favourable distribution."""
    rates: dict[str, float] = {}
    for (strategy, _), table in simulations.items():
        rates[strategy] = max(rates.get(strategy, 0.0), mean(~table.feasible, table.probability))
    return rates


def _meeting(standard: Standard | None, seen: Simulations, unseen: Simulations) -> Collection[str] | None:
    """Those that meet it in unseen years too, if any do, or else in their own. None rules out no plan."""
    if standard is None:
        return None
    return standard.met_by(seen) & standard.met_by(unseen) or standard.met_by(seen) or None

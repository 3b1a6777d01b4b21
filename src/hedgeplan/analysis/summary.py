"""Statistics of simulations, and paired differences between strategies.

A scenario in which a plan cannot be operated costs infinitely much. To leave it out would reward the plan for failing.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from hedgeplan.arrays import Floats

EXCEEDED = "_exceeded"
"""Ends the name of a simulation's column that says whether an indicator is above its limit."""
EMISSIONS = "emissions"
"""The indicator, in any letter case, that is a headline figure if the model has it."""
CONFIDENCE = 0.95
QUANTILES = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
WITH_PENALTY = "total_with_penalty"
PAIRED = ("difference_mean", "half_width", "with_penalty_mean", "with_penalty_half_width")
"""The costs of a `paired_difference`."""
_NOISE = 1e-12

Simulations = Mapping[tuple[str, str], pd.DataFrame]
"""By strategy and distribution."""


def without_noise(values: ArrayLike, size: ArrayLike) -> Any:
    """Zero where they are only the rounding error of numbers of that size."""
    return np.where(np.abs(values) <= _NOISE * np.nan_to_num(np.abs(size), posinf=0.0), 0.0, values)[()]


def half_width(values: pd.Series, confidence: float = CONFIDENCE) -> float:
    """Of the two-sided confidence interval for the mean of independent draws."""
    return margin(values, (1 + confidence) / 2)


def margin(values: pd.Series, confidence: float) -> float:
    """From the mean of independent draws to its one-sided confidence limit."""
    count = len(values)
    if count < 2 or not np.isfinite(values).all():
        return np.nan
    return float(stdtrit(count - 1, confidence) * values.std() / np.sqrt(count))


def summarise(simulations: Simulations, indicators: Sequence[str], exact: Collection[str] = ()) -> pd.DataFrame:
    """The distributions in `exact` were simulated on all their scenarios, so their means are exact."""
    rows = [
        {"strategy": strategy, "distribution": name, **statistics(table, indicators, is_exact=name in exact)}
        for (strategy, name), table in simulations.items()
    ]
    return pd.DataFrame(rows)


def statistics(table: pd.DataFrame, indicators: Sequence[str], *, is_exact: bool = False) -> dict[str, float]:
    """Costs leave out the committed cost. What else a scenario that cannot be operated would give is unknown."""
    p, short = table.probability, table[table.short]
    row: dict[str, float] = {"samples": len(table)}
    for name, values in costs_of(table).items():
        figures = spread(values, p, is_exact=is_exact)
        kinds = ("mean", "std", "half_width") if name in ("total", WITH_PENALTY) else ("mean", "std")
        row |= {f"{name}_{kind}": figures[kind] for kind in kinds}
    return {
        **row,
        "penalty_mean": mean(table.penalty_cost, p),
        "committed_mean": mean(table.committed_cost, p),
        "shortage_rate": mean(table.short, p),
        "shortage_when_short": mean(short.shortage, short.probability) if len(short) else 0.0,
        "shortage_share_when_short": mean(short.shortage_share, short.probability) if len(short) else 0.0,
        "infeasible": int((~table.feasible).sum()),
        **{f"{name}_mean": mean(table[name], p) for name in indicators},
        **{f"{name}_rate": mean(table[name] | ~table.feasible, p) for name in table if name.endswith(EXCEEDED)},
    }


def costs_of(table: pd.DataFrame) -> dict[str, pd.Series]:
    """The parts and the totals of a simulation's cost, by scenario."""
    return {
        "investment": table.investment_cost - table.committed_cost,
        "operation": table.operation_cost.where(table.feasible, np.inf),
        "total": total_cost(table, count_penalty=False),
        WITH_PENALTY: total_cost(table, count_penalty=True),
    }


def total_cost(table: pd.DataFrame, *, count_penalty: bool) -> pd.Series:
    cost = table.investment_cost - table.committed_cost + table.operation_cost
    return (cost + table.penalty_cost if count_penalty else cost).where(table.feasible, np.inf)


def cost_figures(table: pd.DataFrame, *, count_penalty: bool, is_exact: bool) -> dict[str, float]:
    """The `spread` of the cost that a study judges a plan by."""
    return spread(total_cost(table, count_penalty=count_penalty), table.probability, is_exact=is_exact)


def spread(values: pd.Series, probabilities: pd.Series, *, is_exact: bool) -> dict[str, float]:
    """The `mean`, the `half_width` of its interval, the `std` and the `QUANTILES`."""
    centre, std, error = mean(values, probabilities), np.nan, np.nan
    if np.isfinite(centre):
        std = mean((values - centre) ** 2, probabilities) ** 0.5 if is_exact else values.std()
        error = 0.0 if is_exact else half_width(values)
    levels = quantiles(values.to_numpy(float)[:, None], probabilities.to_numpy(), list(QUANTILES.values()))
    return {
        "mean": centre,
        "half_width": float(without_noise(error, centre)),
        "std": float(without_noise(std, centre)),
        **dict(zip(QUANTILES, levels[:, 0].tolist(), strict=True)),
    }


def mean(values: pd.Series, probabilities: pd.Series) -> float:
    """Unknown if a scenario that can occur has no value."""
    occurs = probabilities > 0
    with np.errstate(invalid="ignore"):
        return float(np.average(values[occurs], weights=probabilities[occurs])) if occurs.any() else np.nan


def quantiles(values: Floats, probabilities: Floats, levels: Sequence[float]) -> Floats:
    """A row per level. Each column counts the scenarios in which it has a value, finite or not."""
    weights = ~np.isnan(values) * probabilities[:, None]
    order = np.argsort(np.where(weights > 0, values, np.nan), axis=0)
    below, columns = np.take_along_axis(weights, order, axis=0).cumsum(axis=0), np.arange(values.shape[1])
    rows = [order[(below >= (level - _NOISE) * below[-1]).argmax(axis=0), columns] for level in levels]
    return np.where(below[-1] > 0, values[rows, columns], np.nan)


def with_paid_totals(table: pd.DataFrame) -> pd.DataFrame:
    """An earlier release stored no `total_with_penalty_*`. Only the mean follows from what it did store."""
    unknown = {f"{WITH_PENALTY}_{kind}": np.nan for kind in ("std", "half_width", "p5", "p95")}
    derived = {f"{WITH_PENALTY}_mean": table.total_mean + table.penalty_mean, **unknown}
    return table.assign(**{name: values for name, values in derived.items() if name not in table})


def units(of_simulation: Mapping[str, str]) -> dict[str, str]:
    """Of the summary, the differences and the variants."""
    names = ("investment", "operation", "total", WITH_PENALTY, "committed", "penalty")
    spreads = {**of_simulation, **dict.fromkeys(names, of_simulation["operation_cost"])}
    return {
        **{
            f"{name}_{kind}": unit
            for name, unit in spreads.items()
            for kind in ("mean", "std", "half_width", *QUANTILES)
        },
        **dict.fromkeys(PAIRED, of_simulation["operation_cost"]),
        "shortage_when_short": of_simulation["shortage"],
    }


def differences(simulations: Simulations, exact: Collection[str] = ()) -> pd.DataFrame:
    """The cost of `strategy` less that of `against`. Shared scenarios make this far sharper than two means."""
    rows = [
        {"strategy": strategy, "against": against, "distribution": name}
        | paired_difference(simulations[strategy, name], simulations[against, name], is_exact=name in exact)
        for (strategy, name), (against, other) in itertools.permutations(simulations, 2)
        if name == other
    ]
    return pd.DataFrame(rows, columns=["strategy", "against", "distribution", *PAIRED])


def paired_differences(tables: Mapping[str, pd.DataFrame], *, is_exact: bool) -> pd.DataFrame:
    """Each plan's cost less that of each earlier one."""
    return pd.DataFrame(
        {"plan": plan, "against": against} | paired_difference(table, earlier, is_exact=is_exact)
        for (against, earlier), (plan, table) in itertools.combinations(tables.items(), 2)
    )


def paired_difference(table: pd.DataFrame, against: pd.DataFrame, *, is_exact: bool) -> dict[str, Any]:
    """Infinite if one of the plans cannot be operated in some scenario, and unknown if that holds for both."""
    figures: list[float] = []
    for count_penalty in (False, True):
        difference = total_cost(table, count_penalty=count_penalty) - total_cost(against, count_penalty=count_penalty)
        centre = mean(difference, table.probability)
        figures += [centre, 0.0 if is_exact and np.isfinite(centre) else half_width(difference)]
    return {"scenarios": int((table.feasible & against.feasible).sum()), **dict(zip(PAIRED, figures, strict=True))}

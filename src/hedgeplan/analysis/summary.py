"""Statistics of simulations, and paired differences between strategies."""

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
CONFIDENCE = 0.95
QUANTILES = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_NOISE = 1e-12

Simulations = Mapping[tuple[str, str], pd.DataFrame]
"""By strategy and distribution."""


def without_noise(values: ArrayLike, size: ArrayLike) -> Any:
    """Zero where they are only the rounding error of numbers of that size."""
    return np.where(np.abs(values) <= _NOISE * np.abs(size), 0.0, values)[()]


def half_width(values: pd.Series, confidence: float = CONFIDENCE) -> float:
    """Of the two-sided confidence interval for the mean of independent draws."""
    return margin(values, (1 + confidence) / 2)


def margin(values: pd.Series, confidence: float) -> float:
    """From the mean of independent draws to its one-sided confidence limit."""
    count = values.count()
    if count < 2 or np.isinf(values).any():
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
    """Costs leave out the committed cost and the penalty, and cover the scenarios that are feasible."""
    feasible, p = table[table.feasible], table.probability
    costs = {
        "investment": feasible.investment_cost - feasible.committed_cost,
        "operation": feasible.operation_cost,
        "total": total_cost(feasible),
    }
    row: dict[str, float] = {"samples": len(table)}
    for name, values in costs.items():
        row[f"{name}_mean"] = centre = mean(values, p)
        row[f"{name}_std"] = mean((values - centre) ** 2, p) ** 0.5 if is_exact else values.std()
    short = feasible[feasible.short]
    return {
        **row,
        "total_half_width": 0.0 if is_exact else half_width(costs["total"]),
        "penalty_mean": mean(feasible.penalty_cost, p),
        "committed_mean": mean(feasible.committed_cost, p),
        "shortage_rate": mean(table.short, p),
        "shortage_when_short": mean(short.shortage, p) if len(short) else 0.0,
        "shortage_share_when_short": mean(short.shortage_share, p) if len(short) else 0.0,
        "infeasible": len(table) - len(feasible),
        **{f"{name}_mean": mean(feasible[name], p) for name in indicators},
        **{f"{name}_rate": mean(feasible[name], p) for name in table if name.endswith(EXCEEDED)},
    }


def cost_figures(table: pd.DataFrame, *, count_penalty: bool, is_exact: bool) -> dict[str, float]:
    """The `spread` of the cost that a study judges a plan by, over the scenarios in which it can be operated."""
    costs = total_cost(table) + (table.penalty_cost if count_penalty else 0.0)
    return spread(costs.where(table.feasible), table.probability, is_exact=is_exact)


def spread(values: pd.Series, probabilities: pd.Series, *, is_exact: bool) -> dict[str, float]:
    """The `mean`, the `half_width` of its interval, the `std` and the `QUANTILES`."""
    centre = mean(values, probabilities)
    std = mean((values - centre) ** 2, probabilities) ** 0.5 if is_exact else values.std()
    levels = quantiles(values.to_numpy(float)[:, None], probabilities.to_numpy(), list(QUANTILES.values()))
    return {
        "mean": centre,
        "half_width": 0.0 if is_exact else float(without_noise(half_width(values), centre)),
        "std": float(without_noise(std, centre)),
        **dict(zip(QUANTILES, levels[:, 0].tolist(), strict=True)),
    }


def mean(values: pd.Series, probabilities: pd.Series) -> float:
    """Over the scenarios that have a value."""
    known = values.dropna()
    weights = probabilities[known.index]
    return float((known * weights).sum() / weights.sum()) if weights.any() else np.nan


def quantiles(values: Floats, probabilities: Floats, levels: Sequence[float]) -> Floats:
    """A row per level. Each column counts the scenarios in which it has a finite value."""
    weights = np.isfinite(values) * probabilities[:, None]
    order = np.argsort(np.where(weights > 0, values, np.inf), axis=0)
    below, columns = np.take_along_axis(weights, order, axis=0).cumsum(axis=0), np.arange(values.shape[1])
    rows = [order[(below >= (level - _NOISE) * below[-1]).argmax(axis=0), columns] for level in levels]
    return np.where(below[-1] > 0, values[rows, columns], np.nan)


def units(of_simulation: Mapping[str, str]) -> dict[str, str]:
    costs = [f"{name}_{kind}" for name in ("investment", "operation", "total") for kind in ("mean", "std")]
    costs += ["total_half_width", "committed_mean", "penalty_mean", "difference_mean", "half_width"]
    return {
        **{f"{name}_mean": unit for name, unit in of_simulation.items()},
        **dict.fromkeys(costs, of_simulation["operation_cost"]),
        "shortage_when_short": of_simulation["shortage"],
    }


def differences(simulations: Simulations, exact: Collection[str] = ()) -> pd.DataFrame:
    """Total cost of `strategy` less that of `against`. Shared scenarios make this far sharper than two means."""
    totals = {key: total_cost(table) for key, table in simulations.items()}
    rows = []
    for (strategy, distribution), (against, other) in itertools.permutations(simulations, 2):
        if distribution == other:
            difference = totals[strategy, distribution] - totals[against, distribution]
            error = 0.0 if distribution in exact else half_width(difference)
            rows.append(
                (strategy, against, distribution, mean(difference, simulations[against, other].probability), error)
            )
    return pd.DataFrame(rows, columns=["strategy", "against", "distribution", "difference_mean", "half_width"])


def paired_differences(tables: Mapping[str, pd.DataFrame], *, is_exact: bool) -> pd.DataFrame:
    """Each plan's total cost less that of each earlier one, over the scenarios in which both can be operated."""
    rows = []
    for (against, earlier), (plan, table) in itertools.combinations(tables.items(), 2):
        difference = total_cost(table) - total_cost(earlier)
        with_penalty = difference + table.penalty_cost - earlier.penalty_cost
        rows.append(
            {
                "plan": plan,
                "against": against,
                "scenarios": difference.count(),
                "difference_mean": mean(difference, table.probability),
                "half_width": 0.0 if is_exact else half_width(difference),
                "with_penalty_mean": mean(with_penalty, table.probability),
                "with_penalty_half_width": 0.0 if is_exact else half_width(with_penalty),
            }
        )
    return pd.DataFrame(rows)


def paired_difference(table: pd.DataFrame, against: pd.DataFrame, *, is_exact: bool) -> dict[str, float]:
    row = paired_differences({"against": against, "plan": table}, is_exact=is_exact).to_dict("records")[0]
    return {name: value for name, value in row.items() if name not in ("plan", "against")}


def total_cost(table: pd.DataFrame) -> pd.Series:
    return table.investment_cost - table.committed_cost + table.operation_cost

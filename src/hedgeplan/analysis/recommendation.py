"""Which plan to take: the least worst regret over the test distributions, among plans that are seldom short.

The choice favours a plan that was lucky in the scenarios that it was chosen on. So it is made on one
half of each simulation, and all that is reported is measured on the other.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import CONFIDENCE, Simulations, statistics, total_cost, without_noise
from hedgeplan.arrays import Bools, Floats
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.sampling import random_stream

_RESAMPLES = 1000
_AT_ONCE = 50
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class _Test:
    """Some scenarios of one distribution: a row for each, and a column per strategy."""

    tables: list[pd.DataFrame]
    costs: Floats
    """NaN where the plan cannot be operated."""
    is_exact: bool

    @property
    def probabilities(self) -> Floats:
        return self.tables[0].probability.to_numpy()

    @property
    def shortage_rates(self) -> Floats:
        return np.array([np.average(table.short, weights=self.probabilities) for table in self.tables])

    def regrets(self, rivals: Bools, weights: Floats) -> Floats:
        """A row for each row of `weights`: mean cost above the best rival's.

        Only scenarios that every rival can operate count, or a plan would gain by failing in the dear ones.
        """
        shared = np.isfinite(self.costs[:, rivals]).all(axis=1, keepdims=True)
        excess = np.where(shared, self.costs - self.costs[:, [rivals.argmax()]], np.nan)
        known = np.isfinite(excess)
        with np.errstate(invalid="ignore"):
            means = (weights @ np.where(known, excess, 0.0)) / (weights @ known)
        return means - means[:, rivals].min(axis=1, keepdims=True)


def recommend(
    simulations: Simulations,
    max_shortage_rate: float,
    seed: int,
    *,
    exact: Collection[str] = (),
    count_penalty: bool = False,
) -> pd.DataFrame:
    """A row per strategy. A distribution in `exact` was simulated on all its scenarios, so it is not halved."""
    strategies = list(dict.fromkeys(strategy for strategy, _ in simulations))
    names = list(dict.fromkeys(name for _, name in simulations))

    def test(name: str, half: int) -> _Test:
        tables = [simulations[strategy, name] for strategy in strategies]
        if name not in exact and len(tables[0]) > 1:
            middle = len(tables[0]) // 2
            tables = [(table.iloc[:middle], table.iloc[middle:])[half] for table in tables]
        if count_penalty:
            tables = [table.assign(operation_cost=table.operation_cost + table.penalty_cost) for table in tables]
        return _Test(tables, np.column_stack([total_cost(table) for table in tables]), name in exact)

    choosing, reporting = ([test(name, half) for name in names] for half in (0, 1))
    choice_rate = np.max([t.shortage_rates for t in choosing], axis=0)
    eligible = choice_rate <= max_shortage_rate + _ROUNDING
    rivals = eligible if eligible.any() else np.ones_like(eligible)
    choice_regret = _regrets(choosing, rivals).max(axis=0)
    chosen = int(np.lexsort((choice_rate, choice_regret, ~rivals))[0])
    recommended = eligible & (np.arange(len(strategies)) == chosen)

    regrets, resampled = _regrets(reporting, rivals), _resampled_scores(reporting, rivals, seed)
    tails = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
    low, high = np.quantile(resampled, tails, axis=0)
    least_lead = np.quantile(resampled - resampled[:, [chosen]], tails[0], axis=0)
    first = reporting[0]
    spreads = pd.DataFrame([statistics(table, (), is_exact=first.is_exact) for table in first.tables])
    over_cheapest = _regrets([first], np.isfinite(first.costs).all(axis=0) | rivals)[0]
    size = np.nan_to_num(spreads.total_mean.abs().max())
    return pd.DataFrame(
        {
            "strategy": strategies,
            "recommended": recommended,
            "eligible": eligible,
            "tied": eligible & ~recommended & ~(least_lead > _ROUNDING * size),
            "worst_regret": without_noise(regrets.max(axis=0), size),
            "worst_regret_half_width": without_noise((high - low) / 2, size),
            "worst_distribution": [names[k] for k in regrets.argmax(axis=0)],
            "shortage_rate": np.max([t.shortage_rates for t in reporting], axis=0),
            "total_mean": spreads.total_mean,
            "total_std": without_noise(spreads.total_std, size),
            "over_cheapest": without_noise(over_cheapest, size),
            "cheapest": strategies[int(np.where(over_cheapest >= 0, over_cheapest, np.inf).argmin())],
            "choice_regret": choice_regret,
            "choice_shortage_rate": choice_rate,
        }
    )


def plan_shifts(problem: TwoStageProblem, plans: Mapping[str, Floats], family: Mapping[str, str]) -> pd.DataFrame:
    """The most investment that moves between a plan and another of its family, which differs in its reference.

    An empty family marks a plan that uses no distribution. The share is of what both plans are free to invest.
    """
    first = problem.first_stage
    unit_costs, base = np.abs(first.cost @ problem.nominal_features), np.clip(0.0, first.lower, first.upper)
    rows = []
    for name, x in plans.items():
        others = [plans[other] for other in plans if other != name and family[other] == family[name] != ""]
        if not others:
            rows.append((name, *[np.nan if family[name] else 0.0] * 2))
            continue
        furthest = max(others, key=lambda y: float(unit_costs @ np.abs(x - y)))
        moved = unit_costs @ np.abs(x - furthest)
        invested = unit_costs @ (np.abs(x - base) + np.abs(furthest - base))
        rows.append((name, moved, moved / invested if invested else 0.0))
    return pd.DataFrame(rows, columns=["strategy", "plan_shift", "plan_shift_share"])


def units(cost: str) -> dict[str, str]:
    regrets = ["worst_regret", "worst_regret_half_width", "choice_regret"]
    return dict.fromkeys([*regrets, "total_mean", "total_std", "over_cheapest", "plan_shift"], cost)


def _regrets(tests: Sequence[_Test], rivals: Bools) -> Floats:
    """A row per distribution."""
    return np.vstack([test.regrets(rivals, test.probabilities[None, :]) for test in tests])


def _resampled_scores(tests: Sequence[_Test], rivals: Bools, seed: int) -> Floats:
    """A Bayesian bootstrap. Distributions transform the same random numbers, so they are resampled together."""
    rng, count = random_stream(seed, "recommendation"), max(len(test.costs) for test in tests)
    scores = []
    for _ in range(_RESAMPLES // _AT_ONCE):
        drawn = rng.exponential(size=(_AT_ONCE, count))
        weights = [np.tile(t.probabilities, (_AT_ONCE, 1)) if t.is_exact else drawn[:, : len(t.costs)] for t in tests]
        scores.append(np.max([test.regrets(rivals, w) for test, w in zip(tests, weights, strict=True)], axis=0))
    return np.vstack(scores)

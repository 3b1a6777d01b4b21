"""Which plan to take: the least worst regret over the test distributions, among plans that are seldom short.

The choice favours a plan that was lucky in the scenarios that it was chosen on. With `held_out` it is made on one
half of each simulation, and checked on the other. What a reader is told, the headline, is measured on both.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import (
    CONFIDENCE,
    Simulations,
    cost_figures,
    mean,
    statistics,
    total_cost,
    without_noise,
)
from hedgeplan.arrays import Bools, Floats
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.sampling import random_stream

EMISSIONS = "emissions"
"""The indicator that is a headline figure, if the model has it."""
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

    @classmethod
    def of(cls, tables: list[pd.DataFrame], *, is_exact: bool, count_penalty: bool) -> "_Test":
        if count_penalty:
            tables = [table.assign(operation_cost=table.operation_cost + table.penalty_cost) for table in tables]
        return cls(tables, np.column_stack([total_cost(table) for table in tables]), is_exact)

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
    held_out: bool = True,
) -> pd.DataFrame:
    """A row per strategy. A distribution in `exact` was simulated on all its scenarios, so it is not halved."""
    strategies = list(dict.fromkeys(strategy for strategy, _ in simulations))
    names = list(dict.fromkeys(name for _, name in simulations))

    def test(name: str, half: int) -> _Test:
        tables = [simulations[strategy, name] for strategy in strategies]
        if held_out and name not in exact and len(tables[0]) > 1:
            middle = len(tables[0]) // 2
            tables = [(table.iloc[:middle], table.iloc[middle:])[half] for table in tables]
        return _Test.of(tables, is_exact=name in exact, count_penalty=count_penalty)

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
    choice = pd.DataFrame(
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
    return with_headline(choice, simulations, exact=exact, count_penalty=count_penalty)


def with_headline(
    choice: pd.DataFrame, simulations: Simulations, *, exact: Collection[str], count_penalty: bool
) -> pd.DataFrame:
    """Adds the figures that the terminal, the page and the workbook lead with. They are on all scenarios.

    Costs and emissions are under the first distribution, and risk and regret under the least favourable.
    """
    names = list(dict.fromkeys(name for _, name in simulations))
    tables = {name: [simulations[strategy, name] for strategy in choice.strategy] for name in names}
    rivals = choice.eligible.to_numpy() | ~choice.eligible.any()

    def tests(*, count_penalty: bool) -> list[_Test]:
        return [_Test.of(tables[name], is_exact=name in exact, count_penalty=count_penalty) for name in names]

    judged, first = tests(count_penalty=count_penalty), tables[names[0]]
    costs = pd.DataFrame([cost_figures(t, count_penalty=count_penalty, is_exact=names[0] in exact) for t in first])
    rates, size = np.array([test.shortage_rates for test in judged]), np.nan_to_num(costs["mean"].abs().max())
    regrets = _regrets(judged, rivals)
    emitted = next((column for column in first[0] if column.casefold() == EMISSIONS), None)
    figures = {
        "expected_cost": costs["mean"],
        "expected_cost_half_width": costs.half_width,
        "cost_p5": costs.p5,
        "cost_p95": costs.p95,
        "shortage_risk": rates.max(axis=0),
        "shortage_distribution": [names[k] for k in rates.argmax(axis=0)],
        "regret": without_noise(regrets.max(axis=0), size),
        "regret_distribution": [names[k] for k in regrets.argmax(axis=0)],
        "regret_with_penalty": without_noise(_regrets(tests(count_penalty=True), rivals).max(axis=0), size),
        "emissions": [mean(table[emitted], table.probability) if emitted else np.nan for table in first],
    }
    return choice.join(pd.DataFrame(figures).set_axis(choice.index))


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


def units(problem: TwoStageProblem) -> dict[str, str]:
    regrets = ["regret", "regret_with_penalty", "worst_regret", "worst_regret_half_width", "choice_regret"]
    costs = ["expected_cost", "expected_cost_half_width", "cost_p5", "cost_p95", "total_mean", "total_std"]
    emitted = {own.name.casefold(): own.unit for own in problem.indicators if own.name.casefold() == EMISSIONS}
    return dict.fromkeys([*regrets, *costs, "over_cheapest", "plan_shift"], problem.units.get("cost", "")) | emitted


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

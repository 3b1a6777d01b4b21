"""Which plan to take: that of least worst regret, among those that are seldom short and can always be operated.

The choice favours a plan that was lucky in the scenarios that it was chosen on. With `held_out` it is made on one
half of each simulation, and checked on the other. What a reader is told, the headline, is measured on both.

Among the plans that are tied with the best, the one that is short least is taken, and then the simplest.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hedgeplan.analysis.summary import CONFIDENCE, EMISSIONS, Simulations, cost_figures, mean, total_cost, without_noise
from hedgeplan.arrays import Bools, Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.demand import HOURS_SHORT
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.sampling import random_stream

_RESAMPLES = 1000
_AT_ONCE = 50
_ROUNDING = 1e-9
_EXACT = SolveOptions(gap=0.0)
CLOSE = 0.005
"""A plan that is dearer by more than this share is not tied, however wide the interval is."""
_AS_SHORT = 1.1
"""Unserved amounts within this factor are alike."""
YEAR = "network"
"""The column of a test on unseen years that names the year."""


class TieBreak(StrEnum):
    """What chose the recommended plan among those that are tied. Studies are stored with these values."""

    NONE = ""
    SHORTAGE = "shortage"
    SIMPLICITY = "simplicity"


@dataclass(frozen=True, eq=False)
class _Test:
    """Some scenarios of one distribution: a row for each, and a column per strategy."""

    probabilities: Floats
    costs: Floats
    """Infinite where the plan cannot be operated."""
    shortage_rates: Floats
    shortages: Floats
    is_exact: bool
    years: Floats | None
    """If the years are a sample of those to come: that of each row."""

    @classmethod
    def of(cls, tables: list[pd.DataFrame], *, is_exact: bool, count_penalty: bool, by_year: bool = False) -> "_Test":
        p = tables[0].probability.to_numpy()
        costs = np.column_stack([total_cost(table, count_penalty=count_penalty) for table in tables])
        rates, amounts = (np.array([mean(t[name], t.probability) for t in tables]) for name in ("short", "shortage"))
        return cls(
            p[p > 0], costs[p > 0], rates, amounts, is_exact, tables[0][YEAR].to_numpy()[p > 0] if by_year else None
        )

    @property
    def operable(self) -> Bools:
        return np.isfinite(self.costs.sum(axis=0))

    def regrets(self, rivals: Bools, weights: Floats) -> Floats:
        """A row for each row of `weights`: mean cost above the best rival's."""
        costs = np.where(self.operable, self.costs, 0.0)
        excess = costs - costs[:, [(rivals & self.operable).argmax()]]  # So that equal plans tie exactly.
        means = np.where(self.operable, weights @ excess / weights.sum(axis=1, keepdims=True), np.inf)
        return means - np.nan_to_num(means[:, rivals].min(axis=1, keepdims=True), posinf=0.0)


def recommend(
    simulations: Simulations,
    max_shortage_rate: float,
    seed: int,
    *,
    exact: Collection[str] = (),
    count_penalty: bool = True,
    held_out: bool = False,
    by_year: bool = False,
    solver: SolveOptions = _EXACT,
    simplest_first: Sequence[str] = (),
    allowed: Collection[str] | None = None,
) -> pd.DataFrame:
    """A row per strategy. A distribution in `exact` was simulated on all its scenarios, so it is not halved.

    With `by_year`, each scenario was met by a plan that had not seen its year, and the years are the sample.
    """
    strategies = list(dict.fromkeys(strategy for strategy, _ in simulations))
    names = list(dict.fromkeys(name for _, name in simulations))

    def tables(name: str, half: int) -> list[pd.DataFrame]:
        whole = [simulations[strategy, name] for strategy in strategies]
        middle = len(whole[0]) // 2 if held_out and name not in exact else 0
        return [(table.iloc[:middle], table.iloc[middle:])[half] for table in whole] if middle else whole

    choosing, reporting = (
        [
            _Test.of(tables(name, half), is_exact=name in exact, count_penalty=count_penalty, by_year=by_year)
            for name in names
        ]
        for half in (0, 1)
    )
    choice_rate = np.max([t.shortage_rates for t in choosing], axis=0)
    operable = np.all([t.operable for t in (*choosing, *reporting)], axis=0)
    eligible = operable & (choice_rate <= max_shortage_rate + _ROUNDING)
    eligible &= np.isin(strategies, list(strategies if allowed is None else allowed))
    rivals = eligible if eligible.any() else np.ones_like(eligible)
    choice_regret = _regrets(choosing, rivals).max(axis=0)
    best = int(np.lexsort((choice_rate, choice_regret, ~rivals))[0])
    spread = _Spread(choosing, rivals, seed)
    tied = eligible & spread.tied_with(best, solver)
    order = [*simplest_first, *strategies]
    chosen, tie_break = _among_tied(tied, choosing, [order.index(name) for name in strategies], best)
    recommended = eligible & (np.arange(len(strategies)) == chosen)
    if held_out:
        spread = _Spread(reporting, rivals, seed)
        tied |= eligible & spread.tied_with(chosen, solver)

    regrets = _regrets(reporting, rivals)
    costs = _cost_figures(tables(names[0], 1), is_exact=names[0] in exact, count_penalty=count_penalty)
    over_cheapest, size = _regrets(reporting[:1], np.ones_like(rivals))[0], _size(costs["mean"])
    choice = pd.DataFrame(
        {
            "strategy": strategies,
            "recommended": recommended,
            "eligible": eligible,
            "tied": tied & ~recommended,
            "tie_break": np.where(recommended, tie_break.value, ""),
            "worst_regret": without_noise(regrets.max(axis=0), size),
            "worst_regret_half_width": without_noise(spread.half_widths, size),
            "worst_distribution": [names[k] for k in regrets.argmax(axis=0)],
            "shortage_rate": np.max([t.shortage_rates for t in reporting], axis=0),
            "total_mean": costs["mean"],
            "total_std": without_noise(costs["std"], size),
            "over_cheapest": without_noise(over_cheapest, size),
            "cheapest": strategies[int(over_cheapest.argmin())],
            "choice_regret": choice_regret,
            "choice_shortage_rate": choice_rate,
        }
    )
    return with_headline(choice, simulations, exact=exact, count_penalty=count_penalty, by_year=by_year)


def with_headline(
    choice: pd.DataFrame,
    simulations: Simulations,
    *,
    exact: Collection[str],
    count_penalty: bool,
    by_year: bool = False,
) -> pd.DataFrame:
    """Adds the figures that the terminal, the page and the workbook lead with. They are on all scenarios.

    Costs and emissions are under the first distribution, and risk and regret under the least favourable.
    """
    names = list(dict.fromkeys(name for _, name in simulations))
    tables = {name: [simulations[strategy, name] for strategy in choice.strategy] for name in names}
    rivals = choice.eligible.to_numpy() | ~choice.eligible.any()

    def tests(*, count_penalty: bool) -> list[_Test]:
        return [
            _Test.of(tables[name], is_exact=name in exact, count_penalty=count_penalty, by_year=by_year)
            for name in names
        ]

    judged, first = tests(count_penalty=count_penalty), tables[names[0]]
    costs = _cost_figures(first, is_exact=names[0] in exact, count_penalty=count_penalty)
    rates, size = np.array([test.shortage_rates for test in judged]), _size(costs["mean"])
    regrets = _regrets(judged, rivals)
    emitted = next((column for column in first[0] if column.casefold() == EMISSIONS), None)
    figures = {
        "expected_cost": costs["mean"],
        "expected_cost_half_width": without_noise(_half_widths_by_year(judged[0]), size)
        if by_year
        else costs.half_width,
        "cost_p5": costs.p5,
        "cost_p95": costs.p95,
        "shortage_risk": rates.max(axis=0),
        "shortage_distribution": [names[k] for k in rates.argmax(axis=0)],
        "regret": without_noise(regrets.max(axis=0), size),
        "regret_distribution": [names[k] for k in regrets.argmax(axis=0)],
        "regret_with_penalty": without_noise(_regrets(tests(count_penalty=True), rivals).max(axis=0), size),
        "emissions": [mean(table[emitted], table.probability) if emitted else np.nan for table in first],
    }
    if HOURS_SHORT in first[0]:
        figures[HOURS_SHORT] = [mean(table[HOURS_SHORT], table.probability) for table in first]
    return choice.join(pd.DataFrame(figures).set_axis(choice.index))


def plan_shifts(problem: TwoStageProblem, plans: Mapping[str, Floats], family: Mapping[str, str]) -> pd.DataFrame:
    """The most investment that moves between a plan and another of its family, which differs in its reference.

    An empty family marks a plan that uses no distribution. The share is of what both plans are free to invest.
    """
    first = problem.first_stage
    unit_costs, base = problem.unit_costs, np.clip(0.0, first.lower, first.upper)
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
    hours = dict.fromkeys([HOURS_SHORT, f"seen_{HOURS_SHORT}"], "h")
    emitted = {i.name.casefold(): i.unit for i in problem.indicators if i.name.casefold() == EMISSIONS}
    return (
        dict.fromkeys([*regrets, *costs, "over_cheapest", "plan_shift", "seen_cost"], problem.units.get("cost", ""))
        | emitted
        | hours
    )


def _cost_figures(tables: list[pd.DataFrame], *, is_exact: bool, count_penalty: bool) -> pd.DataFrame:
    return pd.DataFrame([cost_figures(table, count_penalty=count_penalty, is_exact=is_exact) for table in tables])


def _size(costs: pd.Series) -> float:
    """The greatest that is finite."""
    return float(np.nan_to_num(costs.abs(), posinf=0.0).max())


def _regrets(tests: Sequence[_Test], rivals: Bools) -> Floats:
    """A row per distribution."""
    return np.vstack([test.regrets(rivals, test.probabilities[None, :]) for test in tests])


class _Spread:
    """How the worst regrets would vary with the sample: by a jackknife over the years, or else a bootstrap."""

    def __init__(self, tests: Sequence[_Test], rivals: Bools, seed: int) -> None:
        self._by_year, self._first = tests[0].years is not None, tests[0]
        self._scores = _regrets(tests, rivals).max(axis=0)
        others = _scores_without_each_year(tests, rivals) if self._by_year else _resampled_scores(tests, rivals, seed)
        self._others = np.where(np.isinf(others), np.nan, others)  # An infinite regret has no interval.

    @property
    def half_widths(self) -> Floats:
        low, high = self._interval(self._scores, self._others)
        return (high - low) / 2

    def tied_with(self, best: int, solver: SolveOptions) -> Bools:
        """Within the solver's gap, or within both the interval of the difference and `CLOSE`."""
        size = abs(float(np.nan_to_num(np.average(self._first.costs[:, best], weights=self._first.probabilities))))
        with np.errstate(invalid="ignore"):
            excess = self._scores - self._scores[best]
            least = self._interval(excess, self._others - self._others[:, [best]])[0]
        noise = _ROUNDING * size
        return (excess <= solver.tolerance(size) + noise) | ((least <= noise) & (excess <= CLOSE * size))

    def _interval(self, centre: Floats, others: Floats) -> Floats:
        if not self._by_year:
            return np.quantile(others, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
        return centre + np.array([[-1.0], [1.0]]) * _jackknife_half_width(others)


def _among_tied(tied: Bools, tests: Sequence[_Test], places: Sequence[int], best: int) -> tuple[int, TieBreak]:
    """`places` are in the order from the simplest."""
    if tied.sum() < 2:
        return best, TieBreak.NONE
    rates, amounts = np.max([(test.shortage_rates, test.shortages) for test in tests], axis=0)
    safest = tied & (rates <= rates[tied].min() + _ROUNDING)
    safest &= (rates == 0) | ~(amounts > _AS_SHORT * amounts[safest].min())
    chosen = min(np.flatnonzero(safest).tolist(), key=places.__getitem__)
    return int(chosen), TieBreak.SIMPLICITY if safest.sum() > 1 else TieBreak.SHORTAGE


def _without_each_year(test: _Test, years: Collection[str]) -> Floats:
    """A row of weights for each. A test that has no other year keeps its own."""
    weights = np.array([test.probabilities * (test.years != year) for year in years])
    return np.where(weights.any(axis=1, keepdims=True), weights, test.probabilities)


def _scores_without_each_year(tests: Sequence[_Test], rivals: Bools) -> Floats:
    years = dict.fromkeys(year for test in tests if test.years is not None for year in test.years)
    return np.max([test.regrets(rivals, _without_each_year(test, years)) for test in tests], axis=0)


def _jackknife_half_width(estimates: Floats) -> Floats:
    """Each row leaves out one year. For a mean of equally likely years this is Student's interval."""
    count = len(estimates)
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * np.sqrt((count - 1) * estimates.var(axis=0))


def _half_widths_by_year(test: _Test) -> Floats:
    weights = _without_each_year(test, dict.fromkeys(() if test.years is None else test.years))
    return _jackknife_half_width(weights @ np.where(test.operable, test.costs, np.nan) / weights.sum(axis=1)[:, None])


def _resampled_scores(tests: Sequence[_Test], rivals: Bools, seed: int) -> Floats:
    """A Bayesian bootstrap. Distributions transform the same random numbers, so they are resampled together."""
    rng, count = random_stream(seed, "recommendation"), max(len(test.costs) for test in tests)
    scores = []
    for _ in range(_RESAMPLES // _AT_ONCE):
        drawn = rng.exponential(size=(_AT_ONCE, count))
        weights = [np.tile(t.probabilities, (_AT_ONCE, 1)) if t.is_exact else drawn[:, : len(t.costs)] for t in tests]
        scores.append(np.max([test.regrets(rivals, w) for test, w in zip(tests, weights, strict=True)], axis=0))
    return np.vstack(scores)

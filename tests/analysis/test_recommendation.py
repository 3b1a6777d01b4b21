from functools import partial

import numpy as np
import pandas as pd
import pytest
from random_problems import RandomProblem
from scipy import stats

from hedgeplan.analysis import recommendation
from hedgeplan.analysis.recommendation import plan_shifts
from hedgeplan.analysis.summary import cost_figures, summarise
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.report.advice import Advice
from hedgeplan.report.headline import Footing

AS_IN_THE_PAPER = {"count_penalty": False, "held_out": True}
recommend = partial(recommendation.recommend, **AS_IN_THE_PAPER)
COUNT = 400
NOISE = np.random.default_rng(0).normal(0, 50, COUNT)


def simulation(costs, short=0.0, probability=None):
    """Every 1 / `short`-th scenario is short, at a penalty of 1,000."""
    costs = np.asarray(costs, dtype=float)
    is_short = (np.arange(len(costs)) % round(1 / short) == 0) if short else np.isnan(costs)
    zeros = dict.fromkeys(["investment_cost", "committed_cost", "shortage", "shortage_share"], 0.0)
    table = pd.DataFrame({"operation_cost": costs, **zeros, "short": is_short, "feasible": ~np.isnan(costs)})
    return table.assign(penalty_cost=1000.0 * is_short, probability=probability or 1 / len(costs))


def study(**means):
    """For each strategy its mean under calm and under crisis, and perhaps its shortage rate."""
    return {
        (name, distribution): simulation(NOISE + figures[k], *figures[2:])
        for name, figures in means.items()
        for k, distribution in enumerate(["calm", "crisis"])
    }


def words(table, limit=0.05, distributions=("calm", "crisis"), **footing):
    advice = Advice(
        table.assign(plan_shift_share=0.0), Footing(distributions, limit, "EUR", **AS_IN_THE_PAPER | footing)
    )
    return " ".join(advice.in_full(dict.fromkeys(table.strategy, "hedges"), {"calm": "nothing moves."}))


def test_the_least_worst_regret_among_the_reliable_plans_is_chosen():
    simulations = study(gambler=(100, 300), hedge=(120, 230), fortress=(190, 200), fragile=(10, 10, 0.5))
    table = recommend(simulations, 0.05, seed=1)

    assert table.worst_regret.tolist() == pytest.approx([100, 30, 90, -90])
    assert table.worst_distribution.tolist() == ["crisis", "crisis", "calm", "calm"]
    assert table.strategy[table.recommended].tolist() == ["hedge"]
    assert (table.cheapest[1], table.over_cheapest[1]) == ("fragile", pytest.approx(110))
    assert not table.tied.any()
    assert all(part in words(table) for part in ["Take hedge", "at most 30 EUR", "fragile (50%)"])
    assert "In the calm futures, nothing moves." in words(table)
    assert recommend(simulations, 1, seed=1).recommended.tolist() == [False, False, False, True]
    assert recommend(simulations, 1, seed=1, count_penalty=True).recommended[1]


def test_no_plan_within_the_limit_is_no_recommendation():
    table = recommend(study(a=(1, 1, 0.5), b=(2, 2, 0.1)), 0.05, seed=1)
    assert not (table.recommended | table.tied | table.eligible).any()
    assert words(table).startswith("No plan can be recommended")
    assert "b comes closest, at 10%" in words(table)


def test_luck_in_the_first_half_decides_the_choice_but_not_the_figures():
    lucky = NOISE + np.where(np.arange(COUNT) < COUNT / 2, -5, 20)
    table = recommend({("lucky", "d"): simulation(lucky), ("plain", "d"): simulation(NOISE)}, 0, seed=1)
    assert table[["recommended", "tied"]].values.tolist() == [[True, False], [False, True]]
    assert (table.choice_regret.tolist(), table.worst_regret.tolist()) == (
        pytest.approx([0, 5]),
        pytest.approx([20, 0]),
    )


@pytest.mark.parametrize(
    ("later", "said"), [(-15, "b, would cost 10 EUR more"), (5, "b, has the same"), (25, "b, would cost 10 EUR less")]
)
def test_the_advice_says_when_the_whole_test_disagrees_with_the_choice(later, said):
    costs = NOISE + np.where(np.arange(COUNT) < COUNT / 2, -5, later)
    table = recommend({("a", "d"): simulation(costs), ("b", "d"): simulation(NOISE)}, 0, seed=1)
    assert said in words(table, 0, ["d"])
    assert ("over all of them b does better" in words(table, 0, ["d"])) == (later == 25)


def test_a_choice_on_all_scenarios_is_the_best_plan_of_its_own_table():
    lucky = simulation(NOISE + np.where(np.arange(COUNT) < COUNT / 2, -5, 20))
    late = simulation(NOISE - 9).assign(short=np.arange(COUNT) >= COUNT - 24)
    simulations = {("lucky", "d"): lucky, ("plain", "d"): simulation(NOISE), ("late", "d"): late}
    halved, whole = (recommend(simulations, 0.05, seed=1, held_out=held_out) for held_out in (True, False))

    assert "Take late" in words(halved, 0.05, ["d"])
    assert "Take care: its risk of shortage is above your limit of 5%, at 6%" in words(halved, 0.05, ["d"])
    assert (whole.recommended.tolist(), whole.eligible.tolist()) == ([False, True, False], [True, True, False])
    assert whole.total_mean.tolist() == pytest.approx(whole.expected_cost.tolist())
    assert "Take care" not in words(whole, 0.05, ["d"], held_out=False)


def test_the_advice_says_what_the_runner_up_costs_and_gains_and_what_uncounted_shortage_hides():
    simulations = study(lean=(100, 100, 0.04), safe=(110, 110))
    uncounted = words(recommend(simulations, 0.05, seed=1))
    assert "The runner-up, safe, would cost 10 EUR more on average" in uncounted
    assert "It would lower the risk of shortage from 4% to 0%." in uncounted
    assert "If they did, safe would do better" in uncounted

    counted = words(recommend(simulations, 0.05, seed=1, count_penalty=True), count_penalty=True)
    assert counted.startswith("Take safe")
    assert "The runner-up, lean, would cost 30 EUR more on average" in counted
    assert "Take care" not in counted


def test_a_rate_that_differs_from_the_headline_is_named_only_where_it_decided():
    early = simulation(NOISE).assign(short=np.arange(COUNT) < 16)
    table = recommend({("early", "d"): early, ("plain", "d"): simulation(NOISE + 1)}, 0.05, seed=1)
    assert "early (4%, but 8% in the half of the futures that the choice was made on)" in words(table, 0.05, ["d"])


def test_ties_follow_the_paired_error():
    def ties(lead):
        tables = (np.random.default_rng(seed).normal(lead, 10, COUNT) + NOISE + 10_000 for seed in range(1, 41))
        pairs = ({("a", "d"): simulation(NOISE + 10_000), ("b", "d"): simulation(costs)} for costs in tables)
        return np.mean([recommend(pair, 0, seed=1).tied.any() for pair in pairs])

    error = 10 / np.sqrt(COUNT / 2)
    assert (ties(0), ties(2 * error), ties(6 * error)) == (
        pytest.approx(0.97, abs=0.08),
        pytest.approx(0.5, abs=0.2),
        0,
    )


def by_year(**plans):
    """Each has its costs in four years, and perhaps the amounts that it is short by."""
    tables = {}
    for name, (costs, shortages) in plans.items():
        table = simulation(costs).assign(network=list("abcd"), shortage=shortages)
        tables[name, "d"] = table.assign(short=table.shortage > 0)
    order = ["plain", "hedged"]
    return recommend(
        tables, 1, 1, exact={"d"}, held_out=False, by_year=True, solver=SolveOptions(), simplest_first=order
    )


def test_noise_decides_nothing():
    years = np.array([1000.0, 1100, 900, 1000])
    within_gap = by_year(hedged=(years - 0.01, [0, 0, 0, 5]), plain=(years, [0, 0, 0, 5.01]))
    assert within_gap[["recommended", "tied", "tie_break"]].values.tolist() == [
        [False, True, ""],
        [True, False, "simplicity"],
    ]
    assert "It is tied with hedged" in words(within_gap, 1, ["d"])
    assert "Take care" not in words(within_gap, 1, ["d"])

    def choice(extra):
        table = by_year(hedged=(years + extra, 0), plain=(years, [0, 0, 0, 5]))
        return table.strategy[table.recommended].item(), bool(table.tied.any())

    assert choice([10, 10, 10, -18]) == ("hedged", True)
    assert choice([3, 3, 3, 3]) == ("plain", False), "It is close, but the test tells it apart."
    assert choice([100, 100, 100, -220]) == ("plain", False), "A wide interval must not tie a plan that is 2% dearer."


def test_a_plan_gains_nothing_by_failing_in_the_dear_scenarios():
    p = [0.5, 0.48, 0.02]
    simulations = {("a", "d"): simulation([10, 20, 5000], 0, p), ("b", "d"): simulation([11, 21, np.nan], 0, p)}
    table = recommend(simulations, 0.05, seed=1, exact={"d"})
    assert (table.recommended.tolist(), table.worst_regret.tolist()) == ([True, False], [0, np.inf])
    assert (table.shortage_rate.tolist(), table.worst_regret_half_width.max()) == ([0, 0.02], 0)


def test_a_whole_distribution_is_summarised_by_its_weights_without_error():
    (row,) = summarise({("a", "d"): simulation([0, 10], 0, [0.8, 0.2])}, [], exact={"d"}).itertuples()
    assert (row.total_mean, row.total_std, row.total_half_width) == pytest.approx((2, 4, 0))


def test_how_far_a_plan_moves_with_its_reference():
    random = RandomProblem(0)
    one, other = np.eye(len(random.c))[:2]
    plans = {"u": one, "l": other, "t": one, "alone": one, "nominal": one}
    shifts = plan_shifts(random.compiled, plans, {"u": "k", "l": "k", "t": "k", "alone": "own", "nominal": ""})
    assert shifts.plan_shift.tolist() == pytest.approx([random.c[:2].sum()] * 3 + [np.nan, 0], nan_ok=True)
    assert shifts.plan_shift_share[0] == 1


def test_the_cost_figures_are_numpys():
    table = simulation(NOISE).assign(investment_cost=30.0, committed_cost=10.0, penalty_cost=5.0)
    figures = cost_figures(table, count_penalty=True, is_exact=False)
    low, high = stats.t.interval(0.95, COUNT - 1, scale=stats.sem(NOISE))

    assert (figures["mean"], figures["std"]) == pytest.approx((NOISE.mean() + 25, NOISE.std(ddof=1)))
    assert figures["half_width"] == pytest.approx((high - low) / 2)
    assert [figures["p5"], figures["p95"]] == pytest.approx(np.sort(NOISE)[[19, 379]] + 25)
    assert cost_figures(table, count_penalty=False, is_exact=True)["mean"] == pytest.approx(NOISE.mean() + 20)


def test_the_headline_is_on_all_scenarios_and_the_least_favourable_distribution():
    simulations = study(a=(100, 300), b=(120, 230)) | {("a", "crisis"): simulation(NOISE + 300, 0.025)}
    a, b = recommend(simulations, 0.05, seed=1, count_penalty=True).itertuples()

    assert (a.expected_cost, b.expected_cost) == pytest.approx((NOISE.mean() + 100, NOISE.mean() + 120))
    assert (a.shortage_risk, a.shortage_distribution) == (pytest.approx(0.025), "crisis")
    assert (a.regret, b.regret) == pytest.approx((70 + 25, 20))

"""The margin, and the standard on hours of lost load."""

import numpy as np
import pandas as pd
import pytest
from small_networks import GAS, loaded, network

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.methods.harsher_years import least_cost_margin
from hedgeplan.report.headline import Footing
from hedgeplan.report.weather_advice import WeatherAdvice
from hedgeplan.workflow.study import Study


def solved(problem, method, **settings):
    config = hedgeplan.load_config(settings={key.replace("__", "."): value for key, value in settings.items()})
    return hedgeplan.solve(problem, method, config=config)


@pytest.fixture(scope="module")
def peaks():
    """Two years are alike, and the third has a peak that is a tenth higher."""
    return loaded([network(name, {"FR": [peak, 50]}) for name, peak in {"a": 100, "b": 100, "c": 110}.items()])


def test_a_margin_raises_all_demand(peaks):
    solution = solved(peaks, "margin", margin="5%")
    assert solution.plan == pytest.approx({GAS: 115.5})
    assert solution.objective == pytest.approx(11_550 + 1.05 * (310 / 3 + 50))
    with pytest.raises(InputError, match="'5' is no margin"):
        solved(peaks, "margin", margin=5)
    with pytest.raises(InputError, match="PyPSA networks"):
        solved("island", "margin", margin="5%")


def test_auto_covers_more_than_the_worst_fold_and_nothing_where_years_are_alike(peaks):
    solution = solved(peaks, "margin")
    assert 0.1 < solution.details["margin"] < 0.3
    assert solution.plan[GAS] == pytest.approx(110 * (1 + solution.details["margin"]))
    alike = hedgeplan.solve(peaks, "margin", scenarios=hedgeplan.simulate(peaks, solution)[["network"]][:2])
    assert (alike.details["margin"], alike.plan[GAS]) == (0, pytest.approx(100))


def test_a_study_says_so_if_its_model_cannot_take_the_margin_that_is_set():
    def left_out(**settings):
        return Study(hedgeplan.load_config(settings={"model": "island", **settings})).left_out.get("The margin plan")

    assert "no PyPSA network" in left_out(margin="5%")
    assert left_out() is None


@pytest.mark.parametrize(
    ("costs", "said"),
    [([8, 10], "it saves 2,"), ([8, np.inf], "since {plain} failed"), ([np.inf] * 2, "{hedged} and {plain} failed")],
)
def test_the_advice_gives_the_margin_in_full_and_only_a_saving_that_is_known(peaks, costs, said):
    table = pd.DataFrame({"strategy": ["hedged", "plain"], "expected_cost": costs, "seen_cost": [7, 6]})
    table, footing = table.assign(recommended=False, regret=0), Footing(["given"], 1, "", unseen_years=list("abc"))
    sentence, lost_load = WeatherAdvice(table, footing, peaks, {}, {}, {}, "plain", {"hedged": 0.125}).findings()
    assert "12.5% more demand" in sentence
    assert said in sentence
    assert "10,000" in lost_load


@pytest.mark.parametrize(("hours", "step", "is_said"), [(3, None, False), (24, None, True), (3, "1d", True)])
def test_the_advice_says_when_the_snapshots_of_its_plans_hide_day_and_night(hours, step, is_said):
    problem = loaded(network("a", {"FR": [100] * 16}, lost_load=1e3, hours=hours), pypsa__step=step)
    table = pd.DataFrame({"strategy": ["plain"], "recommended": False, "regret": 0})
    findings = WeatherAdvice(table, Footing(["given"], 1, ""), problem, {}, {}, {}, "plain", {}).findings()
    assert ["up to 24 hours" in sentence for sentence in findings] == [True] * is_said


@pytest.mark.parametrize("seed", range(5))
def test_the_margin_follows_how_lopsided_the_loss_is(seed):
    """Without blur it is the newsvendor's quantile of what the years need."""
    needs = np.sort(np.random.default_rng(seed).choice(np.arange(1, 60) / 200, 10, replace=False))

    def margin(loss, blur):
        curves = [np.array([(m, m + loss * max(need - m, 0)) for m in (need - 1, need, need + 1)]).T for need in needs]
        return least_cost_margin(np.ones(10), curves, 1e-12, blur)

    assert [margin(4, 0), margin(40, 0)] == pytest.approx([needs[7], needs[9]])
    assert margin(40, 0.5) > needs[9]
    assert margin(0.9, 0.5) == 0


@pytest.fixture(scope="module")
def apart():
    """Each country has gas of its own. At 11 a MWh, a MW pays once it is short for more than 10 hours."""
    n = network("a", {"FR": np.arange(81, 101), "DE": np.arange(31, 51)}, lost_load=11.5)
    n.links["p_nom"] = 0.0
    n.add("Generator", "DE gas", bus="DE bus", p_nom_extendable=True, capital_cost=100, marginal_cost=1)
    return loaded(n)


@pytest.mark.parametrize(("hours", "built"), [(3, [97, 47]), ({"de": 2}, [91, 48]), (0, [100, 50]), (12, [91, 41])])
def test_a_standard_leaves_the_highest_hours_unserved_where_it_applies(apart, hours, built):
    solution = solved(apart, None, reliability__max_hours=hours)
    assert list(solution.plan.values()) == pytest.approx(built)
    tested = hedgeplan.simulate(apart, solution).iloc[0]
    assert solution.details["hours_short"] == {"DE": 50 - built[1], "FR": 100 - built[0]}
    assert solution.details["hours_short"] == {region: tested[f"hours_short[{region}]"] for region in ("DE", "FR")}
    assert solution.objective == pytest.approx(tested.investment_cost + tested.operation_cost + tested.penalty_cost)


def test_a_standard_that_cannot_be_met_or_counted_says_so(apart):
    with pytest.raises(InputError, match=r"reliability.max_hours: .*'FX'"):
        solved(apart, None, reliability__max_hours={"FX": 3})
    config = hedgeplan.load_config(settings={"reliability.max_hours": 3})
    held = hedgeplan.solve(apart, fix={GAS: {"max": 90}}, config=config)
    assert held.status == "infeasible"
    assert "FR, at 10 hours a year with a limit of 3" in held.details["message"]


def test_a_standard_for_one_region_holds_where_its_shortage_is_shared():
    problem = loaded(network("a", {"FR": np.arange(81, 101), "DE": [100] * 20}, lost_load=1.45, hours=24))
    solution = solved(problem, None, reliability__max_hours={"DE": 48})
    assert solution.plan == pytest.approx({GAS: 198})
    assert "up to 24 hours, which is too long" in solution.details["findings"][-1]

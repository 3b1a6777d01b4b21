"""Fixes, shadow prices and explanations, on a model whose answers are known."""

import re
import shutil

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT, edit, json_of

import hedgeplan
from hedgeplan.analysis.explanation.information import information
from hedgeplan.analysis.explanation.regions import regions
from hedgeplan.analysis.prices import Prices
from hedgeplan.analysis.simulation import simulate
from hedgeplan.api.evaluation import explain
from hedgeplan.api.inputs import ScenarioSource, opened
from hedgeplan.problem.plan import plan_vector
from hedgeplan.report.explanation import findings_of
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workflow.study import Study
from hedgeplan.workflow.variants import Variants

FARMER = ROOT / "examples/farmer.py"


def newsvendor(size=1.0, money=1.0):
    """Capacity costs 1, and what it leaves unserved 4. The fee is due whatever is built."""
    m = pyo.ConcreteModel()
    m.demand, m.fee = pyo.Param(initialize=100 * size, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.capacity, m.unserved, m.paid = (pyo.Var(bounds=(0, 200 * size)) for _ in range(3))
    m.balance = pyo.Constraint(expr=m.capacity + m.unserved >= m.demand)
    m.due = pyo.Constraint(expr=m.paid >= 5 * size)
    m.cost = pyo.Objective(expr=money * (m.capacity + 4 * m.unserved + m.fee * m.paid))
    uncertain = [hedgeplan.Uncertain(m.demand, 50 * size, 150 * size), hedgeplan.Uncertain(m.fee, 0.5, 1.5)]
    return hedgeplan.Model(m, [m.capacity], uncertain, shortage=m.unserved, sheddable_demand=m.demand)


def config(**settings):
    return hedgeplan.load_config(settings={key.replace("__", "."): value for key, value in settings.items()})


@pytest.fixture(scope="module")
def island():
    return hedgeplan.load("island")


@pytest.mark.parametrize(
    "fix",
    [
        {"capacity": 100},
        {"Capacity": {"max": 100}},
        {"capacity": [80, 100]},
        pd.Series({"capacity": 100}),
        pd.DataFrame({"Variable": ["capacity"], "min": [np.nan], "max": [100], "unit": [np.nan]}),
    ],
)
def test_a_fix_costs_what_the_closed_form_says(fix):
    table = pd.DataFrame({"demand": [60, 80, 100, 120, 140]})
    solution = hedgeplan.solve(newsvendor(), "expected", scenarios=table, fix=fix)
    # Free, it builds 120.
    assert (solution.plan, solution.details["free_objective"]) == ({"capacity": 100}, pytest.approx(141))
    tied = solution.details["cost_of_fixing"]
    assert (tied["difference_mean"], tied["with_penalty_mean"], tied["half_width"]) == pytest.approx((-20, 12, 0))


@pytest.mark.parametrize(
    "text",
    ["variable,min,max\ncapacity.GAS_PLANT,0.26,0.32\n", "Variable;Value [GW]\nCAPACITY.gas_plant;0,300001\n"],
)
def test_a_fix_keeps_to_whole_units(island, tmp_path, text):
    (tmp_path / "fix.csv").write_text(text)
    assert hedgeplan.solve(island, fix=tmp_path / "fix.csv", config=config(simulation__samples=2)).plan[
        "capacity.GAS_PLANT"
    ] == pytest.approx(0.3, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variable,value\ncapacity.GAS_PLANT,0.12", "GAS_PLANT cannot be 0.12, .* units of 0.05. Choose 0.1 or 0.15"),
        ("variable,min,max\ncapacity.GAS_PLANT,0.11,0.14", "GAS_PLANT cannot be from 0.11 to 0.14"),
        ("variable,min\ncapacity.WIND,0.7", "WIND cannot be at least 0.7, since the model allows only 0 to 0.6"),
        ("variable,min,max\ncapacity.WIND,0.3,0.2", "min is above its max"),
        ("variable,value,max\ncapacity.WIND,0.1,0.2", "WIND needs either"),
        ("variable,value\ncapacity.WIND,", "WIND needs either"),
        ("variable,value\ncapacity.WNID,0.1", "Did you mean 'capacity.WIND'"),
        ("variable,max [MW]\ncapacity.WIND,0.1", "WIND is in MW"),
        ("variable,value\ncapacity.WIND,0.1\ncapacity.WIND,0.2", "appears twice"),
    ],
)
def test_a_bad_fix_is_refused_by_name(island, tmp_path, text, message):
    (tmp_path / "fix.csv").write_text(text)
    with pytest.raises(hedgeplan.InputError, match=f"fix.csv.*{message}"):
        hedgeplan.solve(island, fix=tmp_path / "fix.csv")


@pytest.mark.parametrize("fix", [["capacity"], pd.DataFrame({"capacity": [100]})])
def test_what_is_no_fix_is_refused(fix):
    with pytest.raises(hedgeplan.InputError, match=r"^fix: "):
        hedgeplan.solve(newsvendor(), fix=fix)


def test_regret_under_a_fix_is_measured_from_plans_that_are_free():
    table = pd.DataFrame({"demand": [60, 140]})
    solution = hedgeplan.solve(newsvendor(), "regret", scenarios=table, fix={"capacity": {"max": 100}})
    # Foresight builds 140, and saves 4 - 1 on each of the last 40. Free, the regrets meet at 120.
    assert (solution.objective, solution.details["free_objective"]) == pytest.approx((120, 60))


def test_a_fix_gets_a_free_twin_once():
    entries = {"a": {"fix": {"capacity.WIND": 0}}, "b": {"fix": {"capacity.PV": 0}}}
    recipes = Study(config(model="island", strategies=entries)).recipes
    assert {name: recipes[name].rival for name in list(recipes)[-3:]} == {"a": "a-free", "a-free": "", "b": "a-free"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variants": {"low": {"seed": 1}}}, "variants.low: seed is common to all"),
        ({"variants": {"low": {"case.emission_cap": 1}}}, "variants.low.*Did you mean 'emissions_cap'"),
        ({"variants": {"low": {"case.excluded": ["WNID"]}}}, "variants.low.*WNID"),
        ({"variants": {"low": {"model": str(FARMER)}}}, "variants.low: its model has other parameters"),
        ({"variants": {"Base": {}}}, "name of the study itself"),
        ({"strategies": {"ours": {"plan": "none.csv"}}}, "strategies.ours: there is no file none.csv"),
        ({"strategies": {"ours": {"plan": "a.csv", "method": "cvar"}}}, "takes no method"),
    ],
)
def test_a_bad_study_is_refused_before_any_job(settings, message, capsys):
    with pytest.raises((hedgeplan.InputError, SystemExit)) as error:
        Variants(Study(config(model="island", **settings)))
    assert re.search(message, f"{error.value}{capsys.readouterr().err}")


@pytest.mark.parametrize(("size", "money"), [(1, 1), (1e6, 1e-5), (1e-4, 1e7)])
def test_shadow_prices_are_in_the_models_units(size, money):
    table = pd.DataFrame({"demand": [60 * size, 140 * size], "fee": [0.7, 1.2]})
    settings = config(prices__constraints="bal*,DUE")
    found = hedgeplan.simulate(newsvendor(size, money), {"capacity": 100 * size}, table, prices=True, config=settings)
    assert found["shadow_price.balance"].tolist() == pytest.approx([0, 4 * money])
    assert found["shadow_price.due"].tolist() == pytest.approx([0.7 * money, 1.2 * money])


def test_energy_is_priced_by_the_gwh_and_the_cap_by_its_slope():
    def operated(cap):
        settings = config(case__emissions_cap=cap, simulation__enforce_cap=True)
        return hedgeplan.simulate("island", plan, table, prices=True, config=settings).iloc[0]

    plan = hedgeplan.solve("island", "expected", samples=30, config=config(case__emissions_cap=300))
    table = pd.DataFrame({"price.LNG": [0.5], "price.OIL": [1.5]})
    loose = operated(1000)
    tight, tighter = operated(loose.emissions - 1), operated(loose.emissions - 1.01)
    assert loose["shadow_price.balance[OIL,summer]"] == pytest.approx(1.5 * 0.06)
    flows = pd.read_csv(ROOT / "config/cases/island/flows.csv", index_col=[0, 1]).iloc[:, 0]
    assert loose["shadow_price.balance[BUSES,winter]"] == pytest.approx(-flows["DIESEL_BUS", "OIL"] * 1.5 * 0.06)
    assert loose["shadow_price.emissions_cap"] == 0 > tight["shadow_price.emissions_cap"]
    slope = (tight.operation_cost + tight.penalty_cost - tighter.operation_cost - tighter.penalty_cost) / 0.01
    assert tight["shadow_price.emissions_cap"] == pytest.approx(slope, rel=1e-4)


def test_the_mean_price_of_heat_is_the_slope_of_cost_in_its_demand(island, tmp_path):
    more = shutil.copytree(ROOT / "config/cases/island", tmp_path / "more")
    edit(more / "demands.csv", ",1200,", ",1201.2,")
    edit(more / "demands.csv", ",300,", ",300.3,")
    x, nominal = plan_vector(island, hedgeplan.solve(island, "worst-case").plan), Scenarios.nominal()
    before, after = (simulate(problem, x, nominal).operation_cost[0] for problem in (island, hedgeplan.load(more)))
    prices = Prices(island, nominal)
    found = prices.overview(prices.of(x), x).set_index("constraint")["mean"]
    assert found["balance[HEAT]"] == pytest.approx((after - before) / 1.5, rel=1e-4)


def test_a_network_has_pypsas_marginal_prices():
    pypsa, year = pytest.importorskip("pypsa"), ROOT / "examples/pypsa/island/calm.nc"
    plan = {name: 1.1 * value + 0.123 for name, value in hedgeplan.solve(year).plan.items()}
    prices = hedgeplan.simulate(year, plan, prices=True).filter(like="nodal_balance").iloc[0]

    network = pypsa.Network(year)
    for name, value in plan.items():
        kind, attribute, asset = re.fullmatch(r"(\w+)\.(\w+)\[(.*)\]", name).groups()
        network.components[kind].static.loc[asset, [attribute, f"{attribute}_extendable"]] = value, False
    network.optimize(include_objective_constant=False)
    assert prices.tolist() == pytest.approx(network.buses_t.marginal_price.T.to_numpy().ravel(), rel=1e-6, abs=1e-6)


def test_the_weeks_of_a_listed_model_have_their_own_prices_and_its_scenario_is_the_unknown(tmp_path):
    model, plan = ROOT / "examples/xpansion", tmp_path / "plan.csv"
    hedged = json_of("solve", model, "--out", plan)["objective"]
    prices = json_of("simulate", model, "--plan", plan, "--prices")["prices"]
    assert len(prices) == 4 and np.isfinite(np.array(list(prices.values()), dtype=float)).all()
    foresight = json_of("solve", model, "--method", "wait-and-see")["objective"]
    assert json_of("explain", model, "--plan", plan)["information"] == {"scenario": pytest.approx(hedged - foresight)}


def test_an_unknown_constraint_is_refused(island):
    with pytest.raises(hedgeplan.InputError, match="Did you mean 'balance'"):
        hedgeplan.simulate(island, hedgeplan.solve(island), prices=True, config=config(prices__constraints="balanse"))


@pytest.mark.parametrize(("size", "money"), [(1, 1), (1e6, 1e-5)])
def test_an_explanation_meets_the_closed_form(size, money):
    source = ScenarioSource(*opened(newsvendor(size, money), config(explain__effort=6)), samples=600)
    facts = explain(source, {"capacity": 125 * size})

    # 125 + 4 * 25^2 / 200, against a mean demand of 100.
    # With 30 plans to choose from, it is a lower estimate by about 1.5.
    value, margin = (facts[key]["demand"] / (size * money) for key in ("information", "information_half_width"))
    assert 36 - margin < value < 37.5 + margin < 42
    assert facts["information"]["fee"] <= facts["information_half_width"]["fee"] + 0.5 * size * money
    (failure,) = facts["failures"]
    assert failure["limits"] == {"demand": pytest.approx([125 * size, 150 * size], rel=0.01)}
    assert min(failure["coverage"], failure["density"]) > 0.95
    # The regret is 125 - demand below the capacity, and three times the shortage above it.
    low, high = sorted(region["limits"]["demand"] for region in facts["regrets"])
    assert [*low, *high] == pytest.approx(size * np.array([50, 65, 145, 150]), rel=0.05)


@pytest.mark.parametrize("can_shed", [True, False])
def test_a_shortage_that_no_single_demand_explains_is_told_by_the_sum_in_the_row_that_fails(can_shed):
    m, sizes = pyo.ConcreteModel(), dict(enumerate(range(10, 22)))
    m.demand = pyo.Param(sizes, initialize=1.0, mutable=True)
    m.capacity, m.unserved = pyo.Var(bounds=(0, 400)), pyo.Var(bounds=(0, 400 * can_shed))
    m.heat = pyo.Constraint(expr=m.capacity + m.unserved >= sum(size * m.demand[k] for k, size in sizes.items()))
    m.cost = pyo.Objective(expr=m.capacity + 4 * m.unserved)
    model = hedgeplan.Model(
        m, [m.capacity], [hedgeplan.Uncertain(m.demand, 0.9, 1.1)], shortage=m.unserved, sheddable_demand=m.demand[0]
    )
    source, plan = ScenarioSource(*opened(model, config(explain__effort=0.01)), samples=400), {"capacity": 1.026 * 186}
    facts, tested = explain(source, plan), hedgeplan.simulate(model, plan, samples=400)

    (failure,) = facts["failures"]
    assert failure["limits"]["the sum in heat"][0] == pytest.approx(1.026, abs=0.002)
    assert (facts["failing_constraints"], facts["short_scenarios"]) == (["heat"], tested.short.sum())
    assert facts["largest_shortage"] == pytest.approx(tested.shortage.max() if can_shed else np.nan, nan_ok=True)
    assert f"It is short in {tested.short.sum()} of the 400 futures" in findings_of(facts, "", str)[1].sentences[0]


def test_the_value_of_information_is_that_of_nested_solves():
    grid = pd.MultiIndex.from_product([[2, 2.5, 3], [2.4, 3.6], [16, 20, 24]]).to_frame(index=False)
    grid.columns = [f"crop_yield[{crop}]" for crop in ("wheat", "corn", "beets")]
    problem = hedgeplan.load(FARMER)

    def least(table):
        return hedgeplan.solve(problem, "expected", scenarios=table).objective

    nested = {name: least(grid) - np.mean([least(rows) for _, rows in grid.groupby(name)]) for name in grid}
    facts = explain(ScenarioSource(*opened(problem, None), grid), hedgeplan.solve(problem, "deterministic"))
    assert facts["information"] == pytest.approx(nested, abs=1e-3)
    assert max(nested.values()) > 1000
    assert facts["information_from"] is None  # The stochastic plan is cheaper than the one that is explained.
    assert "measured from the plan that is cheapest on average" in findings_of(facts, "", str)[0].reading


def test_a_table_of_unique_values_does_not_make_every_parameter_worth_knowing():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"demand": rng.uniform(50, 150, 60), "fee": rng.uniform(0.5, 1.5, 60)})
    facts = explain(ScenarioSource(*opened(newsvendor(), config(explain__effort=1)), table), {"capacity": 125})
    assert facts["held_out"]
    worth = [name for name, value in facts["information"].items() if value > facts["information_half_width"][name]]
    assert worth == ["demand"]


def test_regions_are_measured_on_rows_that_did_not_choose_them():
    inputs = pd.DataFrame(np.random.default_rng(1).random((2000, 3)), columns=["a", "b", "c"])
    inputs["year"] = np.tile(["dry", "wet", "calm", "usual"], 500)
    happens = ((inputs.a > 0.9) | ((inputs.b < 0.3) & (inputs.year == "dry"))).to_numpy(copy=True)
    choosing, measuring = np.split(np.arange(2000), 2)
    happens[1000:1200] = ~happens[1000:1200]
    found = regions(inputs, happens, np.ones(2000), choosing, measuring, dict.fromkeys("abc", (0, 1)))

    assert [region["limits"] for region in found] == [
        {"a": pytest.approx([0.9, 1], abs=0.01)},
        {"b": pytest.approx([0, 0.3], abs=0.01), "year": ["dry"]},
    ]
    inside, hit = inputs.a[1000:] > found[0]["limits"]["a"][0], happens[1000:]
    assert (found[0]["coverage"], found[0]["density"]) == pytest.approx((inside[hit].mean(), hit[inside].mean()))


def test_noise_has_no_region_and_no_value():
    rng, halves = np.random.default_rng(2), np.split(np.arange(600), 2)
    inputs, p = pd.DataFrame(rng.random((600, 40))), np.ones(600)
    assert regions(inputs, rng.random(600) < 0.1, p, *halves, dict.fromkeys(inputs, (0, 1))) == []
    table, _ = information(inputs, rng.normal(size=(600, 5)) + np.array([0, 0.3, 0.3, 0.3, 0.3]), p, *halves)
    assert (table.value <= table.half_width).all()

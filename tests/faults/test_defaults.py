"""What a user gets who sets nothing. Every right value is by hand."""

import pandas as pd
import pyomo.environ as pyo
import pytest
import studies
from conftest import ROOT, json_of

import hedgeplan
from hedgeplan.config.reader import read_yaml
from hedgeplan.workflow.study import Study


def plant(*, overrun=1.0, demand=(100, 100), may_be_short=False):
    """A capacity at 10 a unit, times the overrun, and another at 12. Demand is 100, and shortage costs 1,000."""
    m = pyo.ConcreteModel()
    m.demand, m.price, m.overrun = (pyo.Param(initialize=value, mutable=True) for value in (100, 1, 1))
    m.nuclear, m.wind, m.output, m.short = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(4))
    m.limit = pyo.Constraint(expr=m.output <= m.nuclear + m.wind)
    m.balance = pyo.Constraint(expr=m.output + m.short >= m.demand)
    m.cost = pyo.Objective(expr=10 * m.overrun * m.nuclear + 12 * m.wind + m.price * m.output + 1000 * m.short)
    uncertain = [
        hedgeplan.Uncertain(m.demand, *demand),
        hedgeplan.Uncertain(m.price, 0.5, 1.5),
        hedgeplan.Uncertain(m.overrun, 1, overrun, stage=1),
    ]
    shortage = {"shortage": m.short, "sheddable_demand": m.demand, "plan_for_shortage": may_be_short}
    return hedgeplan.Model(m, first_stage=[m.nuclear, m.wind], uncertain=uncertain, **shortage)


def test_a_network_is_planned_for_the_mean_of_its_capital_costs(tmp_path):
    pypsa = pytest.importorskip("pypsa")
    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network()
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=10)
    for name, cost in {"nuclear": 100, "wind": 120}.items():
        network.add("Generator", name, bus="bus", carrier=name, p_nom_extendable=True, capital_cost=cost)
    network.export_to_netcdf(tmp_path / "year.nc")
    (tmp_path / "uncertainty.csv").write_text(
        "parameter,component,attribute,carrier,name,low,high\noverrun,Generator,capital_cost,nuclear,,1,3\n"
    )
    answer = json_of("solve", tmp_path)

    assert answer["objective"] == pytest.approx(1200)
    assert answer["plan"] == pytest.approx({"Generator.p_nom[nuclear]": 0, "Generator.p_nom[wind]": 10})


@pytest.mark.parametrize(
    ("method", "radius", "settings"),
    [("expected", None, {}), ("cvar", None, {}), ("wasserstein", "25%", {"dro.parameters": "price"})],
)
def test_a_plan_on_scenarios_sees_an_overrun(method, radius, settings):
    config = hedgeplan.load_config(settings=settings)
    solution = hedgeplan.solve(plant(overrun=3), method, radius=radius, config=config)
    assert solution.plan == pytest.approx({"nuclear": 0, "wind": 100})


@pytest.mark.parametrize(
    ("settings", "scenarios"), [({"dro.parameters": "price"}, None), ({}, pd.DataFrame({"price": [0.8, 1.2]}))]
)
def test_a_dro_plan_serves_the_demands_that_its_support_leaves_nominal(settings, scenarios):
    config = hedgeplan.load_config(settings=settings)
    solution = hedgeplan.solve(plant(demand=(50, 150)), "wasserstein", scenarios=scenarios, radius="25%", config=config)
    assert 149.5 <= solution.plan["nuclear"] <= 150  # One of 200 strata is half a unit wide.


def test_a_dro_plan_that_may_pay_for_shortage_sees_those_demands_too():
    config = hedgeplan.load_config(settings={"dro.parameters": "price", "dro.samples": 50})
    solution = hedgeplan.solve(plant(demand=(50, 150), may_be_short=True), "wasserstein", radius="25%", config=config)
    assert 148 <= solution.plan["nuclear"] <= 150  # A unit at 10 pays if it is needed in 1% of scenarios.


def test_a_single_solve_has_the_radius_of_a_study():
    details = hedgeplan.solve(plant(), "wasserstein", samples=5).details
    assert details["radius"] == pytest.approx(0.1 * details["largest_radius"])


def test_regret_across_distributions_draws_as_many_scenarios_as_in_a_study():
    config = hedgeplan.load_config(settings={"regret.across": "uniform,triangular"})
    assert hedgeplan.solve(plant(), "regret", config=config).details["sampled_scenarios"] == 2 * 200


def test_the_library_has_the_defaults_that_a_new_study_had_written_out():
    written = read_yaml(ROOT / "tests/promises/data/ea9c0fd/study/config/config.yaml")
    hedges = {name: written["strategies"][name] for name in ("every-price", "least-regret")}
    keys = {key: written[key] for key in ("sampling", "uncertainty", "recommendation")} | {"strategies": hedges}
    assert hedgeplan.load_config().model_dump() == hedgeplan.load_config(settings=keys).model_dump()


def test_costs_that_the_user_keeps_nominal_get_no_warning(caplog):
    config = hedgeplan.load_config(settings={"uncertainty.first_stage": "nominal"})
    assert hedgeplan.solve(plant(overrun=3), "expected", config=config).plan["nuclear"] == pytest.approx(100)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_study_makes_a_plan_for_a_reliability_standard():
    study = Study(hedgeplan.load_config(settings={"model": "island", "reliability.max_unserved": 5}))
    (recipe,) = (recipe for recipe in study.recipes.values() if recipe.variant == "reliable")
    assert recipe.settings["reliability"]["max_unserved"] == 5


def test_a_correlation_that_no_distribution_can_follow_is_refused():
    linked = {"uncertainty.correlations": [{"between": ["rhs.DEMAND", "cost.BURN"], "rank": 0.9}]}
    with pytest.raises(hedgeplan.InputError, match=r"rhs\.DEMAND and cost\.BURN .* table of scenarios"):
        hedgeplan.solve(ROOT / "examples/smps", config=hedgeplan.load_config(settings=linked))
    drawn = hedgeplan.load_config(settings=linked | {"stochastic.distributions": "uniform"})
    assert hedgeplan.solve(ROOT / "examples/smps", samples=3, config=drawn).status == "optimal"


def test_a_compiled_problem_holds_no_path_of_this_machine(tmp_path):
    study = studies.Study.new(tmp_path)
    study.run({"model": "island", "stochastic.distributions": ["uniform"]}, cores=1, targets=["problem"])
    assert tmp_path.name not in str(study.metadata("problem"))


def test_two_ranges_for_one_name_are_refused():
    with pytest.raises(hedgeplan.InputError, match="'demand' and 'Demand' differ only in letter case"):
        hedgeplan.load_config(settings={"uncertainty.ranges": {"demand": {"low": 0.9}, "Demand": {"low": 0.8}}})

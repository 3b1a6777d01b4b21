"""PyPSA networks with investment periods, against a tree in Pyomo that reads only their tables."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT
from small_networks import GAS, loaded, with_wind
from small_networks import network as small

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.stage_settings import StageConfig
from hedgeplan.methods.stages import in_stages
from hedgeplan.models.pypsa.multipliers import multiplied, read_multipliers, targets_in
from hedgeplan.models.pypsa.years import opened
from hedgeplan.problem.staged import staged
from hedgeplan.problem.tree import Groups, Stage
from hedgeplan.problem.years import nominal_years, years_in
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workflow.study import Study

DECADES = ROOT / "examples/pypsa/decades"
HEADER = "parameter,component,attribute,carrier,period,low,high\n"
FUTURES = pd.DataFrame(
    {
        "demand": [0.7, 0.9, 0.8, 1.5, 1.3],
        "fuel_price": [0.5, 1.7, 1.0, 0.6, 1.6],
        "wind_cost": [0.5, 0.6, 1.2, 1.1, 0.5],
        "probability": [0.1, 0.2, 0.3, 0.25, 0.15],
    }
)
STAGES = [{"period": 2040, "knowing": {"demand": [1.0]}}, {"period": 2050, "knowing": {"wind_cost": [0.9]}}]
BUDGET = 7e6


@pytest.fixture(scope="module")
def network():
    return opened(DECADES / "calm.nc")


@pytest.fixture(scope="module")
def problem(network, tmp_path_factory):
    folder, limited = tmp_path_factory.mktemp("decades"), network.copy()
    limited.add("GlobalConstraint", "budget", carrier_attribute="co2_emissions", sense="<=", constant=BUDGET)
    limited.export_to_netcdf(folder / "calm.nc")
    shutil.copy(DECADES / "uncertainty.csv", folder)
    return hedgeplan.load(folder)


def by_hand(n):
    """The least mean cost, with a capacity for each node of the tree."""
    plants, m = n.generators.drop("lost load"), pyo.ConcreteModel()
    weights, available = n.investment_period_weightings, n.get_switchable_as_dense("Generator", "p_max_pu")
    m.capacity, m.output, m.rows = pyo.VarList(bounds=(0, None)), pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
    nodes, cost = {}, 0
    for future in FUTURES.itertuples():
        known = {2030: (), 2040: (future.demand > 1,), 2050: (future.demand > 1, future.wind_cost > 0.9)}
        emissions = 0
        for period in n.periods:
            standing = plants[(plants.build_year <= period) & (period < plants.build_year + plants.lifetime)]
            demand, fuel = (1, 1) if period == 2030 else (future.demand, future.fuel_price)
            worth, sizes = future.probability * weights.objective[period], {}
            for name, plant in standing.iterrows():
                if (node := (name, known[plant.build_year])) not in nodes:
                    nodes[node] = m.capacity.add()
                sizes[name] = nodes[node]
                cost += worth * plant.capital_cost * (future.wind_cost if name == "wind 2050" else 1) * sizes[name]
            shares, loads = available.loc[period, standing.index].to_numpy(), n.loads_t.p_set.demand[period]
            for share, load, hours in zip(shares, loads, n.snapshot_weightings.objective[period], strict=True):
                shed, green, burned = (m.output.add() for _ in range(3))
                offered = dict(zip(standing.index, share, strict=True))
                m.rows.add(green <= sum(offered[name] * size for name, size in sizes.items() if "diesel" not in name))
                m.rows.add(burned <= sum(size for name, size in sizes.items() if "diesel" in name))
                m.rows.add(shed + green + burned == demand * load)
                cost += worth * hours * (3000 * shed + 110 * fuel * burned)
                emissions += weights.years[period] * hours * burned * 0.27 / 0.4
        m.rows.add(emissions <= BUDGET)
    m.cost = pyo.Objective(expr=cost)
    pyo.SolverFactory("appsi_highs").solve(m)
    return pyo.value(m.cost), {node: size.value for node, size in nodes.items()}


def test_a_pathway_agrees_with_its_tree_written_out(network, problem):
    optimum, sizes = by_hand(network)
    for algorithm in ("extensive", "interior"):
        keys = {"stages": STAGES, "solver.gap": 1e-7, "solver.algorithm": algorithm}
        solution = hedgeplan.solve(problem, scenarios=FUTURES, config=hedgeplan.load_config(settings=keys))
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    high = solution.branches[1]["plan"]
    assert list(high) == [f"Generator.p_nom[{carrier} 2040]" for carrier in ("wind", "solar", "diesel")]
    assert high["Generator.p_nom[wind 2040]"] == pytest.approx(sizes["wind 2040", (True,)], rel=1e-2)
    assert "periods are linked by GlobalConstraint.budget" in solution.details["findings"][0]

    (solved,) = hedgeplan.dispatch(problem, solution, FUTURES.iloc[[3], :3]).values()
    assert solved.generators.p_nom_opt["wind 2040"] == pytest.approx(high["Generator.p_nom[wind 2040]"])


def test_each_period_knows_its_parameters_as_far_as_the_scenarios_allow(problem):
    def known(table):
        config = hedgeplan.load_config(settings={"stages": [{"period": "each"}], "solver.gap": 0.05})
        solution = hedgeplan.solve(problem, scenarios=table, config=config)
        return {branch["position"]: list(branch["when"]) for branch in solution.branches}, solution.details["findings"]

    corners = pd.DataFrame(itertools.product((0.8, 1.4), repeat=3), columns=FUTURES.columns[:3]).clip(upper=1.3)
    assert known(corners)[0] == {0: ["demand", "fuel_price"], 1: ["demand", "fuel_price", "wind_cost"]}
    tree, findings = known(pd.DataFrame({"demand": [0.6, 1.6], "fuel_price": [1.0, 1.1]}))
    assert (len(tree[0]), "are too few to wait for every parameter" in findings[0]) == (1, True)


def test_a_stage_does_not_see_a_later_period_in_silence(problem):
    futures = Scenarios(("wind_cost",), np.array([[0.5], [1.2]]), ("cheap", "dear"), np.full(2, 0.5))

    def first_stage(**stage):
        inputs = Inputs(problem, None, [futures], 0)
        inputs = in_stages(inputs, [StageConfig(**stage)], SolveOptions(), 1, is_sampled=False)
        return len(inputs.problem.tree.stages[0]), inputs.findings[0]

    branches, finding = first_stage(period="each", knowing={"wind_cost": 2})
    assert (branches, "not known yet: wind_cost" in finding) == (1, True)
    branches, finding = first_stage(period=2040, knowing={"wind_cost": 2})
    assert (branches, "knows wind_cost in 2040" in finding) == (2, True)
    assert first_stage(period=2040, knowing="auto", among=["wind_cost"])[0] == 1
    with pytest.raises(hedgeplan.InputError, match="could pick a parameter of a later period"):
        first_stage(decide="*2040*", knowing="auto")


def test_a_new_study_of_such_networks_adapts():
    def stages(model, **keys):
        recipe = Study(hedgeplan.load_config(settings={"model": str(model), **keys})).recipes.get("adaptive")
        return recipe and [stage["period"] for stage in recipe.settings["stages"]]

    assert stages(DECADES) == ["each"]
    assert stages(DECADES, **{"strategies.adaptive": None}) is stages(DECADES.with_name("island")) is None


def test_a_multiplier_keeps_to_its_period(network, tmp_path):
    rows = "a,Generator,marginal_cost,diesel,2040,1,3\nb,Generator,marginal_cost,diesel,,1,3\n"
    (file := tmp_path / "uncertainty.csv").write_text(HEADER + rows + "c,Generator,capital_cost,wind,2040,1,3\n")
    multipliers = read_multipliers([file])
    with multiplied(network, targets_in(network, multipliers, "calm"), {"a": 2, "b": 3, "c": 2}):
        prices = network.get_switchable_as_dense("Generator", "marginal_cost").groupby(level=0).mean()
        wind = network.generators.query("carrier == 'wind'").capital_cost.tolist()

    assert [p.period for p in multipliers.parameters] == [2040, None, 2040]
    assert np.allclose(prices[["diesel 2030", "lost load"]].T, [[330, 660, 330], [3000] * 3])
    assert (wind, network.generators_t.marginal_cost.empty) == ([150e3, 300e3, 150e3], True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,Load,p_set,,2045,1,2", "line 2.*no period 2045. Use 2030, 2040, 2050"),
        ("a,Generator,capital_cost,wind,2045,1,2", "no such Generator with the build_year 2045"),
        ("a,Carrier,co2_emissions,diesel,2040,1,2", "one Carrier co2_emissions for all periods"),
    ],
)
def test_a_period_that_cannot_apply_is_refused(network, tmp_path, row, message):
    (file := tmp_path / "uncertainty.csv").write_text(HEADER + row)
    with pytest.raises(InputError, match=message):
        targets_in(network, read_multipliers([file]), "calm")


@pytest.fixture(scope="module")
def two_years():
    """Wind serves the first hour. Gas may burn 30 MWh in a year, on average."""
    loads = {"mild": [10, 20], "harsh": [10, 40]}
    years = [with_wind(small(name, {"FR": load}, lost_load=1000), [1, 0], 30) for name, load in loads.items()]
    return loaded(years, pypsa__mean_limits=["CO2"])


@pytest.mark.parametrize(
    ("method", "keys"), [("expected", {}), ("margin", {"margin": "0%"}), ("expected", {"reliability.max_hours": 0})]
)
def test_hedges_and_limits_on_the_mean_work_in_stages(two_years, method, keys):
    """The harsh year burns 40 MWh, which only the mild year's savings allow."""
    config = hedgeplan.load_config(settings={"stages": [{"decide": GAS, "knowing": {"network": 2}}], **keys})
    solution = hedgeplan.solve(two_years, method, config=config)

    assert [branch["plan"][GAS] for branch in solution.branches] == pytest.approx([20, 40], rel=1e-3)
    assert solution.objective == pytest.approx(50 * 10 + (100 + 1) * 30, rel=1e-3)
    tested = hedgeplan.simulate(two_years, solution)
    assert (tested.investment_cost.tolist(), tested.short.any()) == (pytest.approx([2500, 4500], rel=1e-3), False)


def test_a_staged_problem_still_knows_each_scenarios_year(two_years):
    """Folds leave scenarios out by it."""
    problem = staged(two_years, [Stage((GAS,), (Groups("network", (("mild",), ("harsh",))),))], np.full(2, 0.5))
    assert years_in(problem, nominal_years(problem, ["harsh", "mild"], [1, 1])) == ["harsh", "mild"]

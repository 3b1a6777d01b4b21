"""Networks against PyPSA's own solves, and against the optima of the shared test systems."""

import runpy
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from conftest import ROOT, command, json_of, shared

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.pypsa.plans import write_networks
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.uncertainty.sampling import Sampler

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
    pytest.mark.xdist_group("pypsa"),
]
ISLAND = ROOT / "examples/pypsa/island"
EXACT = hedgeplan.load_config(None, {"solver.gap": 1e-9})
HEADER = "parameter,component,attribute,carrier,name,low,high\n"


@pytest.fixture(autouse=True, scope="module")
def offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def optimum(n, **options):
    assert n.optimize(include_objective_constant=True, solver_options={"mip_rel_gap": 0}, **options)[0] == "ok"
    return n.objective + n.objective_constant


def simple(hours=4, demand=10.0, **gas):
    n = pypsa.Network(snapshots=range(hours))
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=demand)
    n.add("Generator", "gas", bus="town", carrier="gas", **{"p_nom_extendable": True, "capital_cost": 5.0} | gas)
    return n


def varied(price=1.0, demand=1.0, efficiency=1.0):
    """A meshed grid with a transformer, a link with two outputs, stores, ramps, modules and a CO2 limit."""
    rng, n = np.random.default_rng(3), pypsa.Network(snapshots=range(12))
    n.snapshot_weightings = n.snapshot_weightings.assign(objective=700.0, generators=730.0, stores=2.0)
    n.add("Carrier", ["AC", "wind", "gas", "load"], co2_emissions=[0, 0, 0.2, 0])
    n.add("Bus", ["a", "b", "c", "d", "heat", "fuel"])
    new = {"s_nom": 20, "s_nom_min": 20, "s_nom_extendable": True, "capital_cost": 9e3}
    n.add("Line", ["ab", "bc", "ca"], bus0=["a", "b", "c"], bus1=["b", "c", "a"], x=[1, 2, 1.5], r=0.01, **new)
    n.add("Transformer", "cd", bus0="c", bus1="d", x=0.1, s_nom=45)
    for bus in ("b", "d", "heat"):
        n.add("Load", bus, bus=bus, p_set=demand * rng.uniform(20, 60, 12))
    new = {"p_nom_extendable": True}
    wind = {"p_max_pu": rng.uniform(-0.2, 1, 12).clip(0), "p_nom_mod": 25}
    n.add("Generator", "wind", bus="a", carrier="wind", capital_cost=1.1e5, **wind, **new)
    gas = {"marginal_cost": 80 * price, "efficiency": 0.4 * efficiency, "ramp_limit_up": 0.4, "ramp_limit_down": 0.5}
    n.add("Generator", "gas", bus="b", carrier="gas", capital_cost=5e4, **gas, **new)
    n.add("Generator", "fuel", bus="fuel", carrier="gas", p_nom=500, marginal_cost=price * rng.uniform(25, 35, 12))
    n.add("Generator", ["shed b", "shed d"], bus=["b", "d"], carrier="load", sign=1e-3, p_nom=1e9, marginal_cost=1.0)
    n.add("Link", "chp", bus0="fuel", bus1="c", bus2="heat", efficiency=0.35, efficiency2=0.5, capital_cost=4e4, **new)
    n.add("Store", "tank", bus="heat", e_nom_extendable=True, e_cyclic=True, standing_loss=0.02, capital_cost=300)
    n.add("StorageUnit", "dam", bus="a", p_nom=15, max_hours=4, inflow=rng.uniform(0, 9, 12), p_min_pu=0)
    n.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=1.9e5)
    return n


def test_a_varied_network_has_pypsas_optimum_and_pypsa_dispatches_its_plan_alike(tmp_path):
    varied().export_to_netcdf(tmp_path / "grid.nc")
    rows = "price,generators,marginal_cost,gas,,0.5,2\ndemand,Load,p_set,,,0.8,1.3\neta,Generator,efficiency,,ga?,0.8,1"
    (tmp_path / "uncertainty.csv").write_text(HEADER + rows)
    problem, future = hedgeplan.load(tmp_path / "grid.nc"), {"price": [1.7], "demand": [1.2], "eta": [0.9]}

    solution = hedgeplan.solve(problem, "expected", scenarios=pd.DataFrame(future), config=EXACT)
    assert solution.objective == pytest.approx(optimum(varied(1.7, 1.2, 0.9)), rel=1e-7)
    assert solution.plan["Generator.p_nom[wind]"] % 25 == 0

    plan = solution.plan | {"Generator.p_nom[gas]": 5.0, "Generator.p_nom[wind]": 25.0}
    write_networks({tmp_path / "plan.nc": plan}, problem.settings)
    tested = hedgeplan.simulate(problem, tmp_path / "plan.nc", distribution="given").iloc[0]
    n = pypsa.Network(tmp_path / "plan.nc")
    n.optimize.fix_optimal_capacities()
    assert tested.operation_cost + tested.penalty_cost == pytest.approx(optimum(n), rel=1e-7)
    energy = n.generators_t.p.sum() * 730
    assert tested.unserved_energy == tested.shortage == pytest.approx(1e-3 * energy.filter(like="shed").sum(), rel=1e-6)
    assert tested.emissions == pytest.approx(0.2 * (energy.gas / 0.4 + energy.fuel), rel=1e-6)
    assert tested.shortage > 0
    assert n.storage_units.p_nom_opt.dam == 15

    (solved,) = hedgeplan.dispatch(problem, plan, distribution="given").values()
    assert solved.statistics.opex().sum() == pytest.approx(tested.operation_cost + tested.penalty_cost, rel=1e-6)
    flows = solved.statistics.energy_balance(groupby="bus", groupby_time=False, round=9)
    assert flows.groupby("bus").sum().abs().max().max() < 1e-6 < flows.abs().max().min()
    np.testing.assert_allclose(solved.buses_t.marginal_price.d, n.buses_t.marginal_price.d, rtol=1e-3)
    assert pytest.approx(n.global_constraints.mu.CO2, rel=1e-3) == solved.global_constraints.mu.CO2


def test_investment_periods_and_a_users_own_constraint_in_a_csv_folder(tmp_path, monkeypatch):
    n = simple(3, marginal_cost=4.0, build_year=2020, lifetime=15.0)
    n.investment_periods = [2020, 2040]
    n.investment_period_weightings = n.investment_period_weightings.assign(objective=[10.0, 6.0], years=10.0)
    new = {"bus": "town", "p_nom_extendable": True, "p_max_pu": 0.5}
    n.add("Generator", ["early", "late"], build_year=[2020, 2040], capital_cost=[9.0, 2.0], **new)
    n.export_to_csv_folder(tmp_path / "periods")
    (tmp_path / "own.py").write_text(
        "def extra_functionality(n, snapshots):\n"
        "    m, capacity = n.model, n.model['Generator-p_nom']\n"
        "    m.add_constraints(capacity.loc['early'] >= 0.4 * capacity.loc['late'], name='share')\n"
        "    peak = m.add_variables(lower=0, name='peak')\n"
        "    m.add_constraints(m['Generator-p'].sel(name='early') <= peak, name='below-peak')\n"
        "    m.objective += 3 * peak\n"
    )
    monkeypatch.chdir(tmp_path)
    found = json_of("solve", "periods", "--gap", 1e-9, "--set", "pypsa.extra_functionality=own.py", "--out", "plan.nc")

    extra = runpy.run_path("own.py")["extra_functionality"]
    assert found["objective"] == pytest.approx(optimum(n, multi_investment_periods=True, extra_functionality=extra))
    assert list(found["plan"]) == [f"Generator.p_nom[{name}]" for name in ("gas", "early", "late")]
    assert pypsa.Network("plan.nc").generators.p_nom_opt.tolist() == pytest.approx(list(found["plan"].values()))


@pytest.fixture(scope="module")
def two_years():
    """Of other lengths, and with their assets in other orders. The second limits the gas plant to 16."""
    mild, harsh = simple(4, 10.0, marginal_cost=1.0), simple(5, [10.0, 10, 10, 18, 20], marginal_cost=1.0, p_nom_max=16)
    gas = harsh.generators.loc[["gas"], ["bus", "p_nom_extendable", "p_nom_max", "capital_cost", "marginal_cost"]]
    harsh.remove("Generator", "gas")
    for n, name in ((mild, "mild"), (harsh, "harsh")):
        n.name = name
        n.add("Generator", "oil", bus="town", p_nom_extendable=True, capital_cost=100.0)
        n.add("Generator", "shed", bus="town", carrier="load", p_nom=99, marginal_cost=20.0)
    harsh.add("Generator", gas.index, **gas)
    return hedgeplan.load([mild, harsh])


def test_a_list_of_networks_is_a_distribution_of_years(two_years):
    solution = hedgeplan.solve(two_years, config=EXACT)
    assert solution.plan == pytest.approx({"Generator.p_nom[gas]": 16, "Generator.p_nom[oil]": 0})
    assert solution.objective == pytest.approx(5 * 16 + (40 + 62 + 6 * 20) / 2)
    table = hedgeplan.simulate(two_years, solution)
    assert table[["network", "hours_short"]].to_dict("list") == {"network": ["mild", "harsh"], "hours_short": [0, 2]}
    assert table.unserved_energy.tolist() == pytest.approx([0, 6])


@pytest.mark.parametrize(
    ("method", "arguments", "cost"),
    [
        ("deterministic", {}, 90),
        ("robust", {}, 90),
        ("min-max", {}, 262),
        ("wait-and-see", {}, (90 + 262) / 2),
        ("wasserstein", {"radius": 0.2}, 80 + 0.3 * 40 + 0.7 * 182),
        ("expected", {"scenarios": pd.DataFrame({"network": ["MILD", "harsh.nc"], "weight": [1, 3]})}, 226.5),
    ],
)
def test_methods_on_years(two_years, method, arguments, cost):
    assert hedgeplan.solve(two_years, method, config=EXACT, **arguments).objective == pytest.approx(cost)


def test_a_table_names_only_known_years(two_years):
    with pytest.raises(InputError, match=r"row 1, column network: unknown network 'hash'\. Did you mean 'harsh'"):
        hedgeplan.solve(two_years, "expected", scenarios=pd.DataFrame({"network": ["hash"]}))


def test_samples_follow_the_weights_and_never_hold_a_year_set_aside(tmp_path):
    folder = shutil.copytree(ISLAND, tmp_path / "island")
    (folder / "Weights.csv").write_text("Network;Weight\nbreezy;1\ncalm;2\nmixed.nc;3\nstormy;9\n")
    settings = NetworkSettings(nominal_network="calm", test_networks=("stormy",))
    uncertainty = find_model(folder, networks=settings).uncertainty()

    sample = Sampler(uncertainty, 1).draw("lognormal", uncertainty.second_stage, 60, "test")
    assert pd.Series(sample.chosen(uncertainty)["network"]).value_counts().to_dict() == {
        "mixed": 30,
        "calm": 20,
        "breezy": 10,
    }
    assert sample.nominal().chosen(uncertainty) == {"network": ["calm"]}
    assert [p.name for p in uncertainty.parameters if p.stage == 1] == ["wind_cost"]
    with pytest.raises(InputError, match="stormy is set aside"):
        find_model(folder, networks=replace(settings, nominal_network="stormy")).uncertainty()


def test_a_year_set_aside_puts_no_limit_on_the_plan():
    config = hedgeplan.load_config(None, {"pypsa.test_networks": ["1"]})
    assert hedgeplan.solve([simple(), simple(p_nom_min=30.0)], config=config).plan == {"Generator.p_nom[gas]": 10}


def test_a_multiplier_reaches_a_piecewise_cost_or_is_refused(tmp_path):
    n = simple(1, p_nom_extendable=False, p_nom=10.0, marginal_cost={0: 2.0, 0.5: 2.0, 1: 6.0})
    n.add("Generator", "sun", bus="town", p_nom_extendable=True, p_nom_max=9.0, capital_cost={0: 99.0, 9: 99.0})
    n.export_to_netcdf(tmp_path / "grid.nc")
    (tmp_path / "uncertainty.csv").write_text(HEADER + "price,Generator,marginal_cost,gas,,0.5,2")
    solution = hedgeplan.solve(tmp_path, "expected", scenarios=pd.DataFrame({"price": [1.5]}), config=EXACT)
    assert solution.objective == pytest.approx(1.5 * (5 * 2 + 5 * 6))

    (tmp_path / "uncertainty.csv").write_text(HEADER + "cost,Generator,capital_cost,,,0.5,2")
    with pytest.raises(InputError, match=r"'sun' of .* has a piecewise capital_cost"):
        hedgeplan.load(tmp_path)


def test_energy_counts_the_years_of_its_period_and_emissions_are_no_reason_to_refuse():
    n = simple(1, p_nom_max=6.0, efficiency=0.0)
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Generator", "shed", bus="town", carrier="load", p_nom=99, marginal_cost=20.0)
    n.investment_periods = [2020, 2030]
    n.investment_period_weightings = n.investment_period_weightings.assign(years=[10.0, 5.0])
    tested = hedgeplan.simulate(n, {"Generator.p_nom[gas]": 6}).iloc[0]
    assert (tested.unserved_energy, tested.hours_short) == pytest.approx((4 * 15, 15))


REFUSED = {
    "curve": (
        {"capital_cost": {0: 1.0, 20: 2.0}, "p_nom_max": 20},
        r"piecewise capital_cost \{0: 1, 20: 2\}, but none",
    ),
    "commitment": ({"committable": True}, r"Generator 'gas' is committable.*linearized_unit_commitment"),
    "quadratic": ({"marginal_cost_quadratic": [0, 0, 1.0, 0]}, r"Generator 'gas' has a quadratic cost"),
    "module": ({"p_nom_mod": 6.0}, r"Generator 'gas' has the p_nom_mod 6, but 0 in network 0"),
    "extendable": ({"p_nom_extendable": False}, r"Generator 'gas' is extendable in network 0, but not in network 1"),
}


@pytest.mark.parametrize(("gas", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals_come_before_any_equation_is_built(gas, message, monkeypatch):
    monkeypatch.delattr("hedgeplan.models.pypsa.compiled_year.program_of")
    with pytest.raises(InputError, match=message):
        hedgeplan.load([simple(), simple(**gas)])


def test_a_gap_in_a_load_is_named():
    with pytest.raises(InputError, match="Load 'town' has no finite p_set at 2"):
        hedgeplan.load(simple(demand=[1, 1, np.nan, 1]))


def test_faults_of_files_and_settings_name_their_place(tmp_path):
    folder = shutil.copytree(ISLAND, tmp_path / "island")

    def refusal(*arguments):
        result = command("solve", *arguments)
        assert result.exit_code == 2
        return result.stderr

    assert "GB of memory, and pypsa.memory_gb allows 0.1" in refusal(folder, "--set", "pypsa.memory_gb=0.1")
    assert "Did you mean 'calm'" in refusal(folder, "--set", "pypsa.nominal_network=clam")
    (folder / "uncertainty.csv").write_text(HEADER + "a,Generator,marginal_cots,,,1,2\nb,Generator,p_nom,coal,,1,2")
    faults = refusal(folder / "calm.nc")
    assert "line 2: unknown Generator attribute 'marginal_cots'" in faults
    assert "no Generator with the carrier 'coal'" in faults
    (folder / "notes.nc").write_text("no network")
    assert "notes.nc: not a PyPSA network" in refusal(folder)


def test_a_missing_pypsa_is_met_with_the_line_that_installs_it(monkeypatch):
    monkeypatch.setattr("hedgeplan.models.pypsa.library.find_spec", lambda name: None)
    assert "pip install '.[pypsa]'" in command("check", ISLAND).stderr


def test_the_example_is_what_its_script_writes():
    weather = runpy.run_path(ISLAND.with_name("make_island.py"))["weather"]("calm")
    assert pypsa.Network(ISLAND / "calm.nc").generators_t.p_max_pu.wind.tolist() == weather.wind.tolist()


def expected(model, step=None, options="--method expected"):
    table = pd.read_csv(shared("pypsa/expected.csv")).fillna({"step": 0})
    (cost,) = table.upper[(table.model == model) & (table.step == (step or 0)) & (table.options == options)]
    return cost


def assert_holds(solution, cost):
    assert solution.lower_bound * (1 - 1e-8) <= cost <= solution.objective * (1 + 1e-8)
    assert solution.objective == pytest.approx(cost, rel=1e-4)


def country(folder, step):
    network = runpy.run_path(shared("pypsa/networks.py"))["network"]
    for year, hours in list(pd.read_parquet(shared("pypsa/weather.parquet")).groupby("year"))[:3]:
        network("country", hours.reset_index(drop=True), step).export_to_netcdf(folder / f"{year}.nc")
    return folder


@pytest.mark.parametrize("model", ["examples/ac-dc-meshed.nc", "examples/stochastic-network.nc"])
def test_pypsas_own_examples(model):
    assert_holds(hedgeplan.solve(shared(f"pypsa/{model}"), "expected"), expected(model))


@pytest.mark.slow
def test_a_country_in_three_years(tmp_path):
    problem = hedgeplan.load(country(tmp_path, 12))
    assert_holds(hedgeplan.solve(problem, "expected"), expected("country", 12))
    first, _, last = problem.recourse.blocks
    assert first.rows is last.rows
    assert first.columns is last.columns
    assert np.shares_memory(first.recourse.values.data, last.recourse.values.data)
    assert not np.shares_memory(first.technology.values.data, last.technology.values.data)


@pytest.mark.slow
def test_a_country_with_uncertain_prices_and_demand(tmp_path):
    shutil.copy(shared("pypsa/uncertainty.csv"), country(tmp_path, 24))
    problem, table = hedgeplan.load(tmp_path), shared("pypsa/scenarios.csv")
    config = hedgeplan.load_config(None, {"cvar.level": 0.7, "cvar.weight": 0.5})
    for method, flags in (("expected", ""), ("cvar", " --level 0.7 --weight 0.5")):
        cost = expected("country", 24, f"--method {method}{flags} --scenarios scenarios.csv")
        assert_holds(hedgeplan.solve(problem, method, scenarios=table, config=config), cost)

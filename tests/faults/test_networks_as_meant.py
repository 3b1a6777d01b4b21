"""PyPSA networks give the value that PyPSA or a sum by hand gives, or are refused with the cause."""

import re

import numpy as np
import pandas as pd
import pypsa
import pytest
from conftest import ROOT, command, json_of

import hedgeplan
from hedgeplan.analysis.unseen_years import costs_in, plan_on
from hedgeplan.errors import InputError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.models.kinds import find_model
from hedgeplan.store.scenario_weights import read_references
from hedgeplan.uncertainty.scenarios import Scenarios

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
    pytest.mark.xdist_group("pypsa"),
]
EXACT = hedgeplan.load_config(None, {"solver.gap": 1e-9})
HEADER = "parameter,component,attribute,carrier,name,low,high\n"
GAS, WIND = "Generator.p_nom[gas]", "Generator.p_nom[wind]"


@pytest.fixture(autouse=True, scope="module")
def offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def town(demand=10.0, name="", shed="load", wind=None, **gas):
    """Gas costs 100 to build and 1 to run. Shedding costs 1,000."""
    n = pypsa.Network(snapshots=range(np.size(demand)), name=name)
    n.add("Bus", "b")
    n.add("Load", "town", bus="b", p_set=demand)
    gas = {"capital_cost": 100.0, "marginal_cost": 1.0} | gas
    n.add("Generator", "gas", bus="b", carrier="gas", p_nom_extendable=True, **gas)
    n.add("Generator", "last", bus="b", carrier=shed, p_nom=1000, marginal_cost=1000.0)
    if wind is not None:
        n.add("Generator", "wind", bus="b", carrier="wind", p_nom_extendable=True, **{"capital_cost": 10.0} | wind)
    return n


def optimum(n, **options):
    assert n.optimize(include_objective_constant=True, log_to_console=False, **options)[0] == "ok"
    return n.objective + n.objective_constant


def cost(model, **arguments):
    return hedgeplan.solve(model, config=EXACT, **arguments).objective


@pytest.fixture(scope="module")
def saved_years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    town(10.0).export_to_netcdf(folder / "2001.nc")
    town(30.0).export_to_netcdf(folder / "2002.nc")
    return folder


@pytest.fixture
def years(saved_years, tmp_path):
    (tmp_path / "years").mkdir()
    for file in saved_years.iterdir():
        (tmp_path / "years" / file.name).write_bytes(file.read_bytes())
    return tmp_path / "years"


def test_a_plan_for_some_years_keeps_only_their_limits():
    problem = hedgeplan.load([town(name="a", wind={}), town(name="b", wind={"p_nom_max": 2.0})])
    alone = {year: costs_in(problem, plan_on(problem, [year], SolveOptions()), [year], [year]) for year in "ab"}
    assert (alone["a"].cost[0], alone["b"].cost[0], cost(problem)) == pytest.approx((100, 828, 828))


def test_each_year_pays_its_own_capital_costs(tmp_path):
    for name, price in (("a", 10.0), ("b", 300.0)):
        town(wind={"capital_cost": price}).export_to_netcdf(tmp_path / f"{name}.nc")
    (tmp_path / "uncertainty.csv").write_text(HEADER + "overrun,Generator,capital_cost,wind,,0.5,2")
    problem, table = hedgeplan.load(tmp_path), pd.DataFrame({"network": ["a", "b"], "overrun": [1.0, 2.0]})
    paid = hedgeplan.simulate(problem, {GAS: 0, WIND: 10}, scenarios=table).investment_cost
    assert paid.tolist() == pytest.approx([100, 6000])
    assert cost(problem, distribution="given") == pytest.approx(1010)
    assert cost(problem, scenarios=pd.DataFrame({"network": ["a", "b"], "weight": [9, 1]})) == pytest.approx(390)
    assert plan_on(problem, ["a"], SolveOptions()) == pytest.approx([0, 10])


def test_a_table_without_a_year_holds_in_every_year(years):
    (years / "uncertainty.csv").write_text(HEADER + "gas_price,Generator,marginal_cost,gas,,0.5,2")
    assert cost(years, scenarios=pd.DataFrame({"gas_price": [0.5, 1.5]})) == pytest.approx(3020)


def test_a_dro_plan_weighs_every_year(years):
    (years / "uncertainty.csv").write_text(HEADER + "gas_price,Generator,marginal_cost,gas,,0.5,2")
    config = hedgeplan.load_config(None, {"dro.samples": 4, "dro.parameters": ["gas_price"]})
    assert hedgeplan.solve(years, "wasserstein", radius="10%", config=config).plan[GAS] == pytest.approx(30, rel=1e-3)


def test_a_risk_preference_is_the_default_method():
    n = town()
    n.set_scenarios({"mild": 0.95, "cold": 0.05})
    n.loads.loc[("cold", "town"), "p_set"] = 30
    n.set_risk_preference(alpha=0.9, omega=0.8)
    problem = hedgeplan.load(n)
    assert cost(problem) == pytest.approx(optimum(n))
    assert cost(problem, method="expected") == pytest.approx(1010 + 0.05 * 20_000)


def with_atmosphere():
    """As in PyPSA-Eur: a link burns gas, and puts 0.5 t for each MWh of power on a bus of CO2."""
    n = town([10.0, 10.0], marginal_cost=500.0)
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", ["fuel", "air"], carrier=["fuel", "co2"], unit=["MWh_LHV", "t_co2"])
    n.add("Generator", "well", bus="fuel", p_nom=99, marginal_cost=2.0)
    n.add("Link", "turbine", bus0="fuel", bus1="b", bus2="air", efficiency2=0.5, p_nom=99)
    n.add("Store", "air", bus="air", carrier="co2", e_nom=1e6)
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", sense="<=", constant=4.0)
    return n


def test_the_co2_limit_of_pypsa_eur_holds():
    assert cost(with_atmosphere()) == pytest.approx(8 * 2 + 12 * 500 + 6 * 100)


@pytest.mark.parametrize(("years", "starts_anew"), [(1, False), (10, False), (10, True)])
def test_the_co2_limit_of_a_period_counts_only_that_period(years, starts_anew):
    n = with_atmosphere()
    n.remove("GlobalConstraint", "CO2Limit")
    n.investment_periods = [2030, 2040]
    n.investment_period_weightings["years"] = years
    n.stores["e_initial_per_period"] = starts_anew
    limits = {"type": "co2_atmosphere", "sense": "<=", "constant": [4.0, 3.0], "investment_period": [2030, 2040]}
    n.add("GlobalConstraint", ["early", "late"], **limits)

    assert cost(n) == pytest.approx((8 + 6) * 2 + (12 + 14) * 500 + 2 * 7 * 100)


UNBUILT = {
    "no atmosphere": ({"type": "co2_atmosphere"}, "needs one store"),
    "type": ({"type": "primary energy"}, "knows no type 'primary energy'"),
    "carrier": ({"type": "operational_limit", "carrier_attribute": "Gas"}, "Did you mean 'gas'"),
    "no emissions": ({"type": "primary_energy"}, "No carrier has co2_emissions"),
    "unreachable": ({"type": "tech_capacity_expansion_limit", "carrier_attribute": "load", "sense": ">="}, "Nothing"),
}


@pytest.mark.parametrize(("limit", "cause"), UNBUILT.values(), ids=UNBUILT)
def test_a_limit_without_an_equation_is_refused_by_name(limit, cause):
    n = town()
    n.add("GlobalConstraint", "cap", **{"sense": "<=", "constant": 5.0} | limit)
    with pytest.raises(InputError, match=f"GlobalConstraint 'cap' would be ignored.*{cause}"):
        hedgeplan.load(n)


def test_a_limit_that_holds_whatever_is_built_is_no_fault():
    n = town()
    n.add("Carrier", "coal", co2_emissions=0.3)
    n.add("GlobalConstraint", "cap", sense="<=", constant=5.0)
    assert cost(n) == pytest.approx(1010)


MISSPELT = {
    "asset": ("generators-p_max_pu.csv", ",wind", ",Wind", "column 'Wind' that is no asset. Did you mean 'wind'"),
    "attribute": ("generators.csv", "marginal_cost", "Marginal costs", "Call it marginal_cost"),
    "gap": ("generators-p_max_pu.csv", "0.25", "", "Generator 'wind' has no p_max_pu at 1"),
    "carrier": ("carriers.csv", "gas", "Gas", "carrier 'gas' would emit nothing"),
    "series": ("generators-p_max_pu.csv", "generators-p_maxpu.csv", None, "Call it p_max_pu"),
    "file": ("generators-p_max_pu.csv", "generator-p_max_pu.csv", None, "Save it as generators-p_max_pu.csv"),
}


@pytest.mark.parametrize(("file", "old", "new", "message"), MISSPELT.values(), ids=MISSPELT)
def test_data_that_pypsa_would_pass_over_is_refused(tmp_path, file, old, new, message):
    n = town([10.0, 10.0], wind={"p_max_pu": [0.5, 0.25]})
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.export_to_csv_folder(tmp_path / "year")
    path = tmp_path / "year" / file
    if new is None:
        path.rename(path.with_name(old))
    else:
        path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        hedgeplan.load(tmp_path / "year")


@pytest.mark.parametrize("name", ["weight.csv", "wieghts.csv", "uncertainties.csv", "uncertainty.xlsx", "1999.h5"])
def test_a_file_that_is_nearly_one_of_the_models_is_refused(years, name):
    (years / name).touch()
    with pytest.raises(InputError, match=f"{name}: this is not read"):
        find_model(years).uncertainty()


def test_years_in_a_subfolder_are_refused_and_notes_are_not(years):
    for name in ("README.md", "uncertainty.md", ".weights.csv", "prices.csv", "uncertainty.yaml", "on the weights.txt"):
        (years / name).touch()
    (years / "more").mkdir()
    assert find_model(years).uncertainty().categories[0].choices == ("2001", "2002")
    (years / "2002.nc").rename(years / "more/2002.nc")
    with pytest.raises(InputError, match="more: its networks are not read"):
        find_model(years).uncertainty()


def test_a_table_of_uncertainty_inside_one_year_is_refused(years):
    town().export_to_csv_folder(years / "2003")
    (years / "2003/uncertainty.csv").write_text(f"{HEADER}demand,Load,p_set,,,0.5,2")
    with pytest.raises(InputError, match=r"2003.uncertainty\.csv: this is not read"):
        find_model(years).uncertainty()


def test_a_year_has_one_weight(years):
    (years / "weights.csv").write_text("network,weight\n2001,1\n2002,1\n2001.nc,8")
    with pytest.raises(InputError, match=r"line 4.*2001 appears twice"):
        find_model(years).uncertainty()


def test_a_plan_is_never_read_as_a_year(years):
    command("solve", years / "2001.nc", "--out", years / "plan.nc")
    assert (years / "plan.nc").is_file()
    assert cost(years) == pytest.approx(3020)
    pypsa.Network(years / "plan.nc").export_to_netcdf(years / "saved again.nc")
    with pytest.raises(InputError, match=r"saved again\.nc: this is a plan of hedgeplan"):
        hedgeplan.load(years)


def test_shedding_is_known_by_a_usual_name_or_asked_for():
    def unserved(carrier, **settings):
        config = hedgeplan.load_config(None, {f"pypsa.{key}": value for key, value in settings.items()})
        return hedgeplan.simulate(town(30.0, shed=carrier), {GAS: 10}, config=config).unserved_energy[0]

    assert (unserved("VoLL"), unserved("backstop", shedding_carriers=["Backstop"])) == pytest.approx((20, 20))
    assert unserved("backstop", shedding_carriers=[]) == 0
    with pytest.raises(InputError, match=r"Which carriers shed load.*'backstop'"):
        unserved("backstop")
    with pytest.raises(InputError, match="Did you mean 'backstop'"):
        unserved("backstop", shedding_carriers=["backstpo"])


@pytest.mark.parametrize(("carrier", "size", "price"), [("backstop", 5, 3000.0), ("load_shedding_el", 1000, 50.0)])
def test_small_or_cheap_shedding_is_asked_for_too(carrier, size, price):
    n = town(30.0, shed=carrier)
    n.generators.loc["last", ["p_nom", "marginal_cost"]] = size, price
    with pytest.raises(InputError, match=f"Which carriers shed load.*'{carrier}'"):
        hedgeplan.load(n)


def test_emissions_that_cannot_be_counted_in_one_year_are_not_shown_as_zero():
    counted, uncounted = town([10.0, 10.0], name="a"), town([10.0, 10.0], name="b", efficiency=[0.5, 0.0])
    for n in (counted, uncounted):
        n.add("Carrier", "gas", co2_emissions=0.2)
    assert hedgeplan.simulate(counted, {GAS: 10}).emissions[0] == pytest.approx(4)
    assert "emissions" not in hedgeplan.simulate([counted, uncounted], {GAS: 10})


def test_tonnes_are_no_unserved_energy():
    n = town(12.0)
    n.add("Bus", "stored", unit="t_co2")
    n.add("Load", "feed", bus="stored", p_set=5.0)
    n.add("Generator", "stored load", bus="stored", carrier="load", p_nom=99, marginal_cost=3000.0)
    problem = hedgeplan.load(n)
    served, short = (hedgeplan.simulate(problem, {GAS: size}).iloc[0] for size in (12, 9))
    assert (served.unserved_energy, served.hours_short, served.short) == (0, 0, False)
    assert (short.unserved_energy, short.shortage_share) == pytest.approx((3, 0.25))


def with_periods():
    n = town([10.0, 20.0])
    n.investment_periods = [2030, 2040]
    n.investment_period_weightings = n.investment_period_weightings.assign(objective=[8.0, 5.0], years=10.0)
    return n


def with_scenarios():
    n = town()
    n.set_scenarios({"z": 0.5, "a": 0.5})
    n.generators.loc[("a", "gas"), "marginal_cost"] = 200
    return n


def with_a_line():
    n = town(30.0, marginal_cost=500.0)
    n.add("Bus", "far")
    n.add("Generator", "dam", bus="far", p_nom=99, marginal_cost=20.0)
    n.add("Line", "line", bus0="far", bus1="b", x=0.01, r=0.001, s_nom_extendable=True, s_nom_max=100, capital_cost=3.0)
    return n


@pytest.mark.parametrize("network", [with_periods, with_scenarios, with_a_line, with_atmosphere])
def test_the_documented_lines_dispatch_a_written_plan_at_its_cost(network, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network().export_to_netcdf("year.nc")
    losses = 3 if network is with_a_line else 0
    json_of("solve", "year.nc", "--set", f"pypsa.transmission_losses={losses}", "--out", "plan.nc")
    config = hedgeplan.load_config(None, {"pypsa.transmission_losses": losses})
    ours = hedgeplan.simulate("year.nc", "plan.nc", config=config).iloc[0]

    page, names = (ROOT / "docs/pypsa.md").read_text("utf-8"), {"pypsa": pypsa}
    exec(re.search(r'n = pypsa.Network\("plan.nc"\).*?(?=```)', page, re.DOTALL)[0], names)
    assert names["n"].objective == pytest.approx(ours.operation_cost + ours.penalty_cost)


def test_a_bus_with_many_connections_and_a_limit_on_capacity_have_prices():
    n = town([10.0, 20.0], marginal_cost=40.0, wind={"p_max_pu": [1.0, 0.0]})
    n.add("Generator", [f"g{k}" for k in range(35)], bus="b", p_nom=0.0)
    limit = {"type": "tech_capacity_expansion_limit", "carrier_attribute": "wind", "sense": "<="}
    n.add("GlobalConstraint", "land", constant=4.0, **limit)
    problem, config = hedgeplan.load(n), hedgeplan.load_config(None, {"prices.constraints": ["Bus.nodal_balance"]})
    table = hedgeplan.simulate(problem, {GAS: 21, WIND: 3}, prices=True, config=config)
    assert table.filter(like="shadow_price.Bus.nodal_balance[b, ").iloc[0].tolist() == pytest.approx([40, 40])

    optimum(n)
    prices = [hedgeplan.simulate(problem, {GAS: 20, WIND: size}, prices=True) for size in (4, 3)]
    prices = [table["shadow_price.GlobalConstraint.land"][0] for table in prices]
    assert prices == pytest.approx([n.global_constraints.mu["land"], 0])
    assert prices[0] == pytest.approx(10 - 40)


def test_limits_that_cross_by_rounding_are_equal():
    assert cost(town(p_nom_min=26.200000000000003, p_nom_max=26.2)) == pytest.approx(2630)
    with pytest.raises(InputError, match=r"at least 26\.3 in a, and at most 26\.2 in b"):
        hedgeplan.load([town(name="a", p_nom_min=26.3), town(name="b", p_nom_max=26.2)])


def test_a_standing_loss_may_be_uncertain_over_long_snapshots(tmp_path):
    def network(loss, price):
        n = town([0.0, 10.0, 5.0], marginal_cost=900.0 * price, wind={"p_max_pu": [1.0, 0.0, 0.0]})
        n.snapshot_weightings = n.snapshot_weightings.assign(stores=[24.0, 24.0, 7.5])
        n.add("StorageUnit", "battery", bus="b", p_nom=99, max_hours=99, standing_loss=0.014 * loss)
        n.add("Store", "tank", bus="b", e_nom=50, e_initial=20, standing_loss=0.003 * loss)
        return n

    network(1, 1).export_to_netcdf(tmp_path / "year.nc")
    rows = [f"loss,{kind},standing_loss,,,0.5,3" for kind in ("StorageUnit", "Store")]
    (tmp_path / "uncertainty.csv").write_text(HEADER + "\n".join([*rows, "price,Generator,marginal_cost,gas,,0.5,2"]))
    found = cost(tmp_path, scenarios=pd.DataFrame({"loss": [2.7], "price": [0.6]}))
    assert found == pytest.approx(optimum(network(2.7, 0.6)), rel=1e-8)


def test_what_pypsa_solved_is_a_plan_also_with_a_cost_curve_or_fixed_capacities(tmp_path):
    n = town(30.0, wind={"capital_cost": {0: 0.0, 10: 20.0, 100: 90.0}, "p_nom_max": 100})
    problem, total = hedgeplan.load(n), optimum(n)
    n.export_to_netcdf(tmp_path / "solved.nc")
    n.optimize.fix_optimal_capacities()
    n.export_to_netcdf(tmp_path / "fixed.nc")
    for name in ("solved.nc", "fixed.nc"):
        tested = hedgeplan.simulate(problem, tmp_path / name).iloc[0]
        assert tested.investment_cost + tested.operation_cost == pytest.approx(total)


def test_the_new_components_api_gives_the_same_answer(years):
    with pypsa.option_context("api.new_components_api", True):
        assert json_of("solve", years, "--out", years.parent / "plan.nc")["objective"] == pytest.approx(3020)
        assert hedgeplan.simulate(years, years.parent / "plan.nc").operation_cost.tolist() == pytest.approx([10, 30])


def test_a_multiplier_that_changes_nothing_is_refused(years):
    (years / "uncertainty.csv").write_text(HEADER + "overrun,Generator,overnight_cost,gas,,1,2")
    with pytest.raises(InputError, match="overrun changes nothing"):
        hedgeplan.load(years)


def test_a_kink_in_the_users_function_is_refused(years):
    (years / "uncertainty.csv").write_text(HEADER + "demand,Load,p_set,,,0.5,1.5")
    (years / "reserve.py").write_text(
        "def extra_functionality(n, snapshots):\n"
        "    least = 2 * max(n.loads.p_set.sum(), 9)\n"
        "    n.model.add_constraints(n.model['Generator-p_nom'].sum() >= least, name='reserve')\n"
    )
    config = hedgeplan.load_config(None, {"pypsa.extra_functionality": str(years / "reserve.py")})
    with pytest.raises(InputError, match="products of demand"):
        hedgeplan.load(years / "2001.nc", config=config)


def test_a_setting_that_comes_after_loading_is_refused():
    with pytest.raises(InputError, match="loaded without this setting"):
        hedgeplan.solve(hedgeplan.load(town()), config=hedgeplan.load_config(None, {"pypsa.transmission_losses": 2}))


def test_a_column_of_totals_is_no_reference(tmp_path):
    (tmp_path / "references.csv").write_text("scenario,wet,dry,Total\n0,1,3,4\n1,3,1,4")
    with pytest.raises(InputError, match="column Total: this looks like a total"):
        read_references(tmp_path / "references.csv", Scenarios.equally_likely((), np.empty((2, 0))))

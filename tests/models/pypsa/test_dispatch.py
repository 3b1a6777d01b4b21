"""Solved networks, from Python and from the command. test_networks.py compares one with PyPSA's own solve."""

from dataclasses import replace
from pathlib import Path

import pypsa
import pytest
from conftest import ROOT, json_of
from hypothesis import given
from hypothesis import strategies as st
from test_networks import HEADER, offline, simple, varied  # noqa: F401

import hedgeplan
from hedgeplan.api.inputs import ScenarioSource, opened
from hedgeplan.cli.dispatch import DispatchFiles
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.inventory import asset_table, bus_table
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.store.file_names import file_stems

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
    pytest.mark.xdist_group("pypsa"),
]


def test_python_gets_networks_also_over_investment_periods_and_leaves_its_own_alone():
    n = simple(3, marginal_cost=4.0)
    n.investment_periods = [2020, 2040]
    n.investment_period_weightings = n.investment_period_weightings.assign(objective=[10.0, 6.0], years=10.0)
    problem, plan = hedgeplan.load(n), {"Generator.p_nom[gas]": 12.0}
    (solved,) = hedgeplan.dispatch(problem, plan).values()

    assert solved.statistics.opex().sum().sum() == pytest.approx(16 * 3 * 10 * 4)
    assert solved.buses_t.marginal_price.town.tolist() == pytest.approx([4] * 6)
    assert (solved.generators.p_nom_opt.gas, n.is_solved) == (12, False)
    n.generators.marginal_cost = 5.0
    with pytest.raises(InputError, match="has changed since it was loaded"):
        hedgeplan.dispatch(problem, plan)


def test_the_command_writes_each_scenario_with_its_parameters_and_replaces_no_file_of_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "years").mkdir()
    simple(marginal_cost=4.0).export_to_netcdf("years/2001.nc")
    (tmp_path / "years/uncertainty.csv").write_text(HEADER + "price,Generator,marginal_cost,gas,,0.5,2")
    (tmp_path / "futures.csv").write_text("scenario,price\n../Dear,1.5\n")
    (tmp_path / "plan.csv").write_text("variable,value\nGenerator.p_nom[gas],12\n")
    given = ("--plan", "plan.csv", "--scenarios", "futures.csv", "--dispatch")
    tested = json_of("simulate", "years", *given, "out")

    n = pypsa.Network("out/_._Dear.nc")
    assert n.statistics.opex().sum() == tested["operation_cost"][0] == 4 * 10 * 6
    assert n.buses_t.marginal_price.town.tolist() == pytest.approx([6] * 4)

    source = ScenarioSource(*opened("years", None), distribution="given")
    with pytest.raises(InputError, match="which the command reads"):
        DispatchFiles(Path("years"), source, {"": Path("plan.csv")}, [], force=True)
    Path("out/2001.nc").write_text("mine")
    with pytest.raises(InputError, match="or add --force"):
        DispatchFiles(Path("out"), source, {"": Path("plan.csv")}, [], force=False)
    with pytest.raises(InputError, match="above the limit of 1,000"):
        DispatchFiles(Path("out"), replace(source, distribution=None, samples=1001), {"": Path()}, [], force=False)
    with pytest.raises(InputError, match="this model is none"):
        hedgeplan.dispatch(ROOT / "examples/farmer.py", {})


def test_the_inventory_adds_up_only_like_things_and_tells_input_from_output():
    n, settings = varied(), NetworkSettings()
    n.buses.loc[["heat", "fuel"], "carrier"] = ["heat", "gas"]
    n.add("Link", "pump", bus0="b", bus1="heat", efficiency=3, p_nom=2, p_nom_extendable=True, capital_cost=1)
    n.add("Link", "free", bus0="heat", bus1="fuel", p_nom_extendable=True)
    assets = asset_table(n, bus_table(n, settings, ""), settings, "").set_index("name")

    described = assets[["group", "unit", "installed", "existing"]].T.to_dict("list")
    assert described["chp"] == ["Generators", "MW of output", pytest.approx(0.35), 0]
    assert described["pump"] == ["Conversion of electricity", "MW of input", 1, 2]
    assert (described["tank"][:2], described["fuel"][0]) == (["Stores of heat", "MWh"], "Supply of gas")
    assert (described["dam"][::3], assets.to_node["ab"]) == (["Generators", 15], "b")
    assert assets.index[assets.is_free].tolist() == ["free"]
    assert "shed b" not in assets.index


@given(st.lists(st.text(max_size=4) | st.sampled_from(["a", "A", "a-2", "..", "a/b"])))
def test_every_label_gets_a_visible_file_of_its_own_in_the_folder(labels):
    stems = file_stems(labels)
    assert len({stem.casefold() for stem in stems}) == len(labels)
    assert not any(stem.startswith(".") or {"/", "\\", "\0"} & set(stem) for stem in stems)

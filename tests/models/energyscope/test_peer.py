"""The case and the model against those of EnergyScope's makers."""

import os

import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import REFERENCE, SWISS_CASE, edit

import hedgeplan
from benchmarks.baselines import peer
from hedgeplan.models.energyscope.reader import read_case

pytestmark = pytest.mark.skipif(
    not peer.FOLDER.exists() and not os.environ.get("CI"), reason="`make test` installs the energyscope package"
)


def exact(**case):
    return hedgeplan.load_config(settings={"solver.gap": 1e-7, "case": case})


def cells(table):
    """The peer's tables are nested, or keyed by `row,column`."""
    flat = {}
    for key, value in table.items():
        flat |= (
            {(key, column): v for column, v in value.items()}
            if isinstance(value, dict)
            else {tuple(key.split(",")): value}
        )
    return flat


def test_every_figure_of_the_case_is_the_peers():
    case, values, sets = read_case(SWISS_CASE), peer.data()["PARAMS"], peer.data()["SETS"]

    def nonzero(name, default=0):
        return {key: value for key, value in cells(values[name]).items() if value != default}

    columns = {
        "c_inv": "investment_cost",
        "c_maint": "maintenance_cost",
        "lifetime": "lifetime",
        "f_min": "min_capacity",
        "f_max": "max_capacity",
        "c_p": "yearly_capacity_factor",
        "fmin_perc": "min_share",
        "fmax_perc": "max_share",
        "gwp_constr": "construction_emissions",
    }
    assert (len(case.technologies), len(case.resources)) == (70, 17)
    for theirs, ours in columns.items():
        assert {name: getattr(technology, ours) for name, technology in case.technologies.items()} == values[theirs]
    sizes = values["ref_size"] | dict.fromkeys(sets["INFRASTRUCTURE"], 0)
    assert {name: technology.unit_size for name, technology in case.technologies.items()} == sizes
    for layer, names in sets["TECHNOLOGIES_OF_END_USES_TYPE"].items():
        assert sorted(case.serving(layer)) == sorted(names)
    assert {name: resource.availability for name, resource in case.resources.items()} == values["avail"]
    assert {name: resource.emissions for name, resource in case.resources.items()} == values["gwp_op"]
    assert {(r, t): case.resources[r].price for r in case.resources for t in case.hours} == cells(values["c_op"])
    assert case.flows == nonzero("layers_in_out")
    assert case.demands == nonzero("end_uses_demand_year")
    assert case.capacity_factors == nonzero("c_p_t", default=1)
    assert {key: link.charge_efficiency for key, link in case.storage.items()} == nonzero("storage_eff_in")
    assert {key: link.discharge_efficiency for key, link in case.storage.items()} == nonzero("storage_eff_out")
    assert case.hours == values["t_op"]
    assert {t: case.profiles["LIGHTING", t] for t in case.hours} == values["lighting_month"]
    assert {t: case.profiles["HEAT_LOW_T_SH", t] for t in case.hours} == values["heating_month"]
    assert {name: layer.loss for name, layer in case.layers.items() if layer.loss} == values["loss_coeff"]
    assert case.layers["HEAT_LOW_T_DHN"].peak_factor == values["peak_dhn_factor"]
    assert case.settings.discount_rate == values["i_rate"]
    shares = {"public_mobility": "mobility_public", "rail_freight": "freight_train", "district_heat": "heat_dhn"}
    for ours, theirs in shares.items():
        assert (case.shares[ours].min, case.shares[ours].max) == (
            values[f"share_{theirs}_min"],
            values[f"share_{theirs}_max"],
        )


def test_an_emissions_cap_gives_the_peers_optimum():
    model = peer.relax_small_units(peer.builder()(peer.data_for({})))
    model.cap = pyo.Constraint(expr=model.TotalGWP <= 18000)
    ours = hedgeplan.solve(SWISS_CASE, config=exact(emissions_cap=18000))

    assert ours.objective == pytest.approx(peer.solve(model, 1e-7), rel=1e-6)
    assert ours.objective > 13968.3 + 100


def test_cheap_solar_heat_and_power_to_gas_give_the_peers_optimum(case):
    """The nominal optimum builds neither, so it tests none of their equations."""
    edit(case / "technologies.csv", "solar,767.9,8.64", "solar,76.79,8.64")
    edit(case / "technologies.csv", "3118.41,155.92", "31.1841,1.5592")
    edit(case / "technologies.csv", "intermittent,1000,", "intermittent,100,")
    cheaper = {"investment_cost.DEC_SOLAR": 0.1, "investment_cost.PV": 0.1}
    cheaper |= {"investment_cost.POWER2GAS_3": 0.01, "maintenance_cost.POWER2GAS_3": 0.01}
    model = peer.relax_small_units(peer.builder()(peer.data_for(cheaper)))
    ours = hedgeplan.solve(case, config=exact())

    assert ours.objective == pytest.approx(peer.solve(model, 1e-7), rel=1e-6)
    assert ours.plan["capacity.DEC_SOLAR"] > 1
    assert ours.plan["capacity.POWER2GAS"] > 1
    assert sum(value for name, value in ours.plan.items() if name.startswith("solar_backup")) == 1


def test_simulated_emissions_and_imports_are_the_peers(swiss):
    scenario = pd.read_csv(REFERENCE / "scenarios.csv", index_col="scenario").iloc[[0]]
    plan = pd.read_csv(REFERENCE / "plan.csv", index_col="variable").value.to_dict()
    model = peer.fix_plan(peer.builder()(peer.data_for(scenario.iloc[0].to_dict())), plan)
    ours = hedgeplan.simulate(swiss, plan, scenario).iloc[0]

    assert ours.investment_cost + ours.operation_cost == pytest.approx(peer.solve(model, 1e-9), rel=1e-7)
    assert ours.emissions == pytest.approx(pyo.value(model.TotalGWP), rel=1e-6)
    imported = sum(pyo.value(model.F_Mult_t["ELECTRICITY", t] * model.t_op[t]) for t in model.PERIODS)
    assert ours.imports == pytest.approx(imported, rel=1e-6)
    assert imported > 0

"""A network of PyPSA-Eur or PyPSA-Earth is the system that its workflow would solve, or is refused by name."""

import math
import re

import pandas as pd
import pypsa
import pytest
from conftest import ROOT, command, json_of, shared
from set_ups import MADE_UP, REAL, changed, thinned

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.additions import Additions
from hedgeplan.models.pypsa.settings import NetworkSettings

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
    pytest.mark.xdist_group("pypsa"),
]
# PyPSA's `objective + objective_constant` after the workflow's own `prepare_network` and `extra_functionality`, without
# noise. PyPSA-Earth at 082b56e ran on PyPSA 0.30.3, with PyPSA-Eur 0.13's function for EQ, since its own fails there.
# Its generators were sorted by name, since that linopy aligns the reserve's limits with them by position.
# PyPSA-Eur ran on PyPSA 1.4: at v2025.07.0 for Italy, and otherwise at 16ed084.
OPTIMA = {
    "kenya-4.nc": 751_104_834.92,
    "italy-5.nc": 13_019_121_466.42,
    "eur, myopic with a reserve": 11_937_555.4446,
    "eur, SAFE and other options": 11_285_643.8639,
    "earth, myopic with a reserve": 17_504_568.3091,
    "earth, BAU, EQ and shedding": 33_288_484.9661,
}


@pytest.fixture(autouse=True, scope="module")
def offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def solved(model, **settings):
    given = {"solver.gap": 1e-8} | {f"pypsa.{key}": value for key, value in settings.items()}
    return hedgeplan.solve(model, config=hedgeplan.load_config(None, given))


def village(changes=()):
    """Four sunny hours charge a battery for one of 10 MW. A MW of panels costs 20, and one of the charger 10."""
    n = pypsa.Network(snapshots=range(5))
    n.add("Bus", ["village", "battery"], carrier=["AC", "battery"])
    n.add("Load", "village", bus="village", p_set=[0, 0, 0, 0, 10.0])
    n.add("Generator", "sun", bus="village", p_nom_extendable=True, capital_cost=20, p_max_pu=[1.0, 1, 1, 1, 0])
    n.add("Store", "battery", bus="battery", e_nom=99)
    ends = ["village", "battery"]
    links = ["battery charger", "battery discharger"]
    n.add("Link", links, bus0=ends, bus1=ends[::-1], p_nom_extendable=True, capital_cost=[10, 0])
    n.meta = changed({"version": "v2026.08.0", "electricity": {}, "solving": {"options": {}}}, dict(changes))
    return n


@pytest.mark.parametrize("case", OPTIMA)
def test_the_optimum_is_that_of_the_workflow_s_own_functions(case):
    n = MADE_UP[case]() if case in MADE_UP else thinned(shared(f"continent/real/{case}"), REAL[case])
    assert solved(n).objective == pytest.approx(OPTIMA[case], rel=2e-8)


def test_nigeria_is_refused_by_name_with_both_ways_on():
    result = command("check", shared("continent/real/nigeria-11.nc"))
    assert result.exit_code == 2
    for words in ("constraint CCL", "builds EQ0.8", "pypsa.extra_functionality", "pypsa.workflow to none"):
        assert words in result.stderr


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"solving.constraints.limits_volume_max": {"H2": 1}}, "limits_volume_max"),
        ({"wildcards.opts": "Co2L-RES0.9", "monte_carlo": {}}, "RES0.9"),
    ],
)
def test_a_constraint_that_is_not_built_is_refused(changes, name):
    with pytest.raises(InputError, match=f"has the constraint {name} "):
        hedgeplan.load(village(changes))


def test_none_takes_the_network_as_plain_pypsa_does_but_ignores_no_global_constraint():
    n = village({"solving.constraints.CCL": True})
    assert solved(n, workflow="none").objective == pytest.approx(2.5 * (20 + 10))
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", "air", carrier="co2")
    n.add("Store", "air", bus="air", carrier="co2", e_nom=1)
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", sense="<=", constant=0.0)
    with pytest.raises(InputError, match="GlobalConstraint 'CO2Limit' would be ignored"):
        solved(n, workflow="none")


def test_check_lists_what_is_added_and_runs_no_file_that_meta_names(tmp_path):
    (file := tmp_path / "mine.py").write_text("raise SystemExit")
    options = {"noisy_costs": True, "load_shedding": 5000, "custom_extra_functionality": str(file)}
    village({"solving.options": options}).export_to_netcdf(tmp_path / "year.nc")
    answer = json_of("check", tmp_path / "year.nc")
    assert answer["workflow"] == ["PyPSA-Eur v2026.08.0"]
    assert answer["added"] == [
        "load shedding at 5,000 per MWh",
        "the ratio of each battery's charger to its discharger",
    ]
    assert [words.split(",")[0] for words in answer["left_out"]] == ["random noise on costs", "the file mine.py"]


CUSTOM = """
def national(n, snapshots, snakemake):
    least = n.config["least"][int(snakemake.wildcards.planning_horizons)] * snakemake.params.solving["factor"]
    charger, discharger = (n.model["Link-p_nom"].loc[name] for name in n.links.index)
    n.model.add_constraints(n.model["Generator-p_nom"].loc["sun"] >= least, name=snakemake.config["row"])
    n.model.add_constraints(charger >= discharger / 2, name="Link-charger_ratio")
"""


def test_a_custom_file_runs_as_it_stands_and_nothing_is_added_twice(tmp_path):
    (file := tmp_path / "national.py").write_text(CUSTOM)
    config = {"least": {"2030": 2}, "wildcards.planning_horizons": "2030", "solving.factor": 3}
    n = village({"solving.constraints.CCL": True, "row": "agg_p_nom_min", **config})
    assert solved(n, extra_functionality=str(file)).objective == pytest.approx(6 * 20 + 5 * 10)
    n.meta["row"] = "something else"
    with pytest.raises(InputError, match="has the constraint CCL"):
        solved(n, extra_functionality=str(file))


def test_the_documented_file_adds_the_limits_of_ccl(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/pypsa-workflows.md").read_text("utf-8")
    (tmp_path / "limits.py").write_text(re.findall(r"```python\n(import .*?)```", page, re.DOTALL)[0])
    (tmp_path / "limits.csv").write_text("country,carrier,max\nKE,solar,2\n")
    n = village({"wildcards.opts": "CCL", "solving.options.load_shedding": 1000})
    n.buses["country"], n.generators["carrier"] = "KE", "solar"
    assert solved(n, extra_functionality="limits.py").objective == pytest.approx(2 * 20 + 8 * 10 + 2 * 1000)


@pytest.mark.parametrize(
    ("changes", "setting", "price", "buses"),
    [
        ({"version": "0.8.1"}, 100, 1e5, 1),
        ({"version": "v2025.07.0"}, True, 1e3, 2),
        ({"version": "v2025.07.0", "data": {}}, True, 1e5, 2),
        ({"version": "v2026.02.0"}, 8000, 8e3, 2),
        ({"version": "0.4.1", "monte_carlo": {}}, 8, 8e3, 1),
        ({"version": "0.6.0", "monte_carlo": {}}, True, 1e5, 2),
        ({"version": "0.7.0", "monte_carlo": {}}, 100, 1e5, 2),
    ],
)
def test_each_release_has_its_own_unit_for_the_price_of_shedding(changes, setting, price, buses):
    n = pypsa.Network()
    n.add("Bus", ["power", "battery"], carrier=["AC", "battery"])
    n.meta = changed({"electricity": {}, "solving": {"options": {"load_shedding": setting}}}, changes)
    for _ in range(2):  # As for a network that the workflow has solved.
        Additions(n, NetworkSettings(), "here")
        assert n.generators.marginal_cost.tolist() == [price] * buses


def test_land_in_use_is_taken_once_also_from_a_written_plan():
    n = village({"foresight": "myopic", "wildcards.planning_horizons": "2040"})
    names, sizes = ["A solar-2030", "A solar-2040"], {"p_nom": [30, 0], "p_nom_max": [math.inf, 100]}
    n.add("Generator", names, bus="village", carrier="solar", p_nom_extendable=[False, True], **sizes)
    for _ in range(2):
        Additions(n, NetworkSettings(), "here")
        assert n.generators.p_nom_max["A solar-2040"] == 70


def test_periods_share_a_potential_and_keep_to_the_limit_on_growth():
    growth = {"enable": True, "factor": 1, "max_growth": {"sun": 0.003}, "max_relative_growth": {}}
    n = pypsa.Network(snapshots=pd.MultiIndex.from_product([[2030, 2040], [0]]))
    n.periods = [2030, 2040]
    n.investment_period_weightings["years"] = 1
    n.meta = {"electricity": {}, "solving": {}, "foresight": "perfect", "sector": {"limit_max_growth": growth}}
    n.add("Bus", "b")
    n.add("Carrier", "sun")
    n.add("Load", "b", bus="b", p_set=10)
    n.add("Generator", "oil", bus="b", p_nom=10, marginal_cost=1)
    panels = {"carrier": "sun", "p_nom_extendable": True, "p_nom_max": 5, "lifetime": 30}
    n.add("Generator", ["early", "late"], bus="b", build_year=[2030, 2040], **panels)
    assert solved(n).objective == pytest.approx((10 - 3) + (10 - 5))


def test_a_setting_wins_over_the_workflow_s_option():
    n = village({"solving.options": {"transmission_losses": 2, "linearized_unit_commitment": True}})
    assert [*NetworkSettings().options_for(n).values()][1:] == [{"mode": "tangents", "segments": 2}, True]
    turned_off = NetworkSettings(transmission_losses=0, linearized_unit_commitment=False)
    assert [*turned_off.options_for(n).values()][1:] == [False, False]


def test_a_config_that_cannot_be_followed_is_refused():
    with pytest.raises(InputError, match=r"in its meta does not fit the network .*Mend the meta"):
        hedgeplan.load(village({"solving.options.clip_p_max_pu": "small"}))

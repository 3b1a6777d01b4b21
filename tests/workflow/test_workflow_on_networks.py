"""A study of PyPSA networks: its sizes, a job for each year, and the tests on other years."""

import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import netCDF4
import numpy as np
import pandas as pd
import pytest
from browsers import chromium
from conftest import ROOT
from studies import Study

from hedgeplan.config import Config
from hedgeplan.config.reader import load_config
from hedgeplan.models.kinds import find_model
from hedgeplan.models.pypsa.library import using_pypsa
from hedgeplan.models.pypsa.source import Networks, PypsaFiles
from hedgeplan.models.pypsa.years import opened
from hedgeplan.store.snapshots import read_problem
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workflow import study as opening
from hedgeplan.workflow.duration import estimate
from hedgeplan.workflow.networks import year_tests

pytestmark = pytest.mark.xdist_group("study of networks")
ISLAND = ROOT / "examples/pypsa/island"
SMALLEST = {
    "model": "years",
    "baselines": [],
    "dro": {"radii": []},
    "ranges": {"strategies": [], "time_limit": 1},
    "pypsa": {"test_networks": ["stormy"]},
}


@pytest.fixture(scope="module")
def two_countries(tmp_path_factory):
    """The island is Malta, and Italy takes 20 MW from it. In the year set aside it takes 50 in two snapshots."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "years").mkdir()
    for year, peak in (("calm", 20.0), ("stormy", 50.0)):
        with using_pypsa(year):
            n = opened(ISLAND / f"{year}.nc")
            n.buses[["country", "x", "y"]] = "MT", 14.4, 35.9
            n.add("Bus", "sicily", country="IT", x=14.0, y=37.5, carrier="AC")
            n.add("Load", "sicily", bus="sicily", p_set=np.r_[[20.0] * 40, peak, peak, [20.0] * 54])
            n.add("Generator", "sicily lost load", bus="sicily", carrier="load", p_nom=100, marginal_cost=5000)
            cable = {"p_nom": 5, "p_nom_min": 5, "p_nom_extendable": True, "capital_cost": 1e4}
            n.add("Link", "cable", bus0="island", bus1="sicily", carrier="DC", **cable)
            n.meta = {"version": "v2026.08.0", "electricity": {}, "solving": {"options": {"clip_p_max_pu": 1e-6}}}
            n.export_to_netcdf(folder / f"years/{year}.nc")
    study = Study.new(folder, SMALLEST)
    study.run(cores=1)
    return study


def test_each_regions_supply_adds_up_to_its_use_and_each_year_has_its_network(two_countries):
    years, regions = two_countries.table("region_years"), two_countries.table("regions").set_index("region")
    supplied = years.generation + years.net_import + years.unserved_energy
    assert supplied.tolist() == pytest.approx((years.demand + years.other_use).tolist())
    assert regions.net_import.to_dict() == pytest.approx({"IT": 20 * 8760, "MT": -20 * 8760})
    assert regions.loc["MT", "capacity[wind]"] == two_countries.table("plans/stochastic-given").value[0]
    # No limit binds and nothing comes for free, so the prices pay for the whole plan.
    paid = regions.mean_price @ regions.demand
    assert paid == pytest.approx(two_countries.metadata("plans/stochastic-given")["objective"], rel=2e-3)
    assert sorted(file.name for file in two_countries.results.glob("dispatch/*.nc")) == ["calm.nc", "stormy.nc"]


def test_the_page_says_what_it_costs_what_is_built_where_and_who_is_short_when(two_countries):
    plan = two_countries.table("plans/stochastic-given").set_index("variable").value
    cost = two_countries.table("recommendation").expected_cost[0]
    with chromium() as browser:
        page, problems = browser.new_page(viewport={"width": 344, "height": 800}, offline=True), []
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto((two_countries.results / "report.html").as_uri())
        page.wait_for_selector("[aria-busy=true]", state="detached", timeout=120_000)

        def table(name):
            rows = page.locator(f"#{name} tr").evaluate_all(
                "rows => rows.map((r) => [...r.cells].map((c) => c.textContent))"
            )
            return pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])

        assert page.text_content("#where") == "Italy and Malta, in the weather year calm. Set aside for a test: stormy."
        assert page.locator(".key-figures .value").first.text_content() == f"{cost / 1e6:.3g} million EUR a year"
        wind = plan["Generator.p_nom[wind]"]
        assert float(table("built-by-region").loc["Malta (MT)", "Wind MW"]) == pytest.approx(wind, rel=5e-3)
        assert table("borders").to_numpy().tolist() == [["5", "15", "20"]]
        assert float(table("short-unseen").loc["Italy (IT)", "stormy"]) == pytest.approx(2 * 8760 / 96, rel=5e-3)
        tips = page.locator("#map .panels [aria-label], #worst-week .panels [aria-label]").evaluate_all(
            "marks => marks.map((mark) => mark.getAttribute('aria-label'))"
        )
        assert any(tip.endswith("Malta\n15 MW new, 5 MW existing") for tip in tips)
        assert any("Unserved: 7.5 MW" in tip for tip in tips)  # 30 MW in two of the day's eight snapshots.
        assert not re.search(r"\bNetwork\b|nodal_balance|p_nom|pypsa\.|ranges\.", page.inner_text("main"))
        assert (page.evaluate("document.documentElement.scrollWidth"), problems) == (344, [])


def test_a_study_tests_on_other_years_and_a_new_year_recompiles_no_other(two_countries):
    study, tmp_path = two_countries, two_countries.folder
    safe = study.table("commitments")
    assert safe.at_optimum[0] == pytest.approx(study.table("plans/stochastic-given").value[0])
    assert (safe.outer_min <= safe["min"]).all()
    assert (safe["max"] > safe.at_optimum).any()
    years = study.table("years")
    assert years[["plan", "network", "unseen"]].to_numpy().tolist() == [
        ["calm", "calm", False],
        ["calm", "stormy", True],
        ["stochastic-given", "stormy", True],
    ]
    assert years.cost[0] == pytest.approx(study.metadata("plans/stochastic-given")["objective"], rel=1e-4)
    assert study.table("simulation/stochastic-given/given").network.tolist() == ["calm"]
    with netCDF4.Dataset(study.results / "networks/stochastic-given.nc") as network:
        wind = network["generators_p_nom_opt"][0]
    assert wind == study.table("plans/stochastic-given").value[0]
    mix = (study.results / "figures/capacity-by-strategy-generators.svg").read_text("utf-8")
    assert ("#235ebc" in mix, ">Wind<" in mix) == (True, True)
    page = (study.results / "report.html").read_text("utf-8")
    assert "Made on calm alone" in page
    assert "PyPSA-Eur v2026.08.0.</li><li>Added to them: availability of at most 1e-06 taken as zero." in page

    shutil.copy(ISLAND / "breezy.nc", tmp_path / "years")
    line = [*study.command({"pypsa.step": "1d"}), "--dry-run"]
    planned = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    compiled = re.findall(r"output: \S+/compiled/(\S*)head", planned.stdout + planned.stderr)
    assert sorted(compiled) == ["breezy/", "breezy/coarse-", "calm/coarse-", "stormy/coarse-"]

    (study.results / "compiled/stormy/block.parquet").unlink()
    problem, nominal = read_problem(study.results / "problem.parquet"), Scenarios.nominal()
    assert [batch.block.name for batch in problem.batches(nominal, problem.features_of(nominal))] == ["calm"]


def test_large_networks_get_small_samples_and_say_so(monkeypatch):
    small = find_model(ISLAND).networks
    hourly = [replace(year, coefficients=500_000) for year in small.years]
    monkeypatch.setattr(PypsaFiles, "networks", Networks(hourly, small.multipliers, small.settings))
    study = opening.Study(load_config(None, {"model": str(ISLAND), "simulation.samples": 500}))

    assert (study.config.designs.samples, study.config.simulation.samples, study.ranged) == (12, 500, [])
    assert study.rung(1).samples % len(hourly) == 0
    assert "12 in place of 600. Set designs.samples" in study.left_out["A full set of designs"]
    assert "A full set of test scenarios" not in study.left_out
    assert "strategies.every-price.samples" in study.left_out["The every-price plan"]
    assert not [name for name in study.strategies if name.startswith("every-price")]
    asked = opening.Study(load_config(None, {"model": str(ISLAND), "strategies.every-price.samples": 4}))
    assert ("every-price-1pct" in asked.strategies, "The every-price plan" in asked.left_out) == (True, False)

    folds = [SimpleNamespace(rule=SimpleNamespace(name="strategy_fold"), wildcards={"strategy": "margin"})] * 8
    minutes = [int(re.search(r"about (\d+) minutes", estimate(study, folds, cores))[1]) for cores in (2, 8)]
    assert minutes[0] == pytest.approx(4 * minutes[1], rel=0.2)


def test_the_folds_leave_out_each_year_once():
    tests = year_tests(find_model(ISLAND).uncertainty(), Config()).values()
    folds = [test for test in tests if test["kind"] == "fold"]
    years = sorted(file.stem for file in ISLAND.glob("*.nc"))

    assert sorted(year for fold in folds for year in fold["tested_on"]) == years
    assert [sorted(fold["planned_on"] + fold["tested_on"]) for fold in folds] == [years] * 4

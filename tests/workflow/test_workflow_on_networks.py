"""A study of PyPSA networks: its sizes, a job for each year, and the tests on other years."""

import re
import shutil
import subprocess
from dataclasses import replace

import netCDF4
import pytest
from conftest import ROOT
from studies import Study

from hedgeplan.config import Config
from hedgeplan.config.reader import load_config
from hedgeplan.models.kinds import find_model
from hedgeplan.models.pypsa.source import Networks, PypsaFiles
from hedgeplan.store.snapshots import read_problem
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workflow import study as opening
from hedgeplan.workflow.networks import year_tests

ISLAND = ROOT / "examples/pypsa/island"
SMALLEST = {
    "model": "years",
    "baselines": [],
    "dro": {"radii": []},
    "ranges": {"strategies": [], "time_limit": 1},
    "pypsa": {"test_networks": ["stormy"]},
}


def test_a_study_tests_on_other_years_and_a_new_year_recompiles_no_other(tmp_path):
    (tmp_path / "years").mkdir()
    for year in ("calm", "stormy"):
        shutil.copy(ISLAND / f"{year}.nc", tmp_path / "years")
    study = Study.new(tmp_path, SMALLEST)
    study.run(cores=1)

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
    assert "Made on calm alone" in (study.results / "report.html").read_text("utf-8")

    shutil.copy(ISLAND / "breezy.nc", tmp_path / "years")
    planned = subprocess.run([*study.command(), "--dry-run"], cwd=tmp_path, capture_output=True, text=True)
    assert re.findall(r"wildcards: year=(\w+)", planned.stdout + planned.stderr) == ["breezy"]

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


def test_the_folds_leave_out_each_year_once():
    tests = year_tests(find_model(ISLAND).uncertainty(), Config().pypsa).values()
    folds = [test for test in tests if test["kind"] == "fold"]
    years = sorted(file.stem for file in ISLAND.glob("*.nc"))

    assert sorted(year for fold in folds for year in fold["tested_on"]) == years
    assert [sorted(fold["planned_on"] + fold["tested_on"]) for fold in folds] == [years] * 3

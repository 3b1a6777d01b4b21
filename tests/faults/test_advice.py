"""Advice that favoured a plan for failing, and a report that lost a user's files or was not made."""

import json
import resource
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import ROOT, command, json_of

import hedgeplan
from hedgeplan.analysis.explanation.information import information
from hedgeplan.analysis.recommendation import recommend
from hedgeplan.analysis.variants import compare_variants

DATA = ROOT / "tests/data/faults"
RESULTS = "results/default"
LOADS = {"2001": 10, "<b>2002": 20, "2003": 30}


def run(folder, *arguments, **options):
    call = [Path(sys.executable).with_name("hedgeplan"), "run", "--cores", "2", *arguments]
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def simulation(costs, penalties=0.0, probability=None):
    """A simulation in which the plan cannot be operated where its cost is NaN."""
    table = pd.DataFrame({"operation_cost": costs, "penalty_cost": penalties}, dtype=float)
    table = table.assign(feasible=table.operation_cost.notna(), probability=probability or 1 / len(table))
    zeros = dict.fromkeys(["investment_cost", "committed_cost", "shortage", "shortage_share"], 0.0)
    return table.assign(short=~table.feasible | (table.penalty_cost > 0), **zeros)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """A new study of gas at 100 a MW and 1 a MWh, where not even tests shed: its folder, and what it printed."""
    pypsa = pytest.importorskip("pypsa")
    pypsa.options.general.allow_network_requests = False
    folder = tmp_path_factory.mktemp("study")
    (folder / "years").mkdir()
    for year, load in LOADS.items():
        network = pypsa.Network()
        network.add("Bus", "bus")
        network.add("Load", "load", bus="bus", p_set=load)
        network.add("Generator", "gas", bus="bus", p_nom_extendable=True, capital_cost=100, marginal_cost=1)
        network.export_to_netcdf(folder / f"years/{year}.nc")
    assert command("init", folder, "--model", folder / "years").exit_code == 0
    (folder / "config/config.yaml").write_text("model: years\npypsa: {value_of_lost_load: null}\n")
    return folder, run(folder)


@pytest.fixture(scope="module")
def edited(years, tmp_path_factory):
    """Its results, after the user has added a figure and a sheet, and edited a figure."""
    results = shutil.copytree(years[0], tmp_path_factory.mktemp("edited") / "study", symlinks=True) / RESULTS
    (results / "figures/mine.svg").write_text("mine")
    (results / "figures/capacity-by-strategy.svg").write_text("edited")
    book = openpyxl.load_workbook(results / "report.xlsx")
    book.create_sheet("Mine")
    book.save(results / "report.xlsx")
    return results


def test_a_plan_that_cannot_be_operated_in_every_year_is_not_recommended(years):
    folder, printed = years
    study = hedgeplan.open_study(folder)
    costs = study.table("recommendation").set_index("strategy").expected_cost

    assert study.plans[study.recommended].tolist() == pytest.approx([30])
    assert (costs[study.recommended], costs["deterministic"]) == (pytest.approx(3020), np.inf)
    assert study.summary.set_index("strategy").total_mean["deterministic"] == np.inf
    differences = study.table("differences").set_index(["strategy", "against"]).difference_mean
    assert differences["deterministic", study.recommended] == np.inf
    assert "1,010" not in printed
    book = pd.read_excel(folder / RESULTS / "report.xlsx", "Recommendation").set_index("Plan")
    assert book.loc["Deterministic"].tolist()[:2] == ["cannot always run", "infinite"]


def test_simulate_gives_no_finite_mean_for_such_a_plan(years):
    lean, ample = (years[0] / RESULTS / f"plans/{name}.parquet" for name in ("deterministic", "stochastic-given"))
    call = "simulate", years[0] / "years", "--plan", lean, "--plan", ample, "--set", "pypsa.value_of_lost_load=null"
    printed = command(*call).stdout
    means = {line.split()[0]: line.split()[1] for line in printed.partition("percentiles")[2].splitlines()[3:5]}
    assert means == {"deterministic": "infinite", "stochastic-given": "3,020"}
    (difference,) = json_of(*call)["differences"]
    assert (difference["difference_mean"], difference["with_penalty_mean"]) == (None, None)


def test_no_plan_is_recommended_if_each_fails_somewhere():
    simulations = {("a", "d"): simulation([1, np.nan, np.nan]), ("b", "d"): simulation([2, 2, np.nan])}
    table = recommend(simulations, 1, seed=1, exact={"d"})
    assert not table.recommended.any()
    assert table.regret.tolist() == [np.inf, np.inf]


def test_a_failure_in_a_scenario_that_cannot_occur_costs_nothing():
    simulations = {("a", "d"): simulation([1, np.nan], 0, [1, 0]), ("b", "d"): simulation([2, 2], 0, [1, 0])}
    table = recommend(simulations, 0, seed=1, exact={"d"})
    assert (table.recommended.tolist(), table.expected_cost.tolist()) == ([True, False], [1, 2])


def test_a_variant_gains_nothing_by_failing_or_by_shortage():
    tables = {"base": simulation([10, 30]), "failing": simulation([5, np.nan]), "short": simulation([5, 5], [0, 100])}
    table = compare_variants(tables, is_exact=True)
    assert table.total_mean.tolist() == [20, np.inf, 5]
    assert table.difference_mean.tolist()[1:] == [np.inf, -15]
    assert table.total_with_penalty_mean.tolist() == [20, np.inf, 55]


def test_knowledge_is_valued_against_a_plan_that_can_always_be_operated():
    """The lean plan costs 10 and fails in a rare year. One who knew the year would save 20 in all others."""
    inputs, rows, p = pd.DataFrame({"year": ["a", "b"], "blind": "x"}), np.arange(2), np.array([0.999, 0.001])
    table = information(inputs, np.array([[10, 30], [np.nan, 30]]), p, rows, rows)
    assert table.set_index("parameter").value.to_dict() == pytest.approx({"year": 0.999 * 20, "blind": 0})
    assert information(inputs, np.array([[10, 30], [np.nan, np.nan]]), p, rows, rows).empty


def test_shortage_is_paid_for_in_a_study_that_only_names_its_model(tmp_path):
    assert command("init", tmp_path, "--model", shutil.copy(DATA / "free-shortage/rare.py", tmp_path)).exit_code == 0
    (tmp_path / "config/config.yaml").write_text("model: rare.py\n")
    run(tmp_path, "--", *(f"{RESULTS}/{name}.parquet" for name in ("recommendation", "differences")))
    choice, summary, differences = (
        pd.read_parquet(tmp_path / RESULTS / f"{name}.parquet") for name in ("recommendation", "summary", "differences")
    )

    (best,) = choice[choice.recommended].itertuples()
    assert best.expected_cost == pytest.approx(1602)
    lean = summary.set_index("strategy").loc["deterministic"]
    assert (lean.total_mean, lean.total_with_penalty_mean) == pytest.approx((1100, 3100))
    paired = differences.set_index(["strategy", "against"]).loc["deterministic", best.strategy]
    assert (paired.difference_mean, paired.with_penalty_mean) == pytest.approx((-502, 1498))


def test_a_cap_holds_when_a_plan_is_tested(tmp_path):
    case, plan = DATA / "cap-not-enforced", tmp_path / "plan.csv"
    capped = [case / "v.dat", "--set", "case.emissions_cap=1000"]
    objective = json_of("solve", *capped, "--out", plan)["objective"]
    row = pd.DataFrame(json_of("simulate", *capped, "--plan", plan, "--scenarios", case / "nominal.csv")).iloc[0]
    assert row.investment_cost + row.operation_cost + row.penalty_cost == pytest.approx(objective)
    assert (objective, row.emissions) == (pytest.approx(2556.6, abs=0.05), pytest.approx(1000))


def test_a_cap_holds_for_the_emissions_that_are_reported_whatever_the_lifetimes():
    settings = {"case.emissions_cap": 25_000, "simulation.enforce_cap": True, "solver.gap": 0.01, "solver.threads": 1}
    config = hedgeplan.load_config(settings=settings)
    problem = hedgeplan.load("switzerland", config=config)
    tested = hedgeplan.simulate(problem, hedgeplan.solve(problem, config=config), samples=10, config=config)
    assert tested.emissions.max() == pytest.approx(25_000)
    assert not tested.emissions_exceeded.any()


def test_markup_in_a_years_name_stays_text(years):
    results = years[0] / RESULTS
    page, _, rest = (results / "report.html").read_text("utf-8").partition('<script type="application/json"')
    assert "<b>" not in page
    assert "&lt;b&gt;2002" in page
    assert "Made on <b>2002 alone" in str(json.loads(rest.partition(">")[2].partition("</script>")[0]))
    figure = ElementTree.parse(next(results.glob("figures/other-years*.svg")))
    assert "Made on <b>2002 alone" in {"".join(text.itertext()) for text in figure.findall(".//{*}text")}
    assert set(pd.read_excel(results / "report.xlsx", "Years", dtype=str)["Weather year"]) == set(LOADS)


def test_a_rerun_keeps_the_users_files_and_a_copy_of_what_they_edited(edited):
    before = {path.name for path in edited.glob("figures/*")}
    run(edited.parents[1], "--forcerun", "report_page")

    assert (edited / "figures/mine.svg").read_text() == "mine"
    assert {path.name for path in edited.glob("figures/*")} - before == {"capacity-by-strategy.edited-1.svg"}
    assert (edited / "figures/capacity-by-strategy.edited-1.svg").read_text() == "edited"
    assert (edited / "figures/capacity-by-strategy.svg").read_text("utf-8").startswith("<svg")
    assert [path.name for path in edited.glob("*.edited-*")] == ["report.edited-1.xlsx"]
    assert "Mine" in openpyxl.load_workbook(edited / "report.edited-1.xlsx").sheetnames
    assert "Mine" not in openpyxl.load_workbook(edited / "report.xlsx").sheetnames


def test_under_a_limit_on_address_space_a_study_ends_with_its_page_and_workbook(years, tmp_path):
    results = shutil.copytree(years[0], tmp_path / "study", symlinks=True) / RESULTS
    for name in ("report.html", "report.xlsx"):
        (results / name).unlink()
    run(tmp_path / "study", preexec_fn=partial(resource.setrlimit, resource.RLIMIT_AS, [6_000_000 * 1024] * 2))

    page = (results / "report.html").read_text("utf-8")
    assert "<strong>3,020</strong>" in page
    assert '<table class="values">' in page
    assert 'href="figures/' not in page
    assert not list(results.glob("figures/*")), "They would be those of an earlier run."
    assert pd.read_excel(results / "report.xlsx", "Decision").Value[1] == pytest.approx(3020)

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
from scipy import stats

import hedgeplan
from hedgeplan.analysis.explanation.information import information
from hedgeplan.analysis.recommendation import recommend
from hedgeplan.analysis.variants import compare_variants
from hedgeplan.analysis.verdict import Standard, verdict

pytestmark = pytest.mark.xdist_group("advice")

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
    """A new study of gas at 100 a MW and 1 a MWh, where only tests shed, at 1,000: its folder, and what it printed."""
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
    (folder / "config/config.yaml").write_text("model: years\npypsa: {value_of_lost_load: 1000}\n")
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


def test_a_plan_that_cannot_serve_every_year_gains_nothing_by_that(years):
    folder, printed = years
    study = hedgeplan.open_study(folder)
    costs = study.table("recommendation").set_index("strategy").seen_cost

    assert study.plans["stochastic-given"].tolist() == pytest.approx([30])
    assert costs[["stochastic-given", "deterministic"]].tolist() == pytest.approx([3020, 1010 + 10 * 1000])
    assert study.recommended != "deterministic"
    differences = study.table("differences").set_index(["strategy", "against"]).with_penalty_mean
    assert differences["deterministic", "stochastic-given"] == pytest.approx(11_010 - 3020)
    assert "Take deterministic" not in printed


def test_a_strategy_is_judged_in_years_that_it_was_not_made_on(years):
    folder, printed = years
    study = hedgeplan.open_study(folder)
    table, folds = study.table("recommendation").set_index("strategy"), study.table("years")
    costs = folds[folds.kind == "strategy fold"].pivot(index="network", columns="plan", values="cost").loc[list(LOADS)]

    # Without the last year a plan has 20 MW. Without the nominal one, the deterministic plan is for 2003.
    assert costs["stochastic-given"].tolist() == pytest.approx([3010, 3020, 2020 + 10 * 1000])
    assert costs["deterministic"].tolist() == pytest.approx([3010, 1010 + 10 * 1000, 1010 + 20 * 1000])
    assert table.expected_cost.to_dict() == pytest.approx(costs.mean().to_dict())
    assert table.expected_cost_half_width.to_dict() == pytest.approx((stats.t.ppf(0.975, 2) * costs.sem()).to_dict())
    assert table.loc["stochastic-given", ["expected_cost", "shortage_risk"]].tolist() == pytest.approx(
        [18_050 / 3, 1 / 3]
    )
    assert study.recommended == costs.mean().idxmin() == "margin"
    advice = " ".join(study.advice)
    assert ("no sampling error" in advice, "that margin costs" in advice, "it saves" in advice) == (False, True, True)
    assert "the tests value lost load at 1,000 EUR per MWh" in advice
    assert "that it was not made on" in " ".join(printed.split())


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


def test_a_plan_that_fails_in_an_unseen_year_loses_unless_all_do():
    def choice(**unseen):
        seen = {("a", "d"): simulation([1, 1, 1]), ("b", "d"): simulation([2, 2, 2])}
        tests = {(name, "d"): simulation(costs).assign(network=list("xyz")) for name, costs in unseen.items()}
        table, is_unseen = verdict(seen, tests, None, 0.05, 1, exact={"d"})
        return *table[table.recommended][["strategy", "expected_cost"]].iloc[0], is_unseen

    assert choice(a=[1, 1, np.nan], b=[3, 3, 3]) == ("b", 3, True)
    assert choice(a=[1, np.nan, np.nan], b=[3, 3, np.nan]) == ("b", 2, False)
    assert choice(a=[1, 1, np.nan], b=[3, 3, np.nan]) == ("a", 1, False)


def test_a_standard_rules_out_the_plans_that_miss_it():
    def tests(**hours):
        tables = {name: simulation([cost] * 2) for cost, name in enumerate(hours, 1)}
        return {(k, "d"): t.assign(network=["x", "y"], **{"hours_short[FR]": [0, hours[k]]}) for k, t in tables.items()}

    def choice(unseen):
        table, _ = verdict(tests(a=8, b=6, c=0), unseen, Standard({"FR": 3}), 1, 1, exact={"d"})
        return table.strategy[table.recommended].item()

    assert [choice(tests(a=20, b=9, c=6)), choice(tests(a=20, b=9, c=7)), choice({})] == ["c", "b", "b"]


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
    table, _ = information(inputs, np.array([[10, 30], [np.nan, 30]]), p, rows, rows)
    assert table.set_index("parameter").value.to_dict() == pytest.approx({"year": 0.999 * 20, "blind": 0})
    assert information(inputs, np.array([[10, 30], [np.nan, np.nan]]), p, rows, rows)[0].empty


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
    figures = map(ElementTree.parse, results.glob("figures/other-years*.svg"))
    assert "Made on <b>2002 alone" in {
        "".join(text.itertext()) for figure in figures for text in figure.findall(".//{*}text")
    }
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
    cost = pd.read_parquet(results / "recommendation.parquet").query("recommended").expected_cost.item()
    assert f"<strong>{cost:,.0f}</strong>" in page
    assert '<table class="values">' in page
    assert 'href="figures/' not in page
    assert not list(results.glob("figures/*")), "They would be those of an earlier run."
    assert pd.read_excel(results / "report.xlsx", "Decision").Value[1] == pytest.approx(cost)

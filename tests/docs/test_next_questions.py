"""The tutorial on a planner's next questions, and what its study holds."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, command, edit
from test_tutorials import NUMBER, Tutorial, mean

import hedgeplan

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("next questions")]

HEAT = "demand.SPACE_HEAT.HOUSEHOLDS"


def run(*arguments):
    line = [Path(sys.executable).with_name("hedgeplan"), "run", "--cores", "2", *arguments]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("questions"))
        yield Tutorial(ROOT / "docs/tutorials/next-questions.md", run)


@pytest.fixture(scope="module")
def study(page):
    return page.names["study"]


def total(table):
    return table.investment_cost - table.committed_cost + table.operation_cost


def test_the_figures_are_those_of_the_text(page, study):
    variants, ties = study.table("variants").set_index("variant"), study.table("ties").set_index("strategy")
    page.brackets("short in #% to #% of the futures", 100 * study.simulation("official").short.mean())
    page.brackets("It costs # to # MEUR", ties.with_penalty_mean["promised"])
    page.brackets("adds # to # MEUR", variants.with_penalty_mean["cap-300"])
    page.brackets("the cap in #% to #% of", 100 * mean(page.answer("^simulate.*=false$"), "emissions_exceeded"))
    explained = page.answer("^explain")
    assert next(iter(explained["information"])) == "price.LNG"
    assert explained["failures"][0]["limits"] == {HEAT: pytest.approx([1, 1.1], abs=0.005)}
    assert 100 * explained["failures"][0]["coverage"] > page.figures("more than #% of")[0]
    assert {figure.replace(",", "") for figure in re.findall(NUMBER, page.unchecked)} <= page.inputs


def test_a_given_plan_is_tested_as_it_is(study):
    given = pd.read_csv("official.csv").set_index("variable").value
    assert study.plans.official.to_dict() == pytest.approx(given.to_dict())
    alone = hedgeplan.simulate("island", "official.csv", samples=300)
    pd.testing.assert_frame_equal(study.simulation("official")[alone.columns], alone)


def test_the_cost_of_a_fix_is_paired_with_the_same_strategy_left_free(page, study):
    assert study.plans.promised[["capacity.GEOTHERMAL", "capacity.WIND"]].tolist() == pytest.approx([0.05, 0.2])
    row = study.table("ties").set_index("strategy").loc["promised"]
    extra = total(study.simulation("promised")) - total(study.simulation("hedged"))
    assert (row.against, row.difference_mean) == ("hedged", pytest.approx(extra.mean()))
    assert row.half_width == pytest.approx(1.968 * extra.sem(), rel=1e-3)
    assert page.answer("--fix")["cost_of_fixing"]["difference_mean"] > 0


def test_a_variant_is_its_own_solve_on_the_common_scenarios(study):
    config = hedgeplan.load_config(settings={"case.emissions_cap": 300})
    sample = study.folder / "scenarios/strategies/uniform/30.parquet"
    plan = hedgeplan.solve("island", "expected", scenarios=sample, config=config)
    alone, table = hedgeplan.simulate("island", plan, samples=300, config=config), study.table("variants")

    assert table[["variant", "status"]].values.tolist() == [
        ["base", "optimal"],
        ["cap-300", "optimal"],
        ["cap-5", "infeasible"],
    ]
    expected = {
        "total_mean": total(alone).mean(),
        "total_with_penalty_mean": (total(alone) + alone.penalty_cost).mean(),
        "total_std": total(alone).std(),
        "emissions_mean": alone.emissions.mean(),
        "emissions_std": alone.emissions.std(),
        "emissions_p95": np.sort(alone.emissions)[284],
        "emissions_exceeded_rate": (alone.emissions > 300.01).mean(),
        "difference_mean": (total(alone) - total(study.simulation("hedged"))).mean(),
    }
    assert table.loc[1, list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_an_enforced_cap_holds_and_has_a_price_only_where_it_binds(page):
    free, enforced = (page.answer(f"^simulate.*{end}$") for end in ("=false", "=300"))
    assert max(enforced["emissions"]) == pytest.approx(300)
    assert mean(free, "emissions_exceeded") > mean(enforced, "emissions_exceeded") == 0
    assert (pd.read_csv("prices.csv")["shadow_price.emissions_cap"] < 0).tolist() == free["emissions_exceeded"]


def test_only_a_changed_variant_would_run_again(page):
    shutil.copy("config/config.yaml", "other.yaml")
    edit(Path("other.yaml"), "cap: 5}", "cap: 400}")
    outputs = re.findall(r"output: results/default/([^,\s]+)", run("--dry-run", "--configfile", "other.yaml"))
    assert {name for name in outputs if not name.startswith("variants/cap-5/")} == {
        "variants.parquet",
        "strategies.parquet",
        "report.html",
    }


def test_each_answer_is_in_the_page_the_workbook_and_the_terminal(page, study):
    html, shown = (study.folder / "report.html").read_text("utf-8"), command("show").stdout
    for text in ("The cost of being tied", "cap-5 (infeasible)", "before building", "When the plan is short"):
        assert text in html and text in shown
    assert re.search(r">Electricity \(\w+ per GWh\)</th>", html)
    assert "stopped by" not in html + shown
    assert shown.endswith(study.advice[-1] + "\n")
    sheets = pd.read_excel(study.folder / "report.xlsx", None)
    assert sheets.keys() >= {"Ties", "Variants", "Information", "When it fails", "Prices"}
    assert "cap-300" in study.figures["variants"]._repr_svg_()
    assert page.names["heat"][True] > 1 > page.names["heat"][False]

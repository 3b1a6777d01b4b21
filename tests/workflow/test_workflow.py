"""The real workflow on the real case, at the smallest sizes."""

import os
import signal
import subprocess
import time

import pandas as pd
import pytest
from headline_figures import assert_one_value_each
from studies import COMPARISONS, Study, matching

import hedgeplan

pytestmark = pytest.mark.xdist_group("workflow")

STRATEGIES = ["deterministic", "worst-case", "robust", "stochastic-lognormal", "dro-uniform-25pct"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study.new(tmp_path_factory.mktemp("study"))
    study.run()
    return study


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "study")


def test_every_stage_gives_its_artifact(finished):
    columns = {
        "scenarios/designs": "scenario price.NG",
        "designs/chunk-2": "scenario objective capacity.WIND",
        "selection/ranking": "parameter gain mean_rank selected",
        "selection/metrics": "target split model rmse r2 mae",
        "saa/gap": "distribution samples replications lower_bound upper_bound relative_gap relative_gap_upper",
        "plans/dro-uniform-25pct": "variable value",
        "simulation/robust/my-normal": "scenario investment_cost committed_cost operation_cost shortage emissions",
        "summary": "strategy distribution samples investment_mean operation_mean total_mean total_std total_half_width "
        "shortage_rate shortage_when_short imports_mean emissions_mean",
        "recommendation": "strategy recommended eligible tied worst_regret shortage_rate plan_shift",
        "strategies": "strategy method family radius status objective",
        "ranges/deterministic": "quantity at_optimum min max exact",
        "commitments": "quantity at_optimum min max outer_min outer_max exact verdict",
        "flexibility/comparison": "strategy parameters index limiting_constraints",
        "differences": "strategy against distribution difference_mean half_width",
    }
    for name, expected in columns.items():
        assert set(expected.split()) <= set(finished.table(name).columns)
        assert finished.metadata(name)["seed"] == (None if name.startswith("ranges") else 2020)
    for name in finished.artifacts():
        assert finished.metadata(name).keys() >= {"format_version", "package_version", "seed", "units", "settings"}
    assert finished.table("summary").strategy.tolist() == STRATEGIES
    assert finished.table("selection/metrics").model.nunique() == 5
    assert not matching(finished.table("scenarios/designs").columns, "capacity_factor.*", "lifetime.*")
    assert all(strategy in finished.last.stdout for strategy in STRATEGIES)
    assert finished.last.stdout.endswith(finished.metadata("recommendation")["advice"][-1] + "\n")
    assert (finished.results / "report.html").exists()


def test_each_headline_figure_has_one_value_in_the_terminal_the_page_and_the_workbook(finished):
    assert_one_value_each(finished.results, finished.last.stdout)


def test_the_selection_feeds_dro(finished):
    ranking = finished.table("selection/ranking")
    assert finished.metadata("plans/dro-uniform-25pct")["parameters"] == ranking.parameter[ranking.selected].tolist()


def test_the_api_gives_the_workflows_numbers(finished, swiss):
    config = hedgeplan.load_config(finished.results / "config.yaml")
    pd.testing.assert_frame_equal(hedgeplan.gap(swiss, config=config), finished.table("saa/gap"))
    simulated = hedgeplan.simulate(swiss, finished.results / "plans/robust.parquet", config=config)
    pd.testing.assert_frame_equal(simulated, finished.table("simulation/robust/my-normal"))


@pytest.mark.slow
def test_one_core_gives_the_same_numbers_as_two(finished, tmp_path):
    alone = Study.new(tmp_path)
    assert alone.run(cores=1) == set(finished.artifacts())
    for name in finished.artifacts():
        pd.testing.assert_frame_equal(alone.table(name), finished.table(name), check_exact=True)


def test_a_second_run_does_nothing(study):
    assert study.run() == set()
    assert "Nothing to be done" in study.last.stderr


@pytest.mark.slow
def test_a_new_radius_runs_only_its_own_jobs(study):
    added = {"plans/dro-uniform-0.9", "simulation/dro-uniform-0.9/my-normal", "flexibility/plans/dro-uniform-0.9"}
    assert study.run({"dro.radii": [0.9, "25%"]}) == added | COMPARISONS | {"flexibility/comparison", "report/flows"}
    assert study.run(targets=["summary"]) == {"summary", "differences"}
    assert study.table("summary").strategy.tolist() == STRATEGIES


@pytest.mark.slow
def test_more_simulation_samples_solve_no_plan_again(study):
    written = study.run({"simulation.samples": 25})
    assert written == matching(study.artifacts(), "scenarios/simulation/*", "simulation/*") | COMPARISONS
    assert (study.table("summary").samples == 25).all()


@pytest.mark.slow
def test_named_dro_parameters_replace_the_selection(study):
    written = study.run({"dro.parameters": ["price.LFO"]}, targets=["summary"])
    assert written == matching(study.artifacts(), "dro/*", "plans/dro-*", "simulation/dro-*", "summary", "diff*")
    assert study.metadata("plans/dro-uniform-25pct")["parameters"] == ["price.LFO"]


def test_a_run_that_is_killed_in_mid_solve_resumes(study, finished):
    for name in ("dro/cuts", "plans/dro-uniform-25pct", "simulation/dro-uniform-25pct/my-normal", "summary"):
        (study.results / f"{name}.parquet").unlink()
    before, saved = study.artifacts(), study.results / "logs/dro_cuts.saved"
    command = study.command({"save_every": 0}, targets=["summary"])
    with subprocess.Popen(command, cwd=study.folder, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        while not any(saved.glob("*.parquet")):
            assert process.poll() is None
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)
    assert not (study.results / "dro/cuts.parquet").exists()

    study.run(targets=["summary"])
    rewritten = {name for name, written in before.items() if study.artifacts()[name] != written}
    assert rewritten == {"differences"}
    assert "resuming from" in (study.results / "logs/dro_cuts.log").read_text()
    assert not saved.exists()
    objectives = [run.metadata("plans/dro-uniform-25pct")["objective"] for run in (study, finished)]
    assert objectives[0] == pytest.approx(objectives[1], rel=study.base["solver"]["gap"])


@pytest.mark.slow
def test_a_stricter_target_climbs_the_ladder_and_changes_the_plan(study):
    written = study.run({"stochastic.target_gap": 0}, targets=["saa/gap", "summary"])

    assert not matching(written, "saa/lognormal/rung-1/*")
    assert study.table("saa/gap")[["samples", "final", "target_met"]].values.tolist() == [
        [3, False, False],
        [5, True, False],
    ]
    pd.testing.assert_frame_equal(study.table("plans/stochastic-lognormal"), study.table("saa/lognormal/rung-2/plan"))
    assert "simulation/stochastic-lognormal/my-normal" in written


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dro.radius": [1]}, "tiny.yaml, key dro.radius: unknown key. Did you mean 'radii'?"),
        ({"case.excluded": ["NUKLEAR"]}, "Did you mean 'NUCLEAR'?"),
        ({"dro.references": ["unifrom"]}, "Did you mean 'uniform'?"),
    ],
)
def test_bad_input_stops_the_run_before_any_job(tmp_path, settings, message):
    study = Study.new(tmp_path)
    run = study.snakemake(settings)

    assert (run.returncode, study.results.exists()) == (2, False)
    assert message in run.stderr
    assert "Traceback" not in run.stderr

"""What is left, and what is said, when a solve or a write does not end well."""

import logging
import resource
import signal
from dataclasses import replace

import highspy
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyomo.environ as pyo
import pytest
from conftest import json_of
from random_problems import RandomProblem, compiled, model_with

import hedgeplan
from hedgeplan.lp import highs
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.store.artifacts import Provenance, read_artifact, write_artifact
from hedgeplan.store.saved_cuts import SavedCuts, saving_cuts
from hedgeplan.uncertainty.parameters import Parameter

EXACT = SolveOptions(gap=1e-8, algorithm="benders")


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """A problem whose solve met Ctrl-C near its end, and the iterations of a whole solve."""
    random = RandomProblem(4)
    whole = solve_expected(random.compiled, random.scenarios, EXACT).facts()["iterations"]
    save, saves = SavedCuts.save, []

    def save_until_interrupted(*arguments):
        saves.append(save(*arguments))
        if len(saves) == whole - 1:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), saving_cuts(tmp_path / "saved", 0) as saved:
        patch.setattr(SavedCuts, "save", save_until_interrupted)
        solve_expected(random.compiled, random.scenarios, replace(EXACT, checkpoints=saved))
    return random, whole


def test_a_solve_resumes_from_its_cuts_and_then_removes_them(interrupted, tmp_path):
    random, whole = interrupted
    with saving_cuts(tmp_path / "saved", 0) as saved:
        result = solve_expected(random.problem(), random.scenarios, replace(EXACT, checkpoints=saved))
    assert result.objective == pytest.approx(random.optimum())
    assert result.facts()["iterations"] < whole / 2
    assert not (tmp_path / "saved").exists()


@pytest.mark.parametrize("change", ["a price", "a scenario", "a damaged file"])
def test_never_from_the_cuts_of_other_inputs(interrupted, tmp_path, caplog, change):
    random, _ = interrupted
    if change == "a price":
        random.q = random.q / 2
    elif change == "a scenario":
        random.scenarios = replace(random.scenarios, values=random.scenarios.values * [1, 0.9, 1, 1])
    else:
        (file,) = (tmp_path / "saved").iterdir()
        file.write_bytes(file.read_bytes()[:100])
    with caplog.at_level(logging.INFO, "hedgeplan"), saving_cuts(tmp_path / "saved", 0) as saved:
        result = solve_expected(random.problem(), random.scenarios, replace(EXACT, checkpoints=saved))
    assert result.objective == pytest.approx(random.optimum())
    assert "resuming" not in caplog.text


def test_a_full_disk_keeps_the_old_file_and_leaves_no_other(tmp_path):
    path, table = tmp_path / "result.parquet", pd.DataFrame({"x": np.random.default_rng(0).random(100_000)})
    write_artifact(path, table.head(3), Provenance(), {})
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        with pytest.raises(hedgeplan.InputError, match=r"result\.parquet: cannot be written"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
            write_artifact(path, table, Provenance(), {})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert (list(tmp_path.iterdir()), len(read_artifact(path))) == ([path], 3)


def test_a_newer_format_is_refused_by_name(tmp_path):
    metadata = {b"hedgeplan": b'{"format_version": 99, "package_version": "9.0"}'}
    pq.write_table(pa.table({"x": [1]}).replace_schema_metadata(metadata), tmp_path / "plan.parquet")
    with pytest.raises(hedgeplan.InputError, match=r"plan\.parquet: written in format 99 by hedgeplan 9\.0"):
        read_artifact(tmp_path / "plan.parquet")


def failing(monkeypatch, fails):
    """HiGHS reports a numerical error for the runs that `fails` picks, given whether the start is warm."""

    class Faulty(highspy.Highs):
        failed = False

        def run(self):
            self.failed = fails(self.getBasis().valid)
            return super().run()

        def getModelStatus(self):
            return highspy.HighsModelStatus.kSolveError if self.failed else super().getModelStatus()

    monkeypatch.setattr(highs.highspy, "Highs", Faulty)


def test_a_failed_warm_start_is_retried_cold_and_drops_no_scenario(monkeypatch):
    random = RandomProblem(1)
    failing(monkeypatch, lambda is_warm: is_warm)
    assert solve_expected(random.compiled, random.scenarios, EXACT).objective == pytest.approx(random.optimum())


def test_a_rejected_integer_answer_is_sought_again_with_a_tighter_tolerance(monkeypatch):
    class Rejecting(highspy.Highs):
        def getModelStatus(self):
            is_tight = self.getOptions().mip_feasibility_tolerance < 1e-7
            return super().getModelStatus() if is_tight else highspy.HighsModelStatus.kSolveError

    monkeypatch.setattr(highs.highspy, "Highs", Rejecting)
    one = np.ones(1)
    single_entry = highs.Sparsity(np.array([0, 1], dtype=np.int32), np.array([0], dtype=np.int32))
    # min 4 x, with 2 x >= 5 and x whole
    program = highs.Program(4 * one, 0 * one, 10 * one, 5 * one, np.inf * one, single_entry, 2 * one, 0.0)
    assert highs.solve_program(program, np.array([0]), gap=0, absolute_gap=0).objective == pytest.approx(12)


def test_a_program_that_keeps_failing_is_saved(monkeypatch, tmp_path):
    random = RandomProblem(1)
    with (
        monkeypatch.context() as patch,
        pytest.raises(hedgeplan.HedgeplanError) as raised,
        saving_cuts(tmp_path, 30) as saved,
    ):
        failing(patch, lambda _: True)
        solve_expected(random.compiled, random.scenarios, replace(EXACT, checkpoints=saved))
    (file,) = tmp_path.iterdir()
    assert f"saved as {file}" in str(raised.value)
    reader = highs.quiet_highs()
    reader.readModel(str(file))
    assert reader.getNumCol() > len(random.c)


def tank():
    model = model_with("inflow")
    model.x, model.y = pyo.Var([0, 1], bounds=(0, 8)), pyo.Var(bounds=(0, None))
    model.holds_inflow = pyo.Constraint(expr=model.x[0] >= model.p["inflow"])
    model.stays_fresh = pyo.Constraint(expr=model.x[0] <= 2 * model.p["inflow"])
    model.innocent = pyo.Constraint(expr=model.y + model.x[1] >= model.p["inflow"])
    model.cost = pyo.Objective(expr=model.x[0] + model.x[1] + model.y)
    return compiled(model, [Parameter("inflow", 0, 10)])


@pytest.mark.parametrize(
    ("method", "inflows", "parts"),
    [
        ("expected", [1, 3, 5], ["scenario dry: stays_fresh", "scenario wet: holds_inflow"]),
        ("expected", [5, 6, 9], ["scenario wet: holds_inflow", "the upper bound of x0"]),
        ("wait-and-see", [5, 6, 9], ["scenario wet: holds_inflow", "the upper bound of x0"]),
        ("regret", [5, 6, 9], ["wet is infeasible", "holds_inflow"]),
    ],
)
def test_an_infeasible_model_names_the_scenarios_and_the_conflict(method, inflows, parts):
    table = pd.DataFrame({"scenario": ["dry", "usual", "wet"], "inflow": inflows})
    solution = hedgeplan.solve(tank(), method, scenarios=table)
    assert solution.status == "infeasible"
    assert all(part in solution.details["message"] for part in parts), solution.details
    assert "innocent" not in solution.details["message"]


@pytest.mark.parametrize("method", ["deterministic", "expected"])
def test_an_impossible_cap_is_named_among_hundreds_of_constraints(method):
    result = json_of("solve", "switzerland", "--method", method, "--set", "case.emissions_cap=10", exit_status=3)
    assert "emissions_cap" in result["message"]
    assert len(result["message"]) < 1200


def test_a_users_own_file_in_the_folder_of_saved_cuts_stays(tmp_path):
    (mine := tmp_path / "cuts-2020.parquet").write_text("mine")
    assert hedgeplan.solve(RandomProblem(1).compiled, resume=tmp_path).status == "optimal"
    assert mine.read_text() == "mine"

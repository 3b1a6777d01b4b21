"""Rules of the workflow on threads and as MPI jobs."""

import re
import subprocess

import pandas as pd
import pytest
import yaml
from conftest import ROOT
from studies import Study

from hedgeplan.workflow.study import open_study

SETTINGS = {
    "model": "island",
    "solver": {"algorithm": "benders"},
    "stochastic": {"distributions": ["uniform"], "ladder": [{"samples": 400, "replications": 2}]},
}
PLAN = "saa/uniform/rung-1/plan"
NOTING_WORKERS = """
from pathlib import Path
Path("workers.txt").write_text(f"{job.problem.workers.are_ranks} {len(job.problem.workers._started)}")
"""


@pytest.mark.slow
def test_a_rule_gives_the_same_plan_on_threads_and_as_an_mpi_job(tmp_path):
    study = Study.new(tmp_path, SETTINGS)
    with (tmp_path / "scripts/plan.py").open("a") as script:
        script.write(NOTING_WORKERS.replace("\n", "\n    "))

    def planned(*options, **settings):
        command = [*study.command(settings, targets=[PLAN]), *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return pd.read_parquet(study.results / f"{PLAN}.parquet"), (tmp_path / "workers.txt").read_text(), done.stderr

    plan, workers, _ = planned(**{"solver.threads": 2})
    assert workers == "False 1"
    again, workers, said = planned("--force", "--set-resources", "saa_plan:mpi=mpiexec", "saa_plan:tasks=3")
    assert workers == "True 2"
    assert re.findall(r"^(?:local)?rule (\w+):", said, re.MULTILINE) == ["saa_plan"]
    pd.testing.assert_frame_equal(plan, again, check_exact=True)


def test_the_count_of_threads_reruns_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one, other = (open_study({"model": "island", "solver": {"threads": count}}, []) for count in (1, 8))
    assert one.settings("solver") == other.settings("solver")


@pytest.mark.parametrize("profile", ["default", "slurm"])
def test_no_profile_locks_the_folder_against_a_study_of_another_name(profile):
    assert yaml.safe_load((ROOT / f"workflow/profiles/{profile}/config.yaml").read_text())["nolock"]

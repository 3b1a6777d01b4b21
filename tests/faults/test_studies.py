"""Nothing is lost or stale in a study, whatever happens to its files and processes while it runs."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml
from conftest import ROOT

import hedgeplan
from hedgeplan.store.artifacts import read_metadata

pytestmark = pytest.mark.xdist_group("faults of studies")

SOURCE = Path(hedgeplan.__file__).parents[2]
RUN = [sys.executable, "-c", "from hedgeplan.cli import main; main()", "run", "--cores", "1"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "1"]
PLAN = "results/default/plans/deterministic.parquet"
MODEL = """\
from pathlib import Path

import pyomo.environ as pyo

import hedgeplan


def build():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=2, mutable=True)
    m.capacity = pyo.Var(bounds=(0, 10))
    m.bought = pyo.Var(bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.capacity + m.bought >= m.demand)
    m.cost = pyo.Objective(expr=float(Path("price.txt").read_text()) * m.capacity + 100 * m.bought)
    uncertain = [hedgeplan.Uncertain(m.demand, low=1, high=5)]
    return hedgeplan.Model(m, first_stage=[m.capacity], uncertain=uncertain, files=["price.txt"])
"""
HOLD = """\
__import__("pathlib").Path("held").write_text(str(__import__("os").getpid()))
while __import__("os").path.exists("hold"): __import__("time").sleep(0.02)
"""


def new_study(folder, config):
    for name in ("workflow", "scripts"):
        shutil.copytree(SOURCE / name, folder / name)
    shutil.copy(SOURCE / "Snakefile", folder)
    (folder / "profiles").symlink_to("workflow/profiles")
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    return folder


@pytest.fixture
def study(tmp_path):
    """Its plan is 2 units at a price of 3."""
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "price.txt").write_text("3")
    return new_study(tmp_path, {"model": "model.py"})


def ended(study, *command, **variables):
    return subprocess.run(command, cwd=study, capture_output=True, text=True, env=os.environ | variables, timeout=300)


def succeeds(study, *command, **variables):
    done = ended(study, *command, **variables)
    assert done.returncode == 0, done.stderr
    return done


def held(study, script, command, *, is_at_work):
    """The run and its job, which waits for as long as the file `hold` is there, before its work or in it."""
    lines = (study / "scripts" / script).read_text().splitlines(keepends=True)
    at = next(k for k, line in enumerate(lines) if line.startswith("with running")) + is_at_work
    lines[at:at] = ["    " * is_at_work + line for line in HOLD.splitlines(keepends=True)]
    (study / "scripts" / script).write_text("".join(lines))
    (study / "hold").touch()
    with (study / "said").open("w") as said:
        run = subprocess.Popen(command, cwd=study, stdout=said, stderr=said)
    while not ((study / "held").exists() and (study / "held").read_text()):
        assert run.poll() is None, (study / "said").read_text()
        time.sleep(0.02)
    return run, psutil.Process(int((study / "held").read_text()))


def ends(job):
    deadline = time.monotonic() + 15
    while time.monotonic() < deadline:
        try:
            if job.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    job.kill()
    return False


@pytest.mark.parametrize("is_at_work", [False, True], ids=["before its job", "during its job"])
def test_an_input_that_is_replaced_and_put_back_leaves_no_stale_result(study, is_at_work):
    run, _ = held(study, "compile_model.py", [*RUN, PLAN], is_at_work=is_at_work)
    (study / "price.txt").write_text("7")
    (study / "hold").unlink()
    run.wait()
    (study / "price.txt").write_text("3")
    succeeds(study, *RUN, PLAN)
    assert read_metadata(study / PLAN)["objective"] == pytest.approx(6)
    assert "price.txt has changed since this run began" in (study / "said").read_text()


@pytest.mark.parametrize("command", [RUN, SNAKEMAKE], ids=["hedgeplan run", "snakemake"])
def test_no_job_outlives_a_killed_run(study, command):
    run, job = held(study, "compile_model.py", [*command, PLAN], is_at_work=False)
    run.kill()
    run.wait()
    assert ends(job)


def test_a_job_that_nothing_tells_of_the_kill_ends_with_the_next_run(study):
    """As one on a cluster. Here its server is suspended."""
    run, job = held(study, "compile_model.py", [*RUN, PLAN], is_at_work=True)
    (server := job.parent()).suspend()
    try:
        run.kill()
        run.wait()
        shutil.copy(SOURCE / "scripts/compile_model.py", study / "scripts")
        (study / "price.txt").write_text("7")
        succeeds(study, *RUN, PLAN)
        assert ends(job)
    finally:
        server.kill()
    assert read_metadata(study / PLAN)["objective"] == pytest.approx(14)


def test_a_rerun_keeps_the_users_networks_and_a_name_may_have_braces(tmp_path):
    study = new_study(tmp_path / "a {study}", {"model": "{years}", "baselines": [], "dro": {"radii": []}})
    shutil.copytree(ROOT / "tests/data/faults/braces/years", study / "{years}")
    command = [*RUN, "--set", "strategies=null", "--until", "planned_networks"]
    (networks := study / "results/default/networks").mkdir(parents=True)
    (networks / "mine.nc").write_text("mine")
    (networks / "stochastic-given.nc").write_text("edited")
    succeeds(study, *command)
    assert read_metadata(study / "results/default/plans/stochastic-given.parquet")["objective"] == pytest.approx(1360)
    assert (networks / "mine.nc").read_text() == "mine"
    assert (networks / "stochastic-given.edited-1.nc").read_text() == "edited"
    assert (networks / "stochastic-given.nc").read_bytes().startswith(b"\x89HDF")


def test_the_slurm_profile_is_not_hidden_by_one_in_the_home_folder(study):
    (study / "profiles").unlink()  # A study that `init` makes has none.
    (home := study / "home/snakemake/slurm").mkdir(parents=True)
    (home / "config.yaml").write_text("jobs: 1\n")
    telling = "from hedgeplan.cli import main; import snakemake.cli as c\n"
    telling += "c.args_to_api = lambda options, _: print(options.executor) or True; main()"
    command = [sys.executable, "-c", telling, "run", "-n", "--workflow-profile", "slurm"]
    assert succeeds(study, *command, XDG_CONFIG_HOME=str(study / "home")).stdout == "slurm\n"


@pytest.mark.parametrize("command", [RUN, SNAKEMAKE], ids=["hedgeplan run", "snakemake"])
def test_a_misspelt_profile_is_refused(study, command):
    done = ended(study, *command, PLAN, "-n", "--workflow-profile", "slrum")
    assert done.returncode == 2 and "--workflow-profile slrum: there is no such" in done.stderr


def test_tasks_per_node_reaches_the_launcher(study):
    (study / "launch").write_text('#!/bin/sh\necho "$1 $2" > launched\nshift 2\nexec "$@"\n')
    (study / "launch").chmod(0o755)
    resources = [f"baseline_plan:{entry}" for entry in ("mpi=./launch", "tasks_per_node=4", "nodes=3")]
    ended(study, *RUN, PLAN, "--set-resources", *resources)
    assert (study / "launched").read_text() == "-n 12\n"
    assert pd.read_parquet(study / PLAN).value.tolist() == pytest.approx([2])

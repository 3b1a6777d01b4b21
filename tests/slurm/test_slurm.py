"""`make test-slurm`: a small study through a real SLURM, beside the same on this machine."""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
import yaml
from conftest import ROOT
from one_node import one_node, output_of
from studies import TINY

SMALL = {
    "model": "island",
    "baselines": ["deterministic"],
    **{key: TINY[key] for key in ("designs", "stochastic", "dro")},
    "screening": {"splits": 1, "select": 1, "trees": 5},
    "simulation": {"distributions": ["uniform"], "samples": 20},
}
# Holds all the memory of a first attempt, for long enough that SLURM notices.
GREEDY = """
import time
ballast = b"x" * (1000 << 20)
time.sleep(5)
"""
# Notes the main thread's share of a job's work.
WATCHED = """
import time
with open("threads.txt", "a") as file:
    print(globals()["snakemake"].rule, time.thread_time() / time.process_time(), file=file)
"""
NOTING_RANKS = """
    with open("ranks.txt", "a") as file:
        print(job.workers.are_ranks, job.workers.count, file=file)
"""
STATUS = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "1"]


def run(folder, *options, log="run.log"):
    hedgeplan = [sys.executable, "-c", "from hedgeplan.cli import main; main()"]
    with (folder / log).open("w") as file:
        command = [*hedgeplan, "run", *options, "--configfile", "small.yaml"]
        done = subprocess.run(command, cwd=folder, stdout=file, stderr=file, timeout=1800)
    assert done.returncode == 0, (folder / log).read_text()


def checkout(folder):
    for name in ("config", "workflow", "scripts"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    (folder / "small.yaml").write_text(yaml.safe_dump(SMALL))
    return folder


def artifacts(folder):
    return sorted(file.relative_to(folder) for file in folder.glob("results/**/*.parquet"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return checkout(tmp_path_factory.mktemp("on slurm"))


@pytest.fixture(scope="module")
def slurm():
    with one_node():
        yield


@pytest.fixture(scope="module")
def jobs(slurm, folder):
    """Runs the study, and gives SLURM's own record of it."""
    for script in folder.glob("scripts/*.py"):
        script.write_text(GREEDY * (script.stem == "baseline_plan") + script.read_text() + WATCHED)
    run(folder, "--workflow-profile", "slurm", *STATUS)
    lines = output_of("squeue", "--states=all", "--noheader", "--sort=i", "--format=%k|%T|%m|%l|%C").splitlines()
    table = pd.DataFrame([line.split("|") for line in lines], columns=["rule", "state", "memory", "time", "cpus"])
    return table.assign(rule=[re.sub(r"^rule_|_wildcards_.*", "", comment) for comment in table.rule])


def test_the_numbers_are_those_of_a_local_run(jobs, folder, tmp_path):
    run(checkout(tmp_path), "--cores", "2")
    assert artifacts(folder) == artifacts(tmp_path)
    assert Path("results/default/summary.parquet") in artifacts(folder)
    for file in artifacts(folder):
        on_slurm, local = pd.read_parquet(folder / file), pd.read_parquet(tmp_path / file)
        pd.testing.assert_frame_equal(on_slurm, local, check_exact=True, obj=str(file))


def test_the_work_is_spread_over_slurm_jobs_and_short_rules_stay_out(jobs):
    completed = jobs.rule[jobs.state == "COMPLETED"].value_counts()
    spread = {"designs": 2, "screen": 1, "saa_replication": 4, "dro_plan": 1, "simulate": 5}
    assert completed[list(spread)].to_dict() == spread
    assert not set(jobs.rule) & {"sample_designs", "saa_estimate", "stochastic_plan", "summary"}


def test_a_job_killed_for_its_memory_gets_twice_as_much(jobs, folder):
    first, second = jobs[jobs.rule == "baseline_plan"].itertuples()
    assert (first.memory, second.memory, second.state) == ("1000M", "2000M", "COMPLETED")
    assert (first.time, second.time) == ("10:00", "20:00")
    (log,) = folder.glob(".snakemake/slurm_logs/rule_baseline_plan/**/*.log")
    assert "exceeded memory limit" in log.read_text()


def test_every_other_job_fits_at_once(jobs):
    assert jobs.rule[jobs.state != "COMPLETED"].tolist() == ["baseline_plan"]


def test_no_job_works_on_more_than_the_one_thread_it_was_given(jobs, folder):
    threads = pd.read_csv(folder / "threads.txt", sep=" ", names=["rule", "main_share"])
    assert set(jobs.rule) <= set(threads.rule)
    # vl-convert draws the figures in a thread of its own, while the main one waits.
    assert threads.rule[threads.main_share < 0.98].tolist() == ["report_page"]
    assert set(jobs.cpus) == {"1"}


def test_a_plan_as_an_mpi_job_beside_a_study_of_another_name(slurm, tmp_path):
    checkout(tmp_path)
    with (tmp_path / "scripts/plan.py").open("a") as script:
        script.write(NOTING_RANKS)
    (tmp_path / "site").mkdir()
    as_mpi = {"saa_plan": {"mpi": "'srun --kill-on-bad-exit --mpi=pmi2'", "tasks": 2}}
    (tmp_path / "site/config.yaml").write_text(yaml.safe_dump({"set-resources": as_mpi}))
    ladder = "stochastic.ladder=[{samples: 100, replications: 2}]"

    def plan(name, *options):
        file = f"results/{name}/saa/lognormal/rung-1/plan.parquet"
        settings = ["--set", f"name={name}", "--set", "solver.algorithm=benders", "--set", ladder]
        run(tmp_path, file, "--workflow-profile", "slurm", *STATUS, *settings, *options, log=f"{name}.log")
        return pd.read_parquet(tmp_path / file)

    with ThreadPoolExecutor() as pool:
        spread, alone = pool.submit(plan, "spread", "--profile", "site"), pool.submit(plan, "alone")
        pd.testing.assert_frame_equal(spread.result(), alone.result(), check_exact=True)
    assert sorted((tmp_path / "ranks.txt").read_text().splitlines()) == ["False 1", "True 2"]

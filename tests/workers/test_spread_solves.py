"""The commands on several cores and MPI ranks, against the same on one."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from conftest import ROOT, command, json_of

import hedgeplan
from hedgeplan.workers.pool import Workers

MPIEXEC = Path(sys.executable).with_name("mpiexec")
BENDERS = ("--set", "solver.algorithm=benders")
CVAR = ("solve", "island", "--method", "cvar", "--samples", 90, *BENDERS)
XPANSION = ("solve", ROOT / "examples/xpansion", *BENDERS)
ENDLESS = ("solve", "switzerland", "--method", "cvar", "--samples", 100, "--gap", 0)
COMMANDS = {
    "cvar": CVAR,
    "a grid": ("solve", "island", "--method", "wasserstein", "--radius", "20%", "--samples", 40, *BENDERS),
    "designs": ("solve", "island", "--method", "wait-and-see", "--samples", 30),
    "simulate": ("simulate", "switzerland", "--plan", ROOT / "tests/data/swiss/plan.csv", "--samples", 90, "--prices"),
    "ranges": ("ranges", "island", "--method", "expected", "--samples", 20, "--candidates", "WIND", *BENDERS),
    "gap": ("gap", "island", "--samples", 20, "--replications", 2, "--set", "stochastic.evaluation_samples=90"),
    "weeks": XPANSION,
}


def numbers(answer):
    """As text, since that tells every bit."""
    return json.dumps({key: value for key, value in answer.items() if key != "seconds"})


def started(*arguments, ranks=0, before="", **options):
    program = [sys.executable, "-c", f"{before}\nfrom hedgeplan.cli import main\nmain()", *map(str, arguments)]
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return subprocess.Popen([*launcher, *program], text=True, cwd=ROOT, **pipes, **options)


def ended(process):
    try:
        return *process.communicate(timeout=300), process.returncode
    finally:
        process.kill()


def at_work(process, iteration=1):
    """The Python processes below it, once it has come so far."""
    assert any(line.startswith(f"iteration {iteration}:") for line in process.stderr)
    children = [child for child in psutil.Process(process.pid).children(True) if "python" in child.name()]
    return [child for child in children if "resource_tracker" not in " ".join(child.cmdline())]


def all_end(processes):
    _, alive = psutil.wait_procs(processes, timeout=30)
    return all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


@pytest.fixture
def homes(monkeypatch):
    """Of all tasks."""
    used, spread = set(), Workers.map

    def noted(self, work, tasks, homes, *more):
        used.update(homes)
        return spread(self, work, tasks, homes, *more)

    monkeypatch.setattr(Workers, "map", noted)
    return used


@pytest.mark.parametrize("name", COMMANDS)
def test_one_two_and_three_threads_give_the_same_bits(name, homes):
    alone = numbers(json_of(*COMMANDS[name], "--threads", 1))
    assert homes == {0}
    for threads in (2, 3):
        assert numbers(json_of(*COMMANDS[name], "--threads", threads)) == alone
        assert homes != {0}


@pytest.mark.parametrize(("arguments", "counts"), [(CVAR, [1, 2, 3]), (XPANSION, [3])])
def test_ranks_give_those_bits_too_and_only_one_prints(arguments, counts):
    alone = numbers(json_of(*arguments, "--threads", 1))
    for ranks in counts:
        printed, messages, status = ended(started(*arguments, "--json", ranks=ranks))
        assert status == 0, messages
        assert numbers(json.loads(printed)) == alone
        assert messages.count("so it is not used") == 1


@pytest.fixture
def two_years(tmp_path):
    """With one multiplier, since each makes PyPSA build every year again."""
    island, folder = ROOT / "examples/pypsa/island", tmp_path / "years"
    folder.mkdir()
    for name in ("calm.nc", "stormy.nc"):
        shutil.copy(island / name, folder)
    (folder / "uncertainty.csv").write_text("\n".join((island / "uncertainty.csv").read_text().splitlines()[:2]))
    return folder


@pytest.mark.slow
def test_ranks_share_the_designs_of_years(two_years):
    test_ranks_give_those_bits_too_and_only_one_prints(
        ("solve", two_years, "--method", "wait-and-see", "--samples", 20), [2]
    )


@pytest.mark.slow
def test_a_rank_builds_and_holds_only_its_own_years(tmp_path, two_years):
    solve = ("solve", two_years, "--method", "expected", "--samples", 8, "--gap", 0.01, *BENDERS)
    watching = f"""
import os, sys
from hedgeplan.models.pypsa import compiled_year
from hedgeplan.workers.pool import Workers
build, fetch = compiled_year.program_of, Workers._fetched
def noted(*arguments):
    open({str(tmp_path)!r} + "/" + os.environ["PMI_RANK"], "a").write(arguments[-1] + "\\n")
    return build(*arguments)
compiled_year.program_of = noted
Workers._fetched = lambda *arguments: print("fetched", file=sys.stderr) or fetch(*arguments)
"""
    arguments = (*solve, "--json", "--resume", tmp_path / "cuts", "--set", "save_every=0")
    printed, messages, status = ended(started(*arguments, ranks=2, before=watching))
    assert status == 0, messages
    alone = numbers(json_of(*solve, "--threads", 1))
    assert numbers(json.loads(printed)) == alone == numbers(json_of(*solve, "--threads", 2))
    first, second = ((tmp_path / rank).read_text().splitlines() for rank in "01")
    assert sorted(first + second) == sorted(map(str, two_years.glob("*.nc")))
    assert len(first) == len(second)
    assert messages.count("fetched") <= 1  # The year that the first plan is made for.


def test_a_killed_worker_ends_the_solve_which_resumes_on_another_count(tmp_path):
    saving = ("--resume", tmp_path, "--set", "save_every=0")
    process = started(*ENDLESS, *saving, "--threads", 2)
    (worker,) = at_work(process, 2)
    worker.kill()
    _, messages, status = ended(process)
    assert status == 1 and "Traceback" not in messages
    assert f"Error: The worker with process id {worker.pid} was killed." in messages
    again = command(*ENDLESS, *saving, "--threads", 3, "--set", "solver.max_iterations=1")
    assert "resuming from" in again.stderr


@pytest.mark.parametrize("how", ["Ctrl-C", "killed"])
def test_no_worker_outlives_its_command(how):
    process = started(*ENDLESS, "--threads", 3, start_new_session=True)
    workers = at_work(process)
    assert len(workers) == 2
    os.killpg(process.pid, signal.SIGINT) if how == "Ctrl-C" else process.kill()
    _, messages, status = ended(process)
    assert status != 0 and "Traceback" not in messages
    assert all_end(workers)


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        (signal.SIGKILL, "Killed (signal 9)"),
        pytest.param(signal.SIGSTOP, "Rank 1 has died or hangs", marks=pytest.mark.slow),
    ],
)
def test_a_lost_rank_ends_all(how, cause):
    """A stopped rank is as silent as one whose launcher does not tell of its death."""
    impatient = "from hedgeplan.workers import ranks; ranks._MOST_MISSED_PULSES = 8"
    process = started(*ENDLESS, ranks=2, before=impatient)
    ranks = at_work(process)
    next(rank for rank in ranks if rank.environ()["PMI_RANK"] == "1").send_signal(how)
    printed, messages, status = ended(process)
    assert status != 0 and cause in printed + messages
    assert all_end(ranks)


def test_bad_input_under_mpi_is_said_once():
    _, messages, status = ended(started("solve", "island", "--method", "best", ranks=2))
    assert (status, messages.count("Error:")) == (2, 1), messages


def test_without_mpi4py_it_refuses_to_run_copies():
    without = "import sys; sys.modules['mpi4py'] = None"
    printed, messages, status = ended(started(*CVAR, ranks=2, before=without))
    assert (printed, status, messages.count("pip install mpi4py")) == ("", 2, 1)


def test_tasks_that_are_no_mpi_job_are_refused_unless_copies_are_wanted():
    tasks = os.environ | {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"}
    _, messages, status = ended(started(*XPANSION, env=tasks))
    assert status == 2 and "--mpi=pmi2" in messages and "Traceback" not in messages
    assert "optimal" in ended(started(*XPANSION, env=tasks | {"HEDGEPLAN_MPI": "0"}))[0]


def test_other_commands_are_left_to_the_first_rank():
    assert ended(started("--version", ranks=2)) == (f"hedgeplan {hedgeplan.__version__}\n", "", 0)


def test_python_uses_one_core_unless_asked(homes):
    settings = {"solver.algorithm": "benders"}
    alone = hedgeplan.solve("island", "expected", samples=30, config=hedgeplan.load_config(None, settings))
    assert homes == {0}
    config = hedgeplan.load_config(None, settings | {"solver.threads": 2})
    assert hedgeplan.solve(hedgeplan.load("island"), "expected", samples=30, config=config).plan == alone.plan
    assert homes == {0, 1}

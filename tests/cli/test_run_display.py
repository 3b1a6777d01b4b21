"""What `hedgeplan run` shows. The workflow here is a small one of shell commands, so that a run takes a second."""

import io
import os
import pty
import re
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from hedgeplan.cli.run import stage_display

COMMAND = [sys.executable, "-c", "from hedgeplan.cli import main; main()", "run"]
WORKFLOW = {
    "config/config.yaml": "name: default\n",
    "workflow/profiles/default/config.yaml": "scheduler: greedy\n",
    "Snakefile": """
from hedgeplan.workflow.run import Run

include: "model.smk"
include: "dro.smk"
include: "new_stage.smk"

rule all:
    default_target: True
    input: "end"

this_run = Run.of(workflow, "results", [])

onstart:
    this_run.logs = log
""",
    "model.smk": """
rule first:
    output: "start"
    log: "first.log"
    shell: "bash first.sh && touch {output}"
""",
    "dro.smk": """
checkpoint trial:
    input: "start"
    output: "trial"
    shell: "touch {output}"

rule part:
    output: "part-{k}"
    shell: "touch {output}"

def parts(_):
    checkpoints.trial.get()
    return expand("part-{k}", k=range(3))

rule joined:
    input: parts
    output: "joined"
    shell: "touch {output}"
""",
    "new_stage.smk": """
rule last:
    input: "joined"
    output: "end"
    shell: "touch {output}"
""",
    "first.sh": "echo 'a [red]warning[/red]' >&2",
}
LOGGED_ERROR = "echo '2030-01-01 10:00:00,123 Error: plan.csv, line 3: no value.' > first.log"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in WORKFLOW.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def run(*arguments, status=0):
    done = subprocess.run([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == status, done.stdout
    return done.stdout


def at_a_terminal(*command):
    """What it wrote there, without colours and movements."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1", "COLUMNS": "100"}
    process, written = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment), b""
    os.close(theirs)
    with os.fdopen(ours, "rb", 0) as terminal, pytest.raises(OSError):  # That is how its end is told.
        while True:
            written += terminal.read(4096)
    assert process.wait() == 0, written
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", written.decode())


def test_without_a_terminal_each_stage_has_a_line_and_the_rest_is_in_the_log(study):
    first, *lines = run().splitlines()
    assert [re.sub(r" *\d+:\d\d *", "", line) for line in lines] == [
        "a [red]warning[/red]",
        "Model: done (stage 1 of 3)",
        "DRO plans: done (stage 2 of 3)",
        "New stage: done (stage 3 of 3)",
        "Done: 7 jobs in.",
    ]
    log = (study / first.removeprefix("The full log is ")).read_text()
    assert "a [red]warning[/red]" in log and log.count("rule part:") == 3
    assert run() == "Nothing to be done: all results are up to date.\n"


def test_a_stage_is_reported_done_only_after_those_before_it():
    display = stage_display.StageDisplay(written := io.StringIO(), {"screen": "Screening", "simulate": "Simulation"})
    display.expect({"screen": 1, "simulate": 1})
    for job, rule in enumerate(("simulate", "screen")):
        display.start(job, rule)
        display.end(job)
    assert re.findall(r"(\w+): done \(stage (\d)", written.getvalue()) == [("Screening", "1"), ("Simulation", "2")]


@pytest.mark.parametrize(("seconds_a_job", "counts"), [(0.05, 0), (0.25, 4), (100, 9)])
def test_a_long_stage_gives_a_few_signs_of_life(monkeypatch, seconds_a_job, counts):
    job, written = 0, io.StringIO()
    monkeypatch.setattr(stage_display, "time", SimpleNamespace(monotonic=lambda: job * seconds_a_job))
    display = stage_display.StageDisplay(written, {"plan": "Plans"})
    display.expect({"plan": 1000})
    for job in range(1, 1001):
        display.start(job, "plan")
        display.end(job)
    *before, last = written.getvalue().splitlines()
    assert len(before) == counts and all(line.endswith(" of 1,000 jobs done") for line in before)
    assert last.endswith("Plans: done (stage 1 of 1)")


def test_at_a_terminal_the_bars_count_the_jobs_that_a_checkpoint_adds(study):
    shown = at_a_terminal(*COMMAND)
    last = [re.sub(r" +━+ +", " ", line) for line in shown.splitlines()[-5:-1]]
    assert [line.partition("  ")[0] for line in last] == ["Model 1/1", "DRO plans 5/5", "New stage 1/1", "All jobs 7/7"]
    assert "a [red]warning[/red]" in shown and "rule part" not in shown


@pytest.mark.parametrize(
    "script",
    [f"{LOGGED_ERROR}; echo 'start: Error: plan.csv, line 3: no value.' >&2; exit 1", f"{LOGGED_ERROR}; exit 1"],
    ids=["local", "on a cluster"],
)
def test_a_failed_job_shows_its_error_once(study, script):
    (study / "first.sh").write_text(script)
    _, error, job, end = run(status=1).splitlines()
    assert (error, job) == ("start: Error: plan.csv, line 3: no value.", "The job for start failed. See first.log")
    assert end.startswith("The run did not finish")


def test_a_job_that_is_killed_says_so_and_is_tried_again(study):
    (study / "first.sh").write_text("test -e tried || { touch tried; kill -KILL $PPID; }")
    shown = run("--retries", "1")
    assert re.search("SIGKILL.*The job for start failed.*Trying again to make start.*Done: 7 jobs", shown, re.DOTALL)


def test_ctrl_c_ends_a_run_without_a_traceback(study):
    (study / "first.sh").write_text(f"exec '{sys.executable}' -c 'import time; open(\"waits\", \"w\"); time.sleep(60)'")
    process = subprocess.Popen(
        COMMAND,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not (study / "waits").exists():
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    shown = process.communicate(timeout=50)[1]

    assert process.returncode == 1
    assert shown.endswith("Stopped after 0 jobs. Run the same command to go on from there.\n")
    assert "Traceback" not in shown and "failed" not in shown
    assert "KeyboardInterrupt" in next(study.glob(".snakemake/log/*")).read_text()


def test_a_run_goes_on_when_nobody_reads_its_output(study):
    with subprocess.Popen(COMMAND, stderr=subprocess.PIPE) as process:
        process.stderr.close()
    assert (study / "end").exists()
    assert "Logging error" not in next(study.glob(".snakemake/log/*")).read_text()


@pytest.mark.parametrize(
    ("option", "text"), [("--verbose", "rule part:"), ("--dry-run", "This was a dry-run"), ("--summary", "output_file")]
)
def test_options_that_ask_for_snakemakes_output_get_it(study, option, text):
    shown = run(option)
    assert text in shown and "(stage" not in shown and "Done:" not in shown


def test_a_solve_at_a_terminal_has_one_line_for_its_gap(tmp_path):
    solve = [*COMMAND[:-1], "solve", "island", "--method", "expected", "--samples", "4"]
    shown = at_a_terminal(*solve, "--set", "solver.algorithm=benders", "--gap", "0.01")
    gaps = re.findall(r"iteration \d+ .* gap (\S+)%.*, target 1%", shown)
    assert 0 <= float(gaps[-1]) <= 1
    assert not re.search(r"iteration \d+: lower", shown) and "optimal" in shown

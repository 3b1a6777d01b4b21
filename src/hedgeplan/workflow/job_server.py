"""Processes that import the libraries once, and then fork for each script. No result depends on them.

Importing takes longer than most jobs work. Snakemake has no public way to avoid that, so its minor version is pinned.
"""

import atexit
import gc
import importlib
import multiprocessing
import os
import runpy
import subprocess
import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import snakemake.script
from snakemake.benchmark import benchmarked

_PYTHON = sys.executable
"""From before `resources.smk` quotes it for the shell."""
_LIBRARIES = ("pyarrow.dataset", "scipy.stats", "hedgeplan.workflow.planner", "hedgeplan.workflow.study")
_LIBRARIES_OF_MODELS = ("pyomo.environ", "pypsa")
"""If opening the study took one of these, so does each job that reads the model."""
_THREADS = ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")


def fork_jobs(scheduler: Any) -> None:
    """From now on. Only on Linux are the numerical libraries safe to fork."""
    if sys.platform == "linux":
        snakemake.script.PythonScript = _ForkedScript
    # Under the default limit, each finished job leaves a timer that wakes the scheduler every second from then on.
    if (limit := scheduler.job_rate_limiter) and (limit.max_jobs, limit.timespan) == (100, 1):
        scheduler.job_rate_limiter = None


class JobServer:
    """Runs one script at a time, each in a process of its own. It ends with this process, and so does its job."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        self._connection, theirs = multiprocessing.Pipe()
        libraries = [*_LIBRARIES, *(name for name in _LIBRARIES_OF_MODELS if name in sys.modules)]
        command = [_PYTHON, "-P", "-m", __name__, str(theirs.fileno()), *libraries]
        with theirs:
            self.process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env={**os.environ, **variables})
        atexit.register(self.close)

    def run(self, script: str, benchmark: Any = None) -> int:
        """The script's exit code."""
        try:
            self._connection.send(script)
            pid = self._connection.recv()
            with benchmarked(benchmark is not None and pid, benchmark):
                self._connection.send("measuring")
                return int(self._connection.recv())
        except (EOFError, ConnectionError):
            return self.process.wait() or 1

    def close(self) -> None:
        self._connection.close()
        self.process.wait()


_idle: defaultdict[str, list[JobServer]] = defaultdict(list)
"""By temporary folder, which libraries read when they are imported."""


class _ForkedScript(snakemake.script.PythonScript):  # type: ignore[misc]
    def execute_script(self, fname: str, edit: bool = False) -> None:
        if self.conda_env or self.container_img or self.env_modules or self.shadow_dir:
            return super().execute_script(fname, edit)
        temporary = self.resources.get("tmpdir", "")
        try:
            server = _idle[temporary].pop()
        except IndexError:
            variables = {f"{name}_THREADS": "1" for name in _THREADS}
            server = JobServer(variables | {name: temporary for name in _TEMPORARY if temporary})
        code = server.run(fname, self.bench_record)
        if server.process.poll() is None:
            _idle[temporary].append(server)
        if code:
            raise subprocess.CalledProcessError(code, fname)


def _serve(connection: Connection, libraries: list[str]) -> None:
    """Until the other end closes. No job runs in this process, so none can leave anything to the next."""
    gc.disable()
    for name in libraries:
        importlib.import_module(name)
    gc.freeze()  # Or each job's collector would visit, and so copy, all that was imported.
    gc.enable()
    while True:
        job = multiprocessing.get_context("fork").Process(target=_run, args=(connection.recv(), connection))
        job.start()
        with suppress(EOFError, ConnectionError):
            connection.send(job.pid)
            connection.recv()  # Snakemake is now measuring the job, which it cannot begin once the job is reaped.
        if connection in wait([job.sentinel, connection]):  # Snakemake sends nothing now, so it has died.
            job.kill()
        job.join()
        connection.send(job.exitcode)


def _run(script: str, inherited: Connection) -> None:
    inherited.close()
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        _serve(Connection(int(sys.argv[1])), sys.argv[2:])

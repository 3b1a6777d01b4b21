"""What makes many short jobs cheap in Snakemake. No result depends on it."""

import atexit
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Mapping
from multiprocessing import Pipe
from typing import Any

import snakemake.script
from snakemake.benchmark import benchmarked

_PYTHON = sys.executable
"""From before `resources.smk` quotes it for the shell."""
_LIBRARIES = (
    *("snakemake.script", "pyarrow.parquet", "pyarrow.dataset", "scipy.stats"),
    *("hedgeplan.workflow.planning", "hedgeplan.workflow.study", "hedgeplan.analysis.gap.estimates"),
)
_LIBRARIES_OF_MODELS = ("pyomo.environ", "pypsa")
"""If opening the study took one of these, so does each job that reads the model."""
_THREADS = ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")
_DEFAULT_RATE = (100, 1)


def lift_default_rate_limit(scheduler: Any) -> None:
    """Under a limit, each finished job leaves a timer that wakes the scheduler every second from then on."""
    if (limit := scheduler.job_rate_limiter) and (limit.max_jobs, limit.timespan) == _DEFAULT_RATE:
        scheduler.job_rate_limiter = None


def fork_jobs() -> None:
    """From now on. Only on Linux are the numerical libraries safe to fork."""
    if sys.platform == "linux":
        snakemake.script.PythonScript = _ForkedScript


class JobServer:
    """Runs one script at a time, each in a process of its own."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        self._connection, theirs = Pipe()
        libraries = [*_LIBRARIES, *(name for name in _LIBRARIES_OF_MODELS if name in sys.modules)]
        command = [_PYTHON, "-P", "-m", "hedgeplan.workflow.job_server", str(theirs.fileno()), *libraries]
        with theirs:
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env={**os.environ, **variables})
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
            return self._process.wait() or 1

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._connection.close()
        self._process.wait()


_idle: defaultdict[str, list[JobServer]] = defaultdict(list)
"""By temporary folder, which libraries read when they are imported."""


class _ForkedScript(snakemake.script.PythonScript):  # type: ignore[misc]
    """Importing the libraries takes a second, which is longer than most jobs work."""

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
        if server.is_alive:
            _idle[temporary].append(server)
        if code:
            raise subprocess.CalledProcessError(code, fname)

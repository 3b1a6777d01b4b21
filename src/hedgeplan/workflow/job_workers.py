"""The workers of one job: its rule's `threads`, or the ranks that the resources `mpi` and `tasks` ask for."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from hedgeplan.workers.pool import Workers
from hedgeplan.workers.ranks import MissingMpi, joined, launched, leading

_IS_A_RANK = "HEDGEPLAN_JOB_IS_A_RANK"
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextmanager
def workers_of(snakemake: Any) -> Iterator[Workers]:
    if snakemake.threads > 1:  # Snakemake gives BLAS as many, which would only change the rounding.
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
        os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    if not (launcher := snakemake.resources.get("mpi")):
        with closing(Workers(snakemake.threads, is_thrifty=True)) as workers:
            yield workers
        return
    if _IS_A_RANK not in os.environ:
        raise SystemExit(_run_as_ranks(launcher, snakemake.resources))
    try:
        with leading():
            yield joined() or Workers()
    except MissingMpi as error:
        raise SystemExit(f"Error: {error}" if launched()[0] == 0 else 1) from None


def _run_as_ranks(launcher: str, resources: Any) -> int:
    """The SLURM plugin allocates the tasks, and leaves it to the job to start them. It hides their count from srun."""
    tasks = resources.get("tasks") or resources.get("tasks_per_node", 0) * resources.get("nodes", 1)
    command = [*shlex.split(launcher), *(["-n", str(tasks)] if tasks else []), sys.executable, sys.argv[0]]
    try:
        return subprocess.run(command, env=os.environ | {_IS_A_RANK: "1"}, check=False).returncode
    except OSError as error:
        raise SystemExit(f"Error: the resource mpi: cannot run {command[0]} ({error.strerror}).") from None

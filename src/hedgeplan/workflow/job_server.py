"""A process that imports the libraries once, and then forks for each script that `scheduling.py` sends it."""

import gc
import importlib
import multiprocessing
import runpy
import sys
from contextlib import suppress
from multiprocessing.connection import Connection


def serve(connection: Connection, libraries: list[str]) -> None:
    """Until the other end closes. No job runs in this process, so none can leave anything to the next."""
    gc.disable()
    for name in libraries:
        importlib.import_module(name)
    gc.freeze()  # Or each job's collector would visit, and so copy, all that was imported.
    gc.enable()
    while True:
        job = multiprocessing.get_context("fork").Process(target=_run, args=(connection.recv(), connection))
        job.start()
        connection.send(job.pid)
        connection.recv()  # Snakemake is now measuring the job, which it cannot begin once the job is reaped.
        job.join()
        connection.send(job.exitcode)


def _run(script: str, inherited: Connection) -> None:
    inherited.close()
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        serve(Connection(int(sys.argv[1])), sys.argv[2:])

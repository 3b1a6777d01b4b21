"""The `hedgeplan` command."""

import io
import os
import sys
from contextlib import nullcontext
from typing import Any, TextIO

from hedgeplan.workers.ranks import MissingMpi, launched, leading

_ON_SCENARIOS = {"solve", "simulate", "ranges", "gap", "explain"}
"""Under MPI these share their work. Any other command is left to the first rank."""


class _Output(io.FileIO):
    """When a reader such as `head` has seen enough, the command goes on and writes its files."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except BrokenPipeError:
            return len(content)


def _surviving(stream: TextIO, descriptor: int) -> TextIO:
    output = io.BufferedWriter(_Output(descriptor, "w", closefd=False))
    return stream and io.TextIOWrapper(output, stream.encoding, "backslashreplace", line_buffering=True)


def main() -> None:
    # Threads would only change the rounding, and must be ruled out before NumPy is imported.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    is_shared = not _ON_SCENARIOS.isdisjoint(sys.argv[1:2]) and "--help" not in sys.argv
    if not is_shared and launched()[0] > 0:
        return
    sys.stdout, sys.stderr = _surviving(sys.stdout, os.dup(1) if "--json" in sys.argv else 1), _surviving(sys.stderr, 2)
    if "--json" in sys.argv:  # HiGHS's MIP solver has a stray `printf` that no option silences.
        os.dup2(2, 1)
    try:
        with leading() if is_shared else nullcontext():
            from hedgeplan.cli.app import app

            app()
    except MissingMpi as error:
        if launched()[0] == 0:
            print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None

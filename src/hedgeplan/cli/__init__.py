"""The `hedgeplan` command."""

import os
import sys

from hedgeplan.workers.ranks import MissingMpi, launched, leading


def main() -> None:
    # Threads would only change the rounding, and must be ruled out before NumPy is imported.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        with leading():
            from hedgeplan.cli.app import app

            app()
    except MissingMpi as error:
        if launched()[0] == 0:
            print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None

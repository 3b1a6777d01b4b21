"""Continental networks by the default algorithm, against a plain interior-point method on the same structure.

The networks, their optima and that prototype are in the folder `shared/continent` beside the project.
"""

import csv
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import hedgeplan
from benchmarks.comparisons import NO_LIMIT, Benchmark, Timings, faster, same_optimum
from benchmarks.timing import Report, Timing
from benchmarks.workloads import ROOT, Timed

SHARED = ROOT.parent / "shared/continent"
_GAP = 1e-4
_CASES = {
    "`france-50`, daily": "real/france-50.nc",
    "`italy-5`, hourly": "real/italy-5.nc",
    "28 countries, 3 daily years": "networks.py",
}


def _networks(model: str, folder: str) -> Path:
    if model.endswith(".nc"):
        return SHARED / model
    command = [sys.executable, str(SHARED / model), folder, "--countries=28", "--years=3", "--step=24"]
    subprocess.run(command, check=True, capture_output=True)
    return Path(folder)


def ours(model: str, _: Report) -> Timed:
    """In CPU seconds, with scaling and the check."""
    with TemporaryDirectory() as folder:
        problem = hedgeplan.load(_networks(model, folder))
    config = hedgeplan.load_config(None, {"solver.gap": _GAP, "solver.threads": 1})

    def run() -> Timing:
        started = time.process_time()
        solution = hedgeplan.solve(problem, "deterministic" if model.endswith(".nc") else "expected", config=config)
        return Timing(time.process_time() - started, (solution.lower_bound, solution.objective))

    return run


def prototype(model: str, _: Report) -> Timed:
    """It times itself, without building its programs."""

    def run() -> Timing:
        with TemporaryDirectory() as folder:
            command = [sys.executable, str(SHARED / "interior.py"), str(_networks(model, folder)), f"--gap={_GAP}"]
            printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return Timing(float(re.findall(r"(\S+) CPU seconds", printed)[0]), None)

    return run


def lines(t: Timings) -> Iterator[list[str]]:
    with (SHARED / "expected.csv").open() as file:
        known = [row for row in csv.DictReader(file) if row["step"] in ("", "24")]
    optima = {row["model"]: (float(row["at_least"]), float(row["at_most"])) for row in known}
    for what, model in _CASES.items():
        check = same_optimum(t[f"ours, {model}"].answer, optima[model])
        yield faster(what, t[f"ours, {model}"].seconds, "prototype", t[f"prototype, {model}"], 1, check)


CONTINENT = Benchmark(
    {
        f"{side.__name__}, {model}": (partial(side, model), NO_LIMIT)
        for model in _CASES.values()
        for side in (ours, prototype)
    },
    lines,
)

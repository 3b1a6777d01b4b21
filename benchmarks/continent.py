"""Continental networks by the default algorithm, against a plain interior-point method and against HiGHS's two.

The networks, their optima and the baselines are in the folder `shared/continent` beside the project.
"""

import csv
import re
import resource
import signal
import subprocess
import sys
import time
import timeit
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import hedgeplan
from benchmarks.comparisons import LONG_LIMIT, NO_LIMIT, Benchmark, Timings, faster, same_optimum
from benchmarks.timing import Report, Timing
from benchmarks.workloads import ROOT, Timed
from hedgeplan.algorithms.interior import loop, step

SHARED = ROOT.parent / "shared/continent"
GAP = 1e-4
_HIPO = ROOT / ".venv/hipo/bin/python"
"""It needs other versions of highspy, so `make bench` gives it an environment of its own."""


class Case(NamedTuple):
    """As a row of `expected.csv` begins."""

    model: str = "networks.py"
    countries: str = ""
    years: str = ""
    step: str = ""

    def files(self, folder: str) -> Path:
        if self.model.endswith(".nc"):
            return SHARED / self.model
        sizes = [f"--{name}={value}" for name, value in list(self._asdict().items())[1:]]
        subprocess.run([sys.executable, str(SHARED / self.model), folder, *sizes], check=True, capture_output=True)
        return Path(folder)

    def loaded(self, **solver: Any) -> tuple[Any, Any]:
        """The problem and its config."""
        settings = {"solver": {"gap": GAP, "threads": 1} | solver, "pypsa": {"workflow": "none"}}
        config = hedgeplan.load_config(None, settings)
        with TemporaryDirectory() as folder:
            return hedgeplan.load(self.files(folder), config=config), config

    def checked(self, bounds: tuple[float, float]) -> str:
        with (SHARED / "expected.csv").open() as file:
            known = {tuple(row[:4]): row[4:6] for row in csv.reader(file)}
        at_least, at_most = map(float, known[self])
        return same_optimum(bounds, (at_least, at_most))


def countries(years: int, step: int) -> Case:
    return Case("networks.py", "28", str(years), str(step))


_CASES = {
    "`europe-37`, 100 snapshots": Case("real/europe-37.nc"),
    "`france-50`, daily": Case("real/france-50.nc"),
    "`italy-5`, hourly": Case("real/italy-5.nc"),
    "28 countries, 3 daily years": countries(3, 24),
}


class Step(NamedTuple):
    seconds: float
    operations: float
    """Of its factorisation."""


@contextmanager
def noted_steps() -> Iterator[list[Step]]:
    steps: list[Step] = []

    def noted(point: Any, history: Any) -> None:
        started = time.process_time()
        step.step(point, history)
        steps.append(Step(time.process_time() - started, point.operations))

    with patch.object(loop, "step", noted):
        yield steps


def _dense_rate(size: int = 2000) -> float:
    """Operations a second in a product of matrices."""
    matrix = np.ones((size, size))
    return 2 * size**3 / min(timeit.repeat(partial(np.matmul, matrix, matrix + 1), timer=time.process_time, number=1))


def ours(case: Case, _: Report) -> Timed:
    """In CPU seconds, with scaling and the check."""
    problem, config = case.loaded()

    def run() -> Timing:
        with noted_steps() as steps:
            started = time.process_time()
            solution = hedgeplan.solve(problem, "expected", config=config)
            seconds = time.process_time() - started
        share = sum(step.operations for step in steps) / seconds / _dense_rate()
        return Timing(seconds, ((solution.lower_bound, solution.objective), len(steps), share))

    return run


def _printed(python: str | Path, script: str, *arguments: object, cpu_seconds: float = NO_LIMIT) -> str:
    """Nothing, if the limit has ended it."""
    command = [str(part) for part in (python, SHARED / script, *arguments)]
    limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (int(cpu_seconds),) * 2)
    run = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
    if run.returncode == -signal.SIGKILL:
        return ""
    run.check_returncode()
    return run.stdout


def prototype(case: Case, _: Report) -> Timed:
    """It times itself, without building its programs."""

    def run() -> Timing:
        with TemporaryDirectory() as folder:
            printed = _printed(sys.executable, "interior.py", case.files(folder), f"--gap={GAP}")
        iterations, seconds = re.findall(r"(\d+) iterations and (\S+) CPU seconds", printed)[0]
        return Timing(float(seconds), int(iterations))

    return run


def highs(solver: str, _: Report) -> Timed:
    """All three years as one LP, without crossover."""

    def run() -> Timing:
        with TemporaryDirectory() as folder:
            programs, python = Path(folder, "years.pickle"), _HIPO if solver == "hipo" else sys.executable
            _printed(sys.executable, "interior.py", countries(3, 24).files(folder), "--cache", programs, "--read-only")
            options = f"--solver={solver}", f"--gap={GAP}"
            printed = _printed(python, "one_lp.py", programs, *options, cpu_seconds=LONG_LIMIT)
        if not printed:
            return Timing(LONG_LIMIT, None, finished=False)
        status, cost, seconds = re.findall(r"k(\w+): cost (\S+) in (\S+) CPU seconds", printed)[0]
        return Timing(float(seconds), f"{status.lower()}, at {float(cost):,.1f}")

    return run


def lines(t: Timings) -> Iterator[list[str]]:
    for what, case in _CASES.items():
        timed, baseline = t[f"ours, {case.model}"], t[f"prototype, {case.model}"]
        bounds, iterations, share = timed.answer
        what = f"{what}: {iterations} iterations, at {share:.0%} of the dense rate"
        yield faster(what, timed.seconds, f"prototype, {baseline.answer} iterations", baseline, 1, case.checked(bounds))
    for solver, name in (("ipx", "HiGHS's IPX"), ("hipo", "HiGHS's HiPO")):
        yield faster(
            "28 countries, 3 daily years", t["ours, networks.py"].seconds, name, t[solver], 1, t[solver].answer
        )


_SIDES = {f"{f.__name__}, {case.model}": partial(f, case) for case in _CASES.values() for f in (ours, prototype)}
_SIDES |= {solver: partial(highs, solver) for solver in ("hipo", "ipx")}
CONTINENT = Benchmark({side: (work, NO_LIMIT) for side, work in _SIDES.items()}, lines)

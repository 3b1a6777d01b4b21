"""PyPSA networks over several weather years, against a plain level method and PyPSA's own scenario LP.

The systems, their weather and both baselines are in the folder `shared/pypsa` beside the project.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import hedgeplan
from benchmarks.comparisons import NO_LIMIT, Benchmark, Timings, duration, faster, same_optimum, time_grows
from benchmarks.timing import Report, Timing
from benchmarks.workloads import ROOT, Timed

SHARED = ROOT.parent / "shared/pypsa"
_ANSWER = re.compile(r"lower (\S+) upper (\S+) build \S+ s solve (\S+) s peak (\d+) MB")

System = tuple[str, int, int]
"""Its name, its years, and the hours in a step."""


def write_system(system: System, folder: str) -> None:
    name, years, step = system
    command = [sys.executable, str(SHARED / "networks.py"), name, folder, f"--years={years}", f"--step={step}"]
    subprocess.run(command, check=True, capture_output=True)


def ours(system: System, gap: float, _: Report) -> Timed:
    with TemporaryDirectory() as folder:
        write_system(system, folder)
        problem = hedgeplan.load(Path(folder))

    def run() -> tuple[float, float]:
        solution = hedgeplan.solve(problem, "expected", config=hedgeplan.load_config(None, {"solver.gap": gap}))
        return solution.lower_bound, solution.objective

    return run


def reference(system: System, method: str, _: Report) -> Timed:
    """It times itself, without building its programs."""

    def run() -> Timing:
        with TemporaryDirectory() as folder:
            write_system(system, folder)
            command = [sys.executable, str(SHARED / "reference.py"), method, folder]
            printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        lower, upper, seconds, megabytes = map(float, _ANSWER.findall(printed)[0])
        return Timing(seconds, (lower, upper), megabytes=megabytes)

    return run


def memory_line(what: str, timed: Timing, baseline: str, other: Timing) -> list[str]:
    sizes = [f"{timing.megabytes:,.0f} MB" for timing in (timed, other)]
    return [what, sizes[0], baseline, sizes[1], f"{timed.megabytes / other.megabytes:.2f}", ""]


def hourly_lines(t: Timings) -> Iterator[list[str]]:
    def against(what: str, side: str, baseline: str, other: Timing) -> list[str]:
        return faster(what, t[side].seconds, baseline, other, 1, same_optimum(t[side].answer, other.answer))

    twelve, three = t["ours, 12 years"], t["ours, 3 years"]
    yield against("`country`, 12 hourly years", "ours, 12 years", "level method", t["level, 12 years"])
    yield memory_line("Its peak memory", twelve, "level method", t["level, 12 years"])
    yield time_grows("`country`, 12 hourly years", twelve, "3 years", three)
    yield memory_line("Its peak memory", twelve, "3 years", three)
    yield against("`country`, 3 years at 3 hours", "ours, 3 hours", "PyPSA's scenario LP", t["extensive, 3 hours"])
    for side, baseline in (("level, regions", "level method"), ("extensive, regions", "PyPSA's scenario LP")):
        yield against("`regions`, 3 years at 24 hours", "ours, regions", baseline, t[side])


def large_lines(t: Timings) -> Iterator[list[str]]:
    (lower, upper), size = t["ours"].answer, f"{duration(t['ours'].seconds)}, {t['ours'].megabytes:,.0f} MB"
    yield ["`regions`, 12 years at 3 hours", size, "", "", "", f"gap {1 - lower / upper:.3%}"]


_SIDES = {
    "level, 12 years": partial(reference, ("country", 12, 1), "benders"),
    "extensive, 3 hours": partial(reference, ("country", 3, 3), "extensive"),
    "extensive, regions": partial(reference, ("regions", 3, 24), "extensive"),
    "level, regions": partial(reference, ("regions", 3, 24), "benders"),
    "ours, 12 years": partial(ours, ("country", 12, 1), 1e-4),
    "ours, 3 years": partial(ours, ("country", 3, 1), 1e-4),
    "ours, 3 hours": partial(ours, ("country", 3, 3), 1e-4),
    "ours, regions": partial(ours, ("regions", 3, 24), 1e-4),
}
HOURLY = {
    "hourly": Benchmark({side: (work, NO_LIMIT) for side, work in _SIDES.items()}, hourly_lines),
    "regions": Benchmark({"ours": (partial(ours, ("regions", 12, 3), 1e-3), 2 * NO_LIMIT)}, large_lines),
}

"""One solve on two cores and on two MPI ranks, against the same on one. Each side has the machine to itself."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hedgeplan
from benchmarks import workloads
from benchmarks.comparisons import NO_LIMIT, Benchmark, Disagreement, Timings, duration, faster
from benchmarks.hourly import write_system
from benchmarks.timing import Report, Timing
from benchmarks.workloads import Timed
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.workers.pool import Workers
from hedgeplan.workers.server import Work

_COUNTRY = ("country", 12, 1)
_WITH_ITS_PEAK = """
import atexit, resource, sys, mpi4py.MPI, pypsa, hedgeplan.cli.app
atexit.register(lambda: print(f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss} kB\\n", file=sys.stderr))
hedgeplan.cli.main()
"""


class _Stopwatch(Workers):
    """One worker, which notes the time of each task of each round."""

    rounds: list[list[float]]

    def map(self, work: Work, tasks: Sequence[tuple[Any, ...]], *_: Any) -> list[list[Any]]:
        results, times = [], [time.perf_counter()]
        for task in tasks:
            results += super().map(work, [task], [0])
            times.append(time.perf_counter())
        self.rounds.append([after - before for before, after in pairwise(times)])
        return results


def country(threads: int, _: Report) -> Timed:
    config = hedgeplan.load_config(None, {"solver.threads": threads})
    with TemporaryDirectory() as folder:
        write_system(_COUNTRY, folder)
        problem = hedgeplan.load(Path(folder), config=config)
    watch = _Stopwatch()
    watch.rounds, problem = [], replace(problem, workers=watch) if threads == 1 else problem

    def run() -> tuple[object, list[list[float]]]:
        solution = hedgeplan.solve(problem, "expected", config=config)
        return (solution.objective, solution.plan), watch.rounds

    return run


def swiss(threads: int, _: Report) -> Timed:
    problem, scenarios = replace(workloads.swiss(), workers=Workers(threads)), workloads.sample(1500, "second_stage")

    def run() -> tuple[object, None]:
        result = solve_expected(problem, scenarios, workloads.STOPPING)
        return (result.objective, result.plan().tolist()), None

    return run


def ranks(count: int, is_bare: bool, _: Report) -> Timed:
    """The largest peak of a rank. A bare start has imported all that a solve needs, and does nothing."""

    def run() -> Timing:
        with TemporaryDirectory() as folder:
            if not is_bare:
                write_system(_COUNTRY, folder)
            arguments = ["--version"] if is_bare else ["solve", folder, "--threads", "1"]
            launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(count)]
            command = [*launcher, sys.executable, "-c", _WITH_ITS_PEAK, *arguments]
            printed = subprocess.run(command, check=True, capture_output=True, text=True).stderr
        return Timing(0.0, None, megabytes=max(map(int, re.findall(r"peak (\d+) kB", printed))) / 1e3)

    return run


def lines(t: Timings) -> Iterator[list[str]]:
    for side, what in (("country", "`country`, 12 hourly years"), ("swiss", "Stochastic plan, 1,500 scenarios")):
        one, two = t[f"{side}, 1"], t[f"{side}, 2"]
        if one.answer[0] != two.answer[0]:
            raise Disagreement(f"{side}: two cores give other numbers than one")
        yield faster(f"{what}, on 2 cores", two.seconds, "one core", one, 1, "to the last bit")
    of_rank, alone = (t[f"ranks, {count}"].megabytes - t[f"bare, {count}"].megabytes for count in (2, 1))
    what = "`country`, 12 hourly years: memory of a rank of 2, above a bare start"
    yield [what, f"{of_rank:,.0f} MB", "one process", f"{alone:,.0f} MB", f"{of_rank / alone:.2f}", ""]

    whole, rounds = t["country, 1"].seconds, t["country, 1"].answer[1]
    shared, solves = sum(map(sum, rounds)), sum(map(len, rounds))
    parts = {
        "The part of its time on one core that is not shared": whole - shared,
        f"The slowest year of each of its {len(rounds)} rounds, summed": sum(map(max, rounds)),
        f"The mean of its {solves} solves of a year": shared / solves,
    }
    for what, seconds in parts.items():
        yield [what, duration(seconds), "all of it", duration(whole), f"{seconds / whole:.3f}", ""]


_SIDES = {f"{work.__name__}, {count}": partial(work, count) for work in (country, swiss) for count in (1, 2)}
_SIDES |= {f"{name}, {count}": partial(ranks, count, name == "bare") for name in ("ranks", "bare") for count in (1, 2)}
CORES = Benchmark({side: (work, NO_LIMIT) for side, work in _SIDES.items()}, lines, needs_all_cores=True)

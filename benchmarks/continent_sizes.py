"""How the solve of 28 countries grows with years and snapshots, and how it shares two cores."""

import threading
import time
import timeit
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np
import psutil

import hedgeplan
from benchmarks.comparisons import NO_LIMIT, Benchmark, Disagreement, Timings, duration, faster, time_grows
from benchmarks.continent import Case, countries, noted_steps
from benchmarks.hourly import memory_line
from benchmarks.timing import Report, Timing
from benchmarks.workloads import Timed
from hedgeplan.analysis.simulation import operate
from hedgeplan.uncertainty.scenarios import Scenarios

_ITERATIONS = 5


class _Peak:
    """Of this process and its workers together, in megabytes above what they hold at first if `is_net`."""

    def __init__(self, *, is_net: bool) -> None:
        self._base, self.megabytes = self._now() * is_net, 0.0
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while True:
            with suppress(psutil.Error):
                self.megabytes = max(self.megabytes, self._now() - self._base)
            time.sleep(0.2)

    @staticmethod
    def _now() -> float:
        lead = psutil.Process()
        return float(sum(process.memory_info().rss for process in (lead, *lead.children())) / 1e6)


def iteration(case: Case, _: Report) -> Timed:
    """The median time of the first few, and the memory that they need beside the model."""
    problem, config = case.loaded(max_iterations=_ITERATIONS)

    def run() -> Timing:
        peak = _Peak(is_net=True)
        with noted_steps() as steps:
            hedgeplan.solve(problem, "expected", config=config)
        return Timing(median(step.seconds for step in steps), None, megabytes=peak.megabytes)

    return run


def growth_lines(t: Timings) -> Iterator[list[str]]:
    for what, large, small in (("12 daily years", "12, 24", "3, 24"), ("1 year at 3 hours", "1, 3", "1, 24")):
        baseline = "3 years" if small == "3, 24" else "24 hours"
        yield time_grows(f"An iteration for 28 countries, {what}", t[large], baseline, t[small])
        yield memory_line("Its memory", t[large], baseline, t[small])


def planned(case: Case, threads: int, _: Report) -> Timed:
    """By the clock. Its answer is the bounds and the plan."""
    peak, (problem, config) = _Peak(is_net=False), case.loaded(threads=threads)

    def run() -> Timing:
        started = time.perf_counter()
        solution = hedgeplan.solve(problem, "expected", config=config)
        answer = (solution.lower_bound, solution.objective), solution.plan
        return Timing(time.perf_counter() - started, answer, megabytes=peak.megabytes)

    return run


def decade(report: Report) -> Timed:
    """Its answer is the bounds, and the times of its plan in one of the years."""

    def run() -> Timing:
        timed: Timing = planned(countries(12, 3), 2, report)()
        bounds, plan = timed.answer
        return replace(timed, answer=(bounds, *in_one_year(plan)))

    return run


def in_one_year(plan: dict[str, float]) -> list[Timing]:
    """In CPU seconds: operating the plan, simulating it, which also breaks ties in lost load, and planning."""
    problem, config = countries(1, 3).loaded()
    x = np.array([plan[name] for name in problem.first_stage.names])
    works = (
        partial(operate, problem, x, Scenarios.nominal()),
        partial(hedgeplan.simulate, problem, plan, config=config),
        partial(hedgeplan.solve, problem, "expected", config=config),
    )
    return [Timing(timeit.timeit(work, timer=time.process_time, number=1), None) for work in works]


_ON_CORES = {"28 countries, 3 daily years": countries(3, 24), "28 countries, 1 year at 3 hours": countries(1, 3)}


def core_lines(t: Timings) -> Iterator[list[str]]:
    for what, case in _ON_CORES.items():
        one, two = (t[f"{case.years}, {case.step} on {threads}"] for threads in (1, 2))
        if one.answer[0] != two.answer[0]:
            raise Disagreement(f"{what}: two cores give other numbers than one")
        yield faster(
            f"{what}, on 2 cores", two.seconds, "one core", one, 1, "to the last bit", case.checked(two.answer[0])
        )


def large_lines(t: Timings) -> Iterator[list[str]]:
    timed, what = t["12, 3 on 2"], "28 countries, 12 years at 3 hours, on 2 cores"
    (lower, upper), operating, simulating, planning = timed.answer
    yield [what, f"{duration(timed.seconds)}, {timed.megabytes:,.0f} MB", "", "", "", f"gap {1 - lower / upper:.4%}"]
    yield faster("Operating that plan in one of the years", operating.seconds, "planning on that year", planning, 1)
    yield faster("The same, with the tie-break of its lost load", simulating.seconds, "planning on it", planning, 1)


_GROWTH = {f"{years}, {step}": countries(years, step) for years, step in ((12, 24), (1, 3), (3, 24), (1, 24))}
_CORES = {f"{c.years}, {c.step} on {n}": partial(planned, c, n) for c in _ON_CORES.values() for n in (1, 2)}
SIZES = {
    "iterations": Benchmark({side: (partial(iteration, c), NO_LIMIT) for side, c in _GROWTH.items()}, growth_lines),
    "pieces": Benchmark({side: (work, NO_LIMIT) for side, work in _CORES.items()}, core_lines, needs_all_cores=True),
    "decade": Benchmark({"12, 3 on 2": (decade, NO_LIMIT)}, large_lines, needs_all_cores=True),
}

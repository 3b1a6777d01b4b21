"""The benchmarks: what each runs, how its answers are checked, and its lines of the table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import workloads as work
from benchmarks.timing import Timing, Work

HEADINGS = ["Work", "hedgeplan", "Baseline", "Its time", "Ratio", "Same answer"]
LIMIT = 300.0
LONG_LIMIT = 600.0
NO_LIMIT = 3600.0
PRICE_RADII = ("0.1", "10%")

Timings = Mapping[str, Timing]


@dataclass(frozen=True)
class Benchmark:
    sides: Mapping[str, tuple[Work, float]]
    lines: Callable[[Timings], Iterator[list[str]]]
    needs_all_cores: bool = False


class Disagreement(Exception):
    """A faster side that gives another answer is no result."""


def same_costs(ours: Timing, theirs: Timing, tolerance: float) -> str:
    """The samples share their first scenarios."""
    count = min(len(ours.answer), len(theirs.answer))
    difference = np.abs(ours.answer[:count] / theirs.answer[:count] - 1).max()
    if not difference <= tolerance:
        raise Disagreement(f"costs differ by {difference:.1e}, above {tolerance:.0e}")
    return f"{count:,} costs within {difference:.0e}"


def same_optimum(ours: tuple[float, float], theirs: tuple[float, float] | None) -> str:
    """Both sides' bounds must leave room for one optimum."""
    if theirs is None:
        return "it gave no bound"
    if max(ours[0], theirs[0]) > min(ours[1], theirs[1]) * (1 + 1e-7):
        raise Disagreement(f"the bounds {ours} and {theirs} do not overlap")
    upper = f" to {theirs[1]:,.1f}" if np.isfinite(theirs[1]) else " or more"
    return f"{ours[1]:,.1f}; its bounds: {theirs[0]:,.1f}{upper}"


def duration(seconds: float) -> str:
    if seconds >= 100:
        return f"{seconds:,.0f} s"
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def faster(what: str, ours: float, baseline: str, theirs: Timing, count: int, *checks: str | None) -> list[str]:
    time, ratio = duration(theirs.seconds / count), f"{theirs.seconds / count / ours:,.1f}"
    if not theirs.finished:
        time, ratio = f"{time} (limit)", f"over {ratio}"
    return [what, duration(ours), baseline, time, ratio, "; ".join(filter(None, checks))]


def time_grows(what: str, large: Timing, baseline: str, small: Timing) -> list[str]:
    ratio = large.seconds / small.seconds
    return [what, duration(large.seconds), baseline, duration(small.seconds), f"{ratio:.2f}", ""]


def simulation_lines(t: Timings) -> Iterator[list[str]]:
    ours, what = t["ours"].seconds / 10_000, "Simulating a plan, per scenario"
    yield faster(what, ours, "plain warm highspy loop", t["loop"], 2000, same_costs(t["ours"], t["loop"], 1e-7))
    yield faster(what, ours, "`energyscope`", t["peer"], 10, same_costs(t["ours"], t["peer"], 1e-6))


def design_lines(t: Timings) -> Iterator[list[str]]:
    check = same_costs(t["ours"], t["peer"], work.STOPPING.gap)
    yield faster("One design, gap 1e-4", t["ours"].seconds / 500, "`energyscope`", t["peer"], 30, check)


def stochastic_lines(t: Timings) -> Iterator[list[str]]:
    for side, baseline in (("extensive", "extensive form"), ("lshaped", "mpi-sppy's L-shaped")):
        check = same_optimum(t["ours"].answer, t[side].answer)
        yield faster("Stochastic plan, 100 scenarios", t["ours"].seconds, baseline, t[side], 1, check)


def dro_lines(t: Timings) -> Iterator[list[str]]:
    plans, radius = t["ours"].answer, " ".join(work.ONE_RADIUS)
    check = same_optimum(plans[work.ONE_RADIUS], t["paper"].answer)
    mean = t["ours"].seconds / len(plans)
    yield faster("DRO plan, mean of the twelve", mean, f"Algorithm 1, {radius} only", t["paper"], 1, check)


def all_prices_lines(t: Timings) -> Iterator[list[str]]:
    for radius in PRICE_RADII:
        hedged, plain = t[f"ours, {radius}"], t["ours, stochastic"]
        if hedged.answer[1] < plain.answer[0]:
            raise Disagreement(f"the worst case, {hedged.answer[1]:,.1f}, is below the mean, {plain.answer[0]:,.1f}")
        yield time_grows(f"DRO over all prices, 100 scenarios, radius {radius}", hedged, "stochastic plan", plain)


def eight_parameter_lines(t: Timings) -> Iterator[list[str]]:
    lower, upper = t["ours"].answer
    gap, size = 1 - lower / upper, f"{duration(t['ours'].seconds)}, {t['ours'].megabytes:.0f} MB"
    yield ["DRO plan, 8 parameters", size, "", "", "", f"gap {gap:.3%}"]


def growth_lines(t: Timings) -> Iterator[list[str]]:
    yield time_grows("Stochastic plan, 1,500 scenarios", t["plan"], "150 scenarios", t["small plan"])
    yield time_grows("500 designs", t["designs"], "50 designs", t["few designs"])
    large, small = t["simulation"], t["small simulation"]
    yield time_grows("Simulation, 50,000 scenarios", large, "5,000 scenarios", small)
    # The table of scenarios is the input, and is the one thing that must grow.
    more, less = large.megabytes - 50_000 * 243 * 8 / 1e6, small.megabytes - 5_000 * 243 * 8 / 1e6
    what = "Its peak memory, less the input table"
    yield [what, f"{more:.0f} MB", "5,000 scenarios", f"{less:.0f} MB", f"{more / less:.2f}", ""]


BENCHMARKS = {
    "simulation": Benchmark(
        {
            "ours": (partial(work.simulation, 10_000), NO_LIMIT),
            "loop": (partial(work.simulation_by_plain_loop, 2000), NO_LIMIT),
            "peer": (partial(work.simulation_by_peer, 10), NO_LIMIT),
        },
        simulation_lines,
    ),
    "designs": Benchmark(
        {"ours": (partial(work.designs, 500), NO_LIMIT), "peer": (partial(work.designs_by_peer, 30), NO_LIMIT)},
        design_lines,
    ),
    "stochastic": Benchmark(
        {
            "ours": (partial(work.stochastic, 100), NO_LIMIT),
            "extensive": (partial(work.stochastic_by_extensive_form, 100), LIMIT),
            "lshaped": (partial(work.stochastic_by_mpi_sppy, 100), LIMIT),
        },
        stochastic_lines,
    ),
    "dro": Benchmark(
        {"ours": (work.dro_plans, NO_LIMIT), "paper": (work.dro_plan_by_algorithm_one, LONG_LIMIT)}, dro_lines
    ),
    "all-prices": Benchmark(
        {
            "ours, stochastic": (partial(work.stochastic, 100), NO_LIMIT),
            **{f"ours, {r}": (partial(work.dro_plan_on_all_prices, 100, r), NO_LIMIT) for r in PRICE_RADII},
        },
        all_prices_lines,
    ),
    "eight-parameters": Benchmark({"ours": (work.dro_plan_on_eight_parameters, NO_LIMIT)}, eight_parameter_lines),
    "growth": Benchmark(
        {
            "plan": (partial(work.stochastic, 1500), NO_LIMIT),
            "small plan": (partial(work.stochastic, 150), NO_LIMIT),
            "designs": (partial(work.designs, 500), NO_LIMIT),
            "few designs": (partial(work.designs, 50), NO_LIMIT),
            "simulation": (partial(work.simulation, 50_000), NO_LIMIT),
            "small simulation": (partial(work.simulation, 5000), NO_LIMIT),
        },
        growth_lines,
    ),
}

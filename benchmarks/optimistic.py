"""Optimistic DRO on the case europe: time against scenarios, with ten references."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import hedgeplan
from benchmarks.baselines.each_reference import optima
from benchmarks.comparisons import NO_LIMIT, Benchmark, Timings, faster, same_optimum
from benchmarks.timing import Report
from benchmarks.workloads import ROOT, Timed
from hedgeplan.arrays import Floats
from hedgeplan.methods.dro import perturbed
from hedgeplan.methods.optimistic import OptimisticConfig
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.distributions import GIVEN
from hedgeplan.uncertainty.sampling import Sampler, random_stream
from hedgeplan.uncertainty.scenarios import Scenarios

SCENARIOS = (30, 100, 300, 1000)
REFERENCES = 10
RADIUS = 0.1
LIMIT = 60.0


def inputs(count: int) -> tuple[TwoStageProblem, Scenarios, Floats]:
    problem, config = hedgeplan.load(ROOT / "config/cases/europe"), hedgeplan.load_config()
    scenarios = Sampler(problem.uncertainty, config.seed).draw(
        GIVEN, problem.uncertainty.parameters, count, "benchmark"
    )
    rng = random_stream(config.seed, "perturbations")
    return problem, scenarios, perturbed(scenarios.probabilities, REFERENCES, OptimisticConfig().spread, rng)


def by_benders(count: int, _: Report) -> Timed:
    problem, scenarios, references = inputs(count)
    table = pd.DataFrame(scenarios.values, columns=list(scenarios.names))

    def run() -> tuple[float, float]:
        with TemporaryDirectory() as folder:
            pd.DataFrame(references.T).to_csv(file := Path(folder, "references.csv"), index_label="scenario")
            config = hedgeplan.load_config(None, {"optimistic.reference_table": str(file)})
            solution = hedgeplan.solve(problem, "optimistic", scenarios=table, radius=RADIUS, config=config)
        return solution.lower_bound, solution.objective

    return run


def by_extensive_forms(count: int, report: Report) -> Timed:
    problem, scenarios, references = inputs(count)

    def run() -> tuple[float, float]:
        least = np.inf
        for optimum in optima(problem, scenarios, references, RADIUS):
            least = min(least, optimum)
            report((-np.inf, least))
        return least, least

    return run


def optimistic_lines(t: Timings) -> Iterator[list[str]]:
    for count in SCENARIOS:
        ours, theirs = t[f"ours, {count}"], t[f"extensive, {count}"]
        what, check = f"Optimistic plan, {count:,} scenarios", same_optimum(ours.answer, theirs.answer)
        yield faster(what, ours.seconds, f"extensive form, {REFERENCES} references", theirs, 1, None, check)


OPTIMISTIC = Benchmark(
    {
        f"{side}, {count}": (partial(work, count), limit)
        for count in SCENARIOS
        for side, work, limit in [("ours", by_benders, NO_LIMIT), ("extensive", by_extensive_forms, LIMIT)]
    },
    optimistic_lines,
)

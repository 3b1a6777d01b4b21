"""A rough plan from a cheaper problem, so that the dear programs see only short steps, which are quick to solve."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.benders import solve_benders
from hedgeplan.errors import SolverError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.coarsening import FEWEST_STEPS, MERGED_STEPS, coarser
from hedgeplan.problem.scaling import TYPICAL_VALUE, Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.risk.expectation import Expectation
from hedgeplan.uncertainty.scenarios import Scenarios

_SKETCH_FROM, _SKETCH_SHARE, _SKETCH_GAP = 150, 10, 1e-3
_MOST_COARSE_SCENARIOS = 16
_GAPS = (2e-3, 5e-3, 1e-2)
_REACHES = (0.015, 0.04, 0.1, 0.2)
"""Both by how many times the steps have been merged. The last reach is that from a guess."""


@dataclass(frozen=True, eq=False)
class Start:
    """A scaled plan, and the first step from it as a share of each capacity, if not the usual one."""

    plan: Floats | None = None
    reach: float | None = None


def from_fewer_scenarios(evaluator: Evaluator, scenarios: Scenarios, options: SolveOptions, patience: float) -> Start:
    """On a tenth of a large sample, the long first steps cost a tenth."""
    if len(scenarios) < _SKETCH_FROM:
        return Start()
    few = _thinned(scenarios, len(scenarios) // _SKETCH_SHARE)
    log.info("a starting plan, on %d of the scenarios", len(few))
    start, rough = (
        from_fewer_scenarios(evaluator, few, options, patience),
        replace(options, gap=max(options.gap, _SKETCH_GAP)),
    )
    mean = Expectation(few.probabilities)
    plan = solve_benders(evaluator, few, mean, rough, start=start.plan, patience=patience, relaxed=True).x
    log.info("on all %d scenarios", len(scenarios))
    return Start(plan)


def from_longer_steps(problem: TwoStageProblem, units: Scaled, scenarios: Scenarios, depth: int = 0) -> Start:
    """For long blocks, whose whole program with the plan in it would take the simplex method minutes.

    `problem` is in the model's units. The coarsest problem starts with every capacity as large as a typical demand.
    """
    guess = Start(np.full(len(units.plan_unit), TYPICAL_VALUE), _REACHES[-1])
    timelines = [block.timeline for block in problem.leading_blocks]
    if max((own.steps for own in timelines if own), default=0) < MERGED_STEPS * FEWEST_STEPS:
        return guess
    coarse = replace(problem, recourse=problem.recourse.mapped(lambda block: coarser(block, MERGED_STEPS)))
    few = _thinned(scenarios, min(math.ceil(len(scenarios) / (MERGED_STEPS if depth else 1)), _MOST_COARSE_SCENARIOS))
    with suppress(SolverError):
        own = scale(coarse)
        start = from_longer_steps(coarse, own, few, depth + 1)
        log.info("a starting plan, on steps that are %d times as long", MERGED_STEPS ** (depth + 1))
        rough, mean = SolveOptions(gap=_GAPS[min(depth, 2)], max_iterations=500), Expectation(few.probabilities)
        found = solve_benders(
            Evaluator(own.problem), few, mean, rough, start=start.plan, reach=start.reach, relaxed=True
        )
        if found.x is not None:
            return Start(found.x * own.plan_unit / units.plan_unit, _REACHES[min(depth, 2)])
    return guess


def _thinned(scenarios: Scenarios, count: int) -> Scenarios:
    if count == len(scenarios):
        return scenarios
    rows, repeats = np.unique(scenarios.outcomes().rows_at((np.arange(count) + 0.5) / count), return_counts=True)
    return replace(scenarios.take(rows), probabilities=repeats / count)

"""Where Benders starts: saved cuts, the caller's start, or a rough plan from a cheaper problem.

With a rough plan the dear programs see only short steps, which are quick to solve.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.benders.loop import solve_benders
from hedgeplan.algorithms.objective import Objective, ScaledObjective, fingerprint
from hedgeplan.algorithms.result import RESULT_PARTS, WarmStart
from hedgeplan.deadline import OutOfTime, share_of_time
from hedgeplan.errors import SolverError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.coarse_blocks import FEWEST_STEPS, MERGED_STEPS, coarser
from hedgeplan.problem.scaling import TYPICAL_VALUE
from hedgeplan.progress import log
from hedgeplan.risk.expectation import Expectation
from hedgeplan.uncertainty.scenarios import Scenarios

_SKETCH_FROM, _SKETCH_SHARE, _SKETCH_GAP = 150, 10, 1e-3
_MOST_COARSE_SCENARIOS = 16
_GAPS = (2e-3, 5e-3, 1e-2)
_RADII = (0.015, 0.04, 0.1, 0.2)
"""Both by how many times the steps have been merged. The last radius is that around a guess."""


def start_for(objective: ScaledObjective, options: SolveOptions, given: WarmStart) -> WarmStart:
    store = options.checkpoints
    if store and (saved := store.load(lambda: fingerprint(objective, objective.evaluator), RESULT_PARTS)):
        log.info("resuming from %d saved cuts", len(saved.cuts.owners))
        return saved
    if given.plan is not None:
        return given
    if objective.problem.is_long:
        return _from_longer_steps(objective)
    # A limit on iterations is meant for all of the solve, so none of it is spent on a sketch.
    if options.max_iterations or not objective.risk.is_linear or len(objective.scenarios) < _SKETCH_FROM:
        return given
    with suppress(OutOfTime), share_of_time(0.25):
        return _from_fewer_scenarios(objective, options)
    return given


def _from_fewer_scenarios(objective: ScaledObjective, options: SolveOptions) -> WarmStart:
    """On a tenth of a large sample, the long first steps cost a tenth."""
    few = _thinned(objective.scenarios, len(objective.scenarios) // _SKETCH_SHARE)
    log.info("a starting plan, on %d of the scenarios", len(few))
    mean, rough = Expectation(few.probabilities), replace(options, gap=max(options.gap, _SKETCH_GAP))
    sketch = replace(objective, problem=objective.problem.relaxed(), scenarios=few, risk=mean, also_feasible=None)
    plan = solve_benders(sketch, rough, start_for(sketch, rough, WarmStart())).x
    log.info("on all %d scenarios", len(objective.scenarios))
    return WarmStart(plan)


def _from_longer_steps(objective: ScaledObjective, depth: int = 0) -> WarmStart:
    """For long blocks, whose whole program with the plan in it would take the simplex method minutes.

    The coarsest problem starts with every capacity as large as a typical demand.
    """
    problem, scenarios, plan_unit = objective.original, objective.scenarios, objective.units.plan_unit
    guess = WarmStart(np.full(len(plan_unit), TYPICAL_VALUE), initial_radius=_RADII[-1])
    steps = [block.timeline.steps for block in problem.leading_blocks if block.timeline]
    if max(steps, default=0) < MERGED_STEPS * FEWEST_STEPS:
        return guess
    merged = replace(problem, recourse=problem.recourse.mapped(lambda block: coarser(block, MERGED_STEPS)))
    few = _thinned(scenarios, min(math.ceil(len(scenarios) / (MERGED_STEPS if depth else 1)), _MOST_COARSE_SCENARIOS))
    with suppress(SolverError, OutOfTime), share_of_time(0.5):
        coarse = Objective(merged, few, Expectation(few.probabilities)).scaled()
        start = _from_longer_steps(coarse, depth + 1)
        log.info("a starting plan, on steps that are %d times as long", MERGED_STEPS ** (depth + 1))
        rough = SolveOptions(gap=_GAPS[min(depth, 2)], max_iterations=500)
        x = solve_benders(replace(coarse, problem=coarse.problem.relaxed()), rough, start).x
        if x is not None:
            return WarmStart(x * coarse.units.plan_unit / plan_unit, initial_radius=_RADII[min(depth, 2)])
    return guess


def _thinned(scenarios: Scenarios, count: int) -> Scenarios:
    if count == len(scenarios):
        return scenarios
    rows, repeats = np.unique(scenarios.outcomes().rows_at((np.arange(count) + 0.5) / count), return_counts=True)
    return replace(scenarios.take(rows), probabilities=repeats / count)

"""The best plan for each scenario alone, as if it were known to come."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from hedgeplan.algorithms.objective import certain
from hedgeplan.algorithms.result import COLD_START, Result, WarmStart
from hedgeplan.deadline import within_deadline
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.recourse.lanes import lane_count
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.pool import Workers, home_of

_ROUNDS = 20
"""A design takes about as long as operating so many plans."""
_FEWEST_IN_A_LANE = 6
_NEIGHBOURS_RADIUS = 0.1


def solve_designs(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> list[Result]:
    """In lanes, as an evaluator's scenarios are: each starts from the one before it, which resembles it."""
    units = scale(problem)
    order = Evaluator(units.problem).order(scenarios)
    count = lane_count(_ROUNDS * len(order), 1, is_large=True) if problem.is_long else lane_count(len(order), 1)
    lanes = np.array_split(order, min(count, math.ceil(len(order) / _FEWEST_IN_A_LANE)))
    workers = problem.workers.count_for(len(order) * problem.seconds_per_scenario * _ROUNDS)
    tasks = []
    for lane in map(scenarios.take, lanes):
        scaled = replace(units, problem=_for(units.problem, lane))
        tasks.append((_for(problem, lane), scaled, lane, replace(options, checkpoints=None, memory=None)))
    homes = [home_of(lane, len(lanes), workers) for lane in range(len(lanes))]
    for (part, *_), home in zip(tasks, homes, strict=True):
        if home == 0:
            part.recourse.blocks  # noqa: B018 - fetched now, since a busy worker cannot hand them over
    results = [
        *chain.from_iterable(problem.workers.map(within_deadline(_in_a_lane), tasks, homes, (len(order), "designs")))
    ]
    return [results[k] for k in np.argsort(order)]


def _for(problem: TwoStageProblem, scenarios: Scenarios) -> TwoStageProblem:
    """With only the blocks that they need, and solved where it is."""
    return replace(problem, recourse=problem.recourse.only(problem.recourse.members(scenarios)), workers=Workers())


def _in_a_lane(
    problem: TwoStageProblem, units: Scaled, scenarios: Scenarios, options: SolveOptions
) -> Iterator[Result]:
    start = WarmStart(initial_radius=_NEIGHBOURS_RADIUS, prepared=(units, Evaluator(units.problem)))
    for scenario in map(scenarios.alone, range(len(scenarios))):
        result = solve(certain(problem, scenario), options, start)
        start = replace(start, plan=result.x, basis=result.warm_start.basis or start.basis)
        yield replace(result, warm_start=COLD_START)


def design_table(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> pd.DataFrame:
    return table_of(problem, scenarios, solve_designs(problem, scenarios, options))


def table_of(problem: TwoStageProblem, scenarios: Scenarios, results: list[Result]) -> pd.DataFrame:
    """A row per scenario: how its solve ended, its cost, and a column per first-stage variable."""
    names = problem.first_stage.names
    plans = [np.full(len(names), np.nan) if result.x is None else result.x for result in results]
    outcomes = pd.DataFrame(
        {
            "scenario": scenarios.labels,
            **scenarios.chosen(problem.uncertainty),
            "status": [str(result.status) for result in results],
            "objective": [result.objective for result in results],
            "lower_bound": [result.lower_bound for result in results],
        }
    )
    return pd.concat([outcomes, pd.DataFrame(plans, columns=list(names))], axis=1)

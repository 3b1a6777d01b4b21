"""The best plan for each scenario alone, as if it were known to come."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from hedgeplan.decomposition.checking import is_settled
from hedgeplan.decomposition.extensive import single_scenario_forms
from hedgeplan.decomposition.free_capacity import FreeCapacity
from hedgeplan.decomposition.on_scenarios import certain
from hedgeplan.decomposition.undivided import Undivided
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import Basis, linear_solver
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.recourse.lanes import lane_count
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.pool import Workers, home_of

_ROUNDS = 20
"""A design takes about as long as operating so many plans."""
_FEWEST_IN_A_LANE = 6


def solve_designs(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> list[Result]:
    """In lanes, as an evaluator's scenarios are: each starts from the one before it, which resembles it."""
    units = scale(problem)
    order, free = Evaluator(units.problem).order(scenarios), FreeCapacity(units.problem, scenarios)
    count = lane_count(_ROUNDS * len(order), 1, is_large=True) if problem.is_long else lane_count(len(order), 1)
    lanes = np.array_split(order, min(count, math.ceil(len(order) / _FEWEST_IN_A_LANE)))
    workers = problem.workers.count_for(len(order) * problem.seconds_per_scenario * _ROUNDS)
    tasks = []
    for own in map(scenarios.take, lanes):
        scaled = replace(units, problem=_for(units.problem, own))
        tasks.append((_for(problem, own), scaled, free, own, replace(options, checkpoints=None, memory=None)))
    homes = [home_of(lane, len(lanes), workers) for lane in range(len(lanes))]
    for (part, *_), home in zip(tasks, homes, strict=True):
        if home == 0:
            part.recourse.blocks  # noqa: B018 - fetched now, since a busy worker cannot hand them over
    results = [*chain.from_iterable(problem.workers.map(_in_a_lane, tasks, homes, (len(order), "designs")))]
    return [results[k] for k in np.argsort(order)]


def _for(problem: TwoStageProblem, scenarios: Scenarios) -> TwoStageProblem:
    """With only the blocks that they need, and solved where it is."""
    return replace(problem, recourse=problem.recourse.only(problem.recourse.members(scenarios)), workers=Workers())


def _in_a_lane(
    problem: TwoStageProblem, units: Scaled, free: FreeCapacity, scenarios: Scenarios, options: SolveOptions
) -> Iterator[Result]:
    solver, evaluator, fixed = (
        linear_solver(),
        Evaluator(units.problem),
        replace(units.problem, first_stage=free.fixed()),
    )
    programs, bases = single_scenario_forms(fixed, scenarios), dict[tuple[int, int], Basis | None]()

    def in_one_piece(scenario: Scenarios, program: Program) -> Result:
        shape = len(program.row_lower), len(program.cost)
        with suppress(SolverError):
            solver.load(program, basis := bases.get(shape))
            if (solver.solve_for_new_costs() if basis else solver.solve()) is Status.OPTIMAL:
                bases[shape] = solver.basis()
            result = Undivided(fixed, scenario, program, free).solve(options.scaled(units), solver).unscaled(units)
            if is_settled(result, units):
                return result
        return certain(problem, scenario).solve(options)

    plan = None
    for scenario in map(scenarios.alone, range(len(scenarios))):
        if problem.is_long:
            result = replace(certain(problem, scenario), near=plan, warm=(units, evaluator)).solve(options)
            plan = result.x
            yield result
        else:
            yield in_one_piece(scenario, next(programs))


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

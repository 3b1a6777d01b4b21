"""The best plan for each scenario alone, as if it were known to come."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgeplan.decomposition.checking import is_settled
from hedgeplan.decomposition.extensive import single_scenario_forms
from hedgeplan.decomposition.free_capacity import FreeCapacity
from hedgeplan.decomposition.on_scenarios import certain
from hedgeplan.decomposition.undivided import Undivided
from hedgeplan.errors import SolverError
from hedgeplan.lp.highs import Basis, LinearSolver, Program, Status
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import tracked
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios


def solve_designs(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> list[Result]:
    """Each starts from the one before, in an order in which they resemble each other."""
    units, solver = scale(problem), LinearSolver()
    evaluator, free = Evaluator(units.problem), FreeCapacity(units.problem, scenarios)
    order, fixed = evaluator.order(scenarios), replace(units.problem, first_stage=free.fixed())
    programs, bases = single_scenario_forms(fixed, scenarios.take(order)), dict[tuple[int, int], Basis | None]()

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

    results, plan = {}, None
    for row in tracked(order, len(order), "designs"):
        scenario = scenarios.alone(row)
        if problem.is_long:
            results[row] = replace(certain(problem, scenario), near=plan, warm=(units, evaluator)).solve(options)
            plan = results[row].x
        else:
            results[row] = in_one_piece(scenario, next(programs))
    return [results[row] for row in sorted(results)]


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

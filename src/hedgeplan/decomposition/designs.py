"""The best plan for each scenario alone, as if it were known to come."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgeplan.decomposition.checking import checked_program, is_settled, solve_checked
from hedgeplan.decomposition.conflict import explain, explain_unbounded
from hedgeplan.decomposition.extensive import result_of, single_scenario_forms
from hedgeplan.decomposition.free_capacity import FreeCapacity
from hedgeplan.decomposition.on_scenarios import certain
from hedgeplan.errors import SolverError
from hedgeplan.lp.branching import Search
from hedgeplan.lp.highs import Basis, LinearSolver, Program, Status
from hedgeplan.lp.options import SolveOptions
from hedgeplan.lp.result import Result
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import tracked
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios


class Designer:
    """Solves scaled programs that start with the first stage, each from the last basis of its shape."""

    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> None:
        self._free = FreeCapacity(problem, scenarios)
        self.problem = replace(problem, first_stage=self._free.fixed())
        self._options = options
        self._solver = LinearSolver()
        self._bases: dict[tuple[int, int], Basis | None] = {}

    def solve(self, program: Program, scenario: Scenarios) -> Result:
        started, first = time.monotonic(), self.problem.first_stage
        shape = len(program.row_lower), len(program.cost)
        self._solver.load(program, basis := self._bases.get(shape))
        if (self._solver.solve_for_new_costs() if basis else self._solver.solve()) is Status.OPTIMAL:
            self._bases[shape] = self._solver.basis()
        search = Search(self._solver, first.unit_size, program.cost, self._options)
        outcome = search.run(first.lower, first.upper)
        result = result_of(self.problem, outcome, time.monotonic() - started)
        if outcome.values is None:
            return result
        result = replace(result, x=self._free.raised(result.plan()))
        return checked_program(self.problem, scenario, program, outcome.values, result, self._options)


def solve_designs(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> list[Result]:
    units = scale(problem)
    evaluator = Evaluator(units.problem)
    order = evaluator.order(scenarios)
    in_turn = (_by_benders if problem.is_long else _in_one_piece)(
        problem, units, evaluator, scenarios.take(order), options
    )
    results = list(tracked(in_turn, len(scenarios), "designs"))
    return [results[position] for position in np.argsort(order)]


def _in_one_piece(
    problem: TwoStageProblem, units: Scaled, _: Evaluator, scenarios: Scenarios, options: SolveOptions
) -> Iterator[Result]:
    designer = Designer(units.problem, scenarios, options.scaled(units))
    for row, program in enumerate(single_scenario_forms(designer.problem, scenarios)):
        result, scenario = None, scenarios.alone(row)
        with suppress(SolverError):
            result = designer.solve(program, scenario).unscaled(units)
        yield result if result and is_settled(result, units) else solve_alone(problem, scenario, options)


def _by_benders(
    problem: TwoStageProblem, units: Scaled, evaluator: Evaluator, scenarios: Scenarios, options: SolveOptions
) -> Iterator[Result]:
    plan = None
    for row in range(len(scenarios)):
        result = replace(certain(problem, scenarios.alone(row)), near=plan, warm=(units, evaluator)).solve(options)
        plan = result.x
        yield result


def solve_alone(
    problem: TwoStageProblem,
    scenarios: Scenarios,
    options: SolveOptions,
    combine: Callable[[Iterator[Program]], Program] = next,
) -> Result:
    """The one program that `combine` makes of those of `scenarios`, or the reason why it has no optimum."""

    def attempt(units: Scaled, options: SolveOptions) -> Result:
        program, scenario = combine(single_scenario_forms(units.problem, scenarios)), scenarios.alone(0)
        result = Designer(units.problem, scenarios, options).solve(program, scenario)
        if result.status is Status.UNBOUNDED:
            return replace(result, detail=explain_unbounded(units.problem, scenario))
        return (
            replace(result, detail=explain(units.problem, scenario)) if result.status is Status.INFEASIBLE else result
        )

    return solve_checked(problem, options, attempt)


def design_table(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> pd.DataFrame:
    """A row per scenario: how its solve ended, its cost, and a column per first-stage variable."""
    names = problem.first_stage.names
    results = solve_designs(problem, scenarios, options)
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

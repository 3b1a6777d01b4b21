"""Plans that weigh one table of scenarios: by its mean, its tail, its worst cost or its worst regret."""

from dataclasses import replace

import numpy as np

from hedgeplan.decomposition.designs import solve_alone, solve_designs
from hedgeplan.decomposition.on_scenarios import Choice, Decomposed, expectation
from hedgeplan.errors import NoOptimumError
from hedgeplan.lp.highs import Status
from hedgeplan.lp.options import SolveOptions
from hedgeplan.lp.result import Result
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.base import Risk
from hedgeplan.risk.worst_case import WorstRegret
from hedgeplan.uncertainty.scenarios import Scenarios

_DESIGN_GAP = 1e-9
_REGRET_PRECISION = 1e-8


def solve_expected(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> Result:
    return expectation(problem, scenarios).solve(options)


def under(risk: Risk, problem: TwoStageProblem, scenarios: Scenarios) -> Decomposed:
    return Decomposed(problem, scenarios.second_stage(problem.uncertainty), (Choice(risk),))


def regret(problem: TwoStageProblem, scenarios: Scenarios) -> Decomposed:
    """A regret is a small difference of large costs, so each scenario's own optimum is solved exactly."""
    scenarios = scenarios.second_stage(problem.uncertainty)
    designs = solve_designs(problem, scenarios, SolveOptions(gap=_DESIGN_GAP))
    for row, design in enumerate(designs):
        if design.status is not Status.OPTIMAL:
            why = solve_alone(problem, scenarios.alone(row), SolveOptions()).detail
            message = f"Regret needs each scenario's optimum, but {scenarios.labels[row]} is {design.status}. {why}"
            raise NoOptimumError(design.status, message.strip())
    least = np.array([design.objective for design in designs])
    objective = under(WorstRegret(least), problem, scenarios)
    return replace(objective, precision=_REGRET_PRECISION * float(np.abs(least).max()))

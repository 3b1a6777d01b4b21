"""Plans that weigh one table of scenarios: by its mean, its tail, its worst cost or its worst regret."""

from dataclasses import replace

import numpy as np

from hedgeplan.analysis.decomposed import Choice, Decomposed, expectation
from hedgeplan.analysis.designs import solve_alone, solve_designs
from hedgeplan.errors import NoOptimumError
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.base import Risk
from hedgeplan.risk.worst_case import WorstRegret
from hedgeplan.solver.highs import Status
from hedgeplan.solver.result import Result, Stopping
from hedgeplan.uncertainty.scenarios import Scenarios

_DESIGN_GAP = 1e-9
_REGRET_PRECISION = 1e-8


def solve_expected(problem: TwoStageProblem, scenarios: Scenarios, stopping: Stopping) -> Result:
    return expectation(problem, scenarios).solve(stopping)


def under(risk: Risk, problem: TwoStageProblem, scenarios: Scenarios) -> Decomposed:
    return Decomposed(problem, scenarios.second_stage(problem.uncertainty), (Choice(risk),))


def regret(problem: TwoStageProblem, scenarios: Scenarios) -> Decomposed:
    """A regret is a small difference of large costs, so each scenario's own optimum is solved exactly."""
    scenarios = scenarios.second_stage(problem.uncertainty)
    designs = solve_designs(problem, scenarios, Stopping(gap=_DESIGN_GAP))
    for row, design in enumerate(designs):
        if design.status is not Status.OPTIMAL:
            why = solve_alone(problem, scenarios.alone(row), Stopping()).detail
            message = f"Regret needs each scenario's optimum, but {scenarios.labels[row]} is {design.status}. {why}"
            raise NoOptimumError(design.status, message.strip())
    least = np.array([design.objective for design in designs])
    objective = under(WorstRegret(least), problem, scenarios)
    return replace(objective, precision=_REGRET_PRECISION * float(np.abs(least).max()))

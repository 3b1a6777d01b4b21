"""What the methods that weigh one table of scenarios share."""

from dataclasses import replace

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.on_scenarios import Choice, Decomposed, expectation
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.base import Risk
from hedgeplan.uncertainty.scenarios import Scenarios


def solve_expected(
    problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions, near: Floats | None = None
) -> Result:
    """The search starts from `near`, a plan for another sample. The bounds are proven whatever the start."""
    return replace(expectation(problem, scenarios), near=near).solve(options)


def under(risk: Risk, problem: TwoStageProblem, scenarios: Scenarios) -> Decomposed:
    return Decomposed(problem, scenarios.as_planned(problem.uncertainty), (Choice(risk),))

"""The two plain plans that analyses compare others with."""

from hedgeplan.algorithms.objective import deterministic, expectation
from hedgeplan.algorithms.result import Result, WarmStart
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.scenarios import Scenarios

_RADIUS_FROM_A_LIKE_SAMPLE = 0.02


def start_near(plan: Floats | None) -> WarmStart:
    """From the plan for another sample of the same distribution."""
    return WarmStart() if plan is None else WarmStart(plan, initial_radius=_RADIUS_FROM_A_LIKE_SAMPLE)


def solve_expected(
    problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions, near: Floats | None = None
) -> Result:
    return solve(expectation(problem, scenarios), options, start_near(near))


def solve_deterministic(problem: TwoStageProblem, options: SolveOptions) -> Result:
    return solve(deterministic(problem), options)

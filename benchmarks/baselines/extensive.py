"""The extensive form, given to HiGHS as the model has it."""

import math

from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.lp.branching import solve_with_units
from hedgeplan.lp.program import Outcome
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def solve_extensive(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> Outcome:
    program = extensive_form(problem, scenarios)
    return solve_with_units(program, problem.first_stage.unit_size, options, lambda: options.time_limit or math.inf)

"""Benders decomposition: a master proposes plans, and each scenario answers with a cut."""

import math

import numpy as np

from hedgeplan.algorithms.benders.loop import seconds_per_round, solve_benders
from hedgeplan.algorithms.benders.starts import start_for
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.algorithms.result import Result, WarmStart
from hedgeplan.lp.solve_options import SolveOptions

GIVES_EARLY_PLANS = True
TAKES_MAX_SHORTAGE = False


def seconds(objective: ScaledObjective, options: SolveOptions, related: int) -> float:
    """Related solves share their cuts, and so cost little more than one."""
    problem, first = objective.problem, objective.problem.first_stage
    if objective.is_one_program:  # It would open with that very program.
        return math.inf
    moving = first.lower < first.upper
    rounds = 10 + 1.5 * np.count_nonzero(moving) / math.sqrt(len(objective.scenarios))  # Many smooth the cost.
    costless = np.count_nonzero((problem.unit_costs == 0) & moving)  # Nothing but cuts holds these capacities back.
    rounds *= 1 + 3 * costless / max(len(moving), 1)
    if problem.is_long and problem.entries_per_scenario > 30_000:  # Each capacity that moves costs many pivots there.
        rounds *= 1 + np.count_nonzero(moving) / 5
    return float(rounds * seconds_per_round(objective))


def solve(objective: ScaledObjective, options: SolveOptions, start: WarmStart) -> Result:
    return solve_benders(objective, options, start_for(objective, options, start))

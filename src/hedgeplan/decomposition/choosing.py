"""Benders or the extensive form: which is quicker, judged by sizes alone so that a run can be repeated."""

import math
from collections.abc import Sequence

import numpy as np

from hedgeplan.errors import InputError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.base import Risk
from hedgeplan.uncertainty.scenarios import Scenarios

MOST_ENTRIES = 50_000_000
"""Of an extensive form."""

FEWEST_ROUNDS = 100
"""Benders gets more only where the extensive form is slow."""

_MOST_ENTRIES_UNASKED = 3_000_000


def rounds_for_benders(
    problem: TwoStageProblem,
    scenarios: Scenarios,
    also_feasible: Scenarios | None,
    risks: Sequence[Risk],
    options: SolveOptions,
) -> float:
    """How many rounds Benders gets before the extensive form takes over: none, some, or all that it needs."""
    tables = [table for table in (scenarios, also_feasible) if table]
    count = sum(map(len, tables))
    entries, programs = count * problem.entries_per_scenario, count * len(problem.leading_blocks)
    if options.algorithm == "extensive" and entries > MOST_ENTRIES:
        raise InputError(
            f"solver.algorithm: the extensive form would have {entries:,} coefficients, and the limit is "
            f"{MOST_ENTRIES:,}. Choose auto, or fewer scenarios."
        )
    if options.algorithm == "extensive":
        return 0
    if options.algorithm == "benders" or entries > _MOST_ENTRIES_UNASKED:
        return math.inf

    # Rough seconds, fitted to the bundled cases and the public instances. Only their ratios matter.
    first = problem.first_stage
    moving = first.lower < first.upper
    passes = sum(1 if risk.is_linear else 3 for risk in risks) * (1 + np.count_nonzero(first.unit_size[moving]) / 5)
    passes *= max(1, *(block.rows_per_capacity / 100 for block in problem.leading_blocks)) ** 2
    one_piece, one_round = passes * 5e-8 * entries**1.5, 5e-3 + 1.5e-4 * programs + 2e-7 * entries
    one_piece += sum(10 * one_round for risk in risks if not risk.is_linear)  # To find the worst weights.
    rounds = 10 + 1.5 * np.count_nonzero(moving) / math.sqrt(len(scenarios))  # Many scenarios smooth the cost.
    costless = np.count_nonzero((problem.unit_costs == 0) & moving)  # Nothing but cuts holds these capacities back.
    rounds *= 1 + 3 * costless / max(len(moving), 1)
    # Only Benders has a plan to give when a limit stops it.
    if one_piece < rounds * one_round and not options.max_iterations and 5 * one_piece < options.seconds:
        return 0
    return max(2 * one_piece / one_round, FEWEST_ROUNDS)

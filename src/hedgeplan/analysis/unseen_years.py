"""What a plan costs in weather years that it was not made on. All other parameters are nominal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgeplan.analysis.simulation import simulate
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.banking import banked
from hedgeplan.problem.first_stages import limited_by
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.uncertainty.scenarios import Scenarios


def plan_on(problem: TwoStageProblem, years: Sequence[str], options: SolveOptions) -> Floats | None:
    """The least expected cost over these years, which keep their relative weights, within their limits alone."""
    (category,) = problem.uncertainty.categories
    weights = np.array([category.weights[category.choices.index(year)] for year in years])
    scenarios = _scenarios(problem, years, weights)
    result = solve_expected(banked(limited_by(problem, years), [scenarios]), scenarios, options)
    if result.x is None:
        log.warning("There is no plan for %s: its problem is %s. %s", ", ".join(years), result.status, result.detail)
    return None if result.x is None else result.x[: len(problem.first_stage.names)]


def costs_in(problem: TwoStageProblem, x: Floats, years: Sequence[str], seen: Sequence[str]) -> pd.DataFrame:
    """A row per year. Its `cost` includes that of load shedding, and is missing where the plan cannot be operated.

    A year's limits on capacity are for the plans that are made on it, so they do not stop this one.
    """
    table = simulate(problem, x, _scenarios(problem, years, np.ones(len(years))), enforce_cap=False)
    table = table.drop(columns=["scenario", "probability", "committed_cost"])
    table.insert(1, "unseen", [year not in seen for year in years])
    table.insert(2, "cost", table.investment_cost + table.operation_cost + table.penalty_cost)
    return table


def _scenarios(problem: TwoStageProblem, years: Sequence[str], weights: Floats) -> Scenarios:
    (category,) = problem.uncertainty.categories
    positions = np.array([[category.choices.index(year)] for year in years], dtype=float)
    return Scenarios((category.name,), positions, tuple(years), weights / weights.sum())

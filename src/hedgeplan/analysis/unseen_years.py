"""What a plan costs in weather years that it was not made on. All other parameters are nominal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgeplan.analysis.recommendation import YEAR
from hedgeplan.analysis.simulation import simulate
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.banking import banked
from hedgeplan.problem.first_stages import limited_by
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.problem.years import nominal_years
from hedgeplan.progress import log


def plan_on(problem: TwoStageProblem, years: Sequence[str], options: SolveOptions) -> Floats | None:
    """The least expected cost over these years, which keep their relative weights, within their limits alone."""
    (category,) = problem.uncertainty.categories
    scenarios = nominal_years(problem, years, [category.weights[category.choices.index(year)] for year in years])
    result = solve_expected(banked(limited_by(problem, years), [scenarios]), scenarios, options)
    if result.x is None:
        log.warning("There is no plan for %s: its problem is %s. %s", ", ".join(years), result.status, result.detail)
    return None if result.x is None else result.x[: len(problem.first_stage.names)]


def costs_in(problem: TwoStageProblem, x: Floats, years: Sequence[str], seen: Sequence[str]) -> pd.DataFrame:
    """A row per year. Its `cost` includes that of load shedding, and is missing where the plan cannot be operated.

    A year's limits on capacity are for the plans that are made on it, so they do not stop this one.
    """
    scenarios = nominal_years(problem, years, np.ones(len(years)))
    return with_total_cost(simulate(problem, x, scenarios, enforce_cap=False), seen)


def with_total_cost(simulation: pd.DataFrame, seen: Sequence[str]) -> pd.DataFrame:
    """In the form of `years.parquet`."""
    years, parts = simulation[YEAR], simulation.reindex(columns=["investment_cost", "operation_cost", "penalty_cost"])
    first = pd.DataFrame({YEAR: years, "unseen": ~years.isin(seen), "cost": parts.sum(axis=1, skipna=False)})
    return first.join(simulation.drop(columns=[YEAR, "scenario", "probability", "committed_cost"], errors="ignore"))

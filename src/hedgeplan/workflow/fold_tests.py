"""One strategy's plan without a fold, its test in that fold, and the tests of all folds as one simulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgeplan.analysis.recommendation import YEAR
from hedgeplan.analysis.simulation import simulate
from hedgeplan.analysis.unseen_years import with_total_cost
from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.problem.years import nominal_years, rows_of, years_in
from hedgeplan.progress import log
from hedgeplan.store.plans import read_rule
from hedgeplan.store.scenario_artifacts import read_sample
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.planner import planner_of

STRATEGY_FOLD = "strategy fold"
"""A kind of plan in `years.parquet`."""
_NOMINAL = ""
"""In place of a distribution: the years with all else nominal."""


def tested_in_fold(job: Job) -> pd.DataFrame:
    """The columns `distribution` and `row` say which scenario of the study's simulations a row is."""
    held, (problem, x) = job.settings["left_out_years"], _plan_without_the_fold(job)
    # A year's limits on capacity are for the plans that are made on it.
    enforce_cap = job.settings["simulation.enforce_cap"] and not problem.recourse.picker
    tests = dict(zip(job.settings["simulation.distributions"], map(read_sample, job.input.tests), strict=True))
    varies = bool(problem.recourse.picker and problem.uncertainty.numeric)
    if varies:
        tests[_NOMINAL] = nominal_years(problem, held, np.ones(len(held)))
    tables = []
    for name, scenarios in tests.items():
        if not (rows := rows_of(problem, scenarios, held)):
            continue
        some, is_by_year = scenarios.take(np.array(rows)), name == _NOMINAL or not varies
        if x is None:
            table = pd.DataFrame({"short": True, "feasible": False}, range(len(rows)))
        else:
            table = simulate(problem, x, some, enforce_cap=enforce_cap, eases_limits=is_by_year)
        table = table.drop(columns=["scenario", "probability"], errors="ignore")
        tables.append(table.assign(**{YEAR: years_in(problem, some)}, distribution=name, row=rows))
    return pd.concat(tables or [pd.DataFrame(columns=[YEAR, "distribution", "row"])], ignore_index=True)


def _plan_without_the_fold(job: Job) -> tuple[TwoStageProblem, Floats | None]:
    """A plan that the user brings was made elsewhere, so it is tested as it is."""
    if job.input.get("given"):
        return read_rule(job.input.given, job.problem)
    try:
        planned = planner_of(job)(replace(job.options, memory=job.shared_solves))
        for scenarios in map(read_sample, job.input.tests):
            job.problem.features_of(scenarios)  # A plan in stages may have no branch for a year that it has not seen.
        return job.problem, planned.result.plan()
    except (NoOptimumError, InputError) as error:
        log.warning("There is no plan without %s. %s", ", ".join(job.settings["left_out_years"]), error)
        return job.problem, None


def unseen_simulation(seen: pd.DataFrame, years: Sequence[str], folds: pd.DataFrame, distribution: str) -> pd.DataFrame:
    """`years` are those of its scenarios. One that no fold has is set aside, so the plan itself has not seen it."""
    if seen.empty:
        return seen
    tested = folds[folds.distribution == distribution].set_index("row").drop(columns="distribution")
    table = pd.concat([seen.drop(index=tested.index), tested]).sort_index().rename_axis(None)
    return table.assign(scenario=seen.scenario, probability=seen.probability, **{YEAR: years})


def by_year(strategy: str, folds: pd.DataFrame, first_distribution: str) -> pd.DataFrame:
    """Its rows of `years.parquet`."""
    name = _NOMINAL if (folds.distribution == _NOMINAL).any() else first_distribution
    table = (
        folds[folds.distribution == name].drop_duplicates(YEAR).sort_values(YEAR).drop(columns=["distribution", "row"])
    )
    table = with_total_cost(table, seen=())
    return pd.concat([pd.DataFrame({"kind": STRATEGY_FOLD, "plan": strategy}, table.index), table], axis=1)

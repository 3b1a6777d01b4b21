"""Plans that someone might build who knew more."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from hedgeplan.analysis.explanation.information import has_levels
from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import NoOptimumError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios

SCENARIOS_IN_A_PLAN = 40
_BANDS = 3


def hedged_plan(problem: TwoStageProblem, scenarios: Scenarios, options: SolveOptions) -> list[Floats]:
    """The one of least mean cost as a simulation counts it, if there is one."""
    parameters = tuple(replace(parameter, stage=2) for parameter in problem.uncertainty.parameters)
    varying = replace(problem.with_paid_shortage(), uncertainty=replace(problem.uncertainty, parameters=parameters))
    scenarios = replace(scenarios, probabilities=scenarios.probabilities / scenarios.probabilities.sum())
    with suppress(NoOptimumError):
        return [solve_expected(varying, scenarios, options).plan()]
    return []


def informed_groups(inputs: pd.DataFrame, spending: Floats, count: int) -> list[Ints]:
    """Rows that agree in one parameter, or nearly. Those parameters come first that move the designs most."""

    def bands(values: pd.Series) -> list[Ints]:
        labels = values if has_levels(values) else pd.qcut(values.rank(method="first"), _BANDS, labels=False)
        return [rows for rows in values.groupby(labels.to_numpy()).indices.values() if len(rows) > 1]

    def moved(groups: list[Ints]) -> float:
        return sum(len(rows) * ((spending[rows].mean(axis=0) - spending.mean(axis=0)) ** 2).sum() for rows in groups)

    ranked = sorted((bands(values) for _, values in inputs.items() if len(values) > 1), key=moved, reverse=True)
    return [rows for groups in ranked for rows in groups][:count]


def spread_out(spending: Floats, count: int) -> list[int]:
    """Rows that are unlike each other: first the most usual, then always the one furthest from those taken."""

    def rows() -> Iterator[int]:
        row, distances = ((spending - spending.mean(axis=0)) ** 2).sum(axis=1).argmin(), np.full(len(spending), np.inf)
        while distances[row] > 0:
            yield int(row)
            distances = np.minimum(distances, ((spending - spending[row]) ** 2).sum(axis=1))
            row = distances.argmax()

    return list(islice(rows(), max(count, 0))) if len(spending) else []

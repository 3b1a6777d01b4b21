"""Scenarios as observed years: which year each is, and a problem that knows only some of them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def years_in(problem: TwoStageProblem, scenarios: Scenarios) -> list[str]:
    """Of each scenario. Where no parameter picks the year, a scenario is one."""
    return problem.recourse.chosen(scenarios) if problem.recourse.picker else list(map(str, scenarios.labels))


def rows_of(problem: TwoStageProblem, scenarios: Scenarios, years: Collection[str]) -> list[int]:
    return [row for row, year in enumerate(years_in(problem, scenarios)) if year in years]


def without_years(problem: TwoStageProblem, scenarios: Scenarios, years: Collection[str]) -> Scenarios:
    """The others keep their relative weights."""
    kept = scenarios.take(np.setdiff1d(np.arange(len(scenarios)), rows_of(problem, scenarios, years)))
    if not kept.probabilities.any():
        raise InputError(f"Without {', '.join(years)} no scenario is left to plan on. Draw more, or set folds to 0.")
    return normalised(kept)


def normalised(scenarios: Scenarios) -> Scenarios:
    """Rounded, so that the same years get the same numbers whatever was left out first."""
    return replace(scenarios, probabilities=np.round(scenarios.probabilities / scenarios.probabilities.sum(), 15))


def nominal_years(problem: TwoStageProblem, years: Sequence[str], weights: Sequence[float] | Floats) -> Scenarios:
    """A scenario for each, with all other parameters nominal."""
    (category,) = problem.uncertainty.categories
    positions = np.array([[category.choices.index(year)] for year in years], dtype=float)
    return normalised(Scenarios((category.name,), positions, tuple(years), np.array(weights, dtype=float)))


def with_nominal_outside(problem: TwoStageProblem, years: Collection[str]) -> TwoStageProblem:
    """If its nominal year is among these, the first other one takes that place."""
    old, uncertainty = problem.recourse.picker, problem.uncertainty
    if old is None or old.choices[int(old.nominal)] not in years:
        return problem
    at = float(next(k for k, year in enumerate(old.choices) if old.weights[k] and year not in years))
    new = replace(old, low=at, high=at, nominal=at)
    parameters = tuple(new if parameter.name == old.name else parameter for parameter in uncertainty.parameters)
    recourse = replace(problem.recourse, picker=new)
    return replace(problem, uncertainty=replace(uncertainty, parameters=parameters), recourse=recourse)

"""Cross-validation: which scenarios are held out together."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from hedgeplan.arrays import Bools
from hedgeplan.uncertainty.scenarios import Scenarios

Observation = TypeVar("Observation")

FOLDS = 5


def dealt(observations: Sequence[Observation], count: int) -> list[Sequence[Observation]]:
    """Into `count` folds in turn, or one each if they are fewer."""
    return [observations[k::count] for k in range(min(count, len(observations)))]


def folds(scenarios: Scenarios, count: int, rng: np.random.Generator, by: Sequence[str] = ()) -> list[Bools]:
    """The rows that each fold holds out. Rows that agree in the parameters `by`, or else in all, stay together.

    A year that was drawn twice is thus one observation, or a plan would be tested on what it was made for.
    """
    columns = [k for k, name in enumerate(scenarios.names) if name in by] or list(range(len(scenarios.names)))
    observed = np.arange(len(scenarios))
    if columns:
        observed = np.unique(scenarios.values[:, columns], axis=0, return_inverse=True)[1].ravel()
    order = rng.permutation(observed.max() + 1)
    likely = order[np.isin(order, observed[scenarios.probabilities > 0])]
    return [np.isin(observed, fold) for fold in dealt(likely.tolist(), count)]

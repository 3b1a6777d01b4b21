"""The finite support of a Wasserstein ball, and distances to it."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios

Metric: TypeAlias = Literal["native", "range", "total-variation"]

MAX_SUPPORT_POINTS = 3**10
MAX_DISTANCES = 100_000_000
MOST_OF_A_REFERENCE = 3000
"""A distribution with more scenarios is sampled, since a ball on them needs a distance for each pair."""


def check_support_size(parameters: Sequence[Parameter], samples: int = 1) -> None:
    if first_stage := [p.name for p in parameters if p.stage == 1]:
        raise InputError(
            f"dro.parameters: {first_stage[0]} belongs to the first stage, which is on no grid. "
            "Name second-stage parameters."
        )
    points = math.prod(len(_levels(p)) for p in parameters)
    if points > MAX_SUPPORT_POINTS:
        raise InputError(
            f"{len(parameters)} DRO parameters give more than the limit of {MAX_SUPPORT_POINTS:,} support "
            "points. Use at most 10."
        )
    check_distance_count(samples, points)


def check_distance_count(samples: int, points: int) -> None:
    if points * samples > MAX_DISTANCES:
        raise InputError(
            f"{points:,} support points times {samples:,} reference samples is above the limit of "
            f"{MAX_DISTANCES:,}. Use fewer samples or parameters, or the metric total-variation."
        )


def grid_support(parameters: Sequence[Parameter]) -> Scenarios:
    """Every combination of low, nominal and high. A category stays nominal."""
    parameters = [p for p in parameters if not p.choices]
    check_support_size(parameters)
    points = np.array(list(itertools.product(*map(_levels, parameters))), dtype=float)
    return Scenarios.equally_likely((p.name for p in parameters), points)


def distances(reference: Scenarios, support: Scenarios, parameters: Sequence[Parameter], metric: Metric) -> Floats:
    """sum_k scale_k |m_k - m'_k|, with a row per reference sample and a column per support point."""
    check_distance_count(len(reference), len(support))
    total = np.zeros((len(reference), len(support)))
    for p, samples, points in zip(parameters, reference.table(parameters).T, support.table(parameters).T, strict=True):
        if p.high > p.low:
            scale = p.scale if metric == "native" else 1 / (p.high - p.low)
            total += scale * np.abs(samples[:, None] - points)
    return total


def smallest_radius(reference: Scenarios, parameters: Sequence[Parameter], metric: Metric) -> float:
    """Without building the grid: its nearest point is nearest in each parameter."""
    nearest = sum(distances(reference, grid_support([p]), [p], metric).min(axis=1) for p in parameters)
    return float(np.sum(reference.probabilities * nearest))


def _levels(parameter: Parameter) -> list[float]:
    return sorted({parameter.low, parameter.nominal, parameter.high})

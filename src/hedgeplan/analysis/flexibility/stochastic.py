"""Stochastic flexibility: the probability that the plan can be operated."""

from dataclasses import dataclass

import numpy as np

from hedgeplan.analysis.flexibility.region import Region
from hedgeplan.analysis.flexibility.system import Rows
from hedgeplan.arrays import Bools, Floats
from hedgeplan.progress import tracked

CONFIDENCE = 0.95


@dataclass(frozen=True)
class StochasticFlexibility:
    scenarios: int
    flexibility: float
    interval: tuple[float, float]
    """Clopper and Pearson's, at 95%, for a sample. A table of scenarios has no sampling error."""
    vulnerability: float | None = None
    """One less the flexibility."""


def operable(rows: Rows, deviations: Floats) -> Bools:
    """`deviations` has a row per scenario."""
    region = Region(rows)
    return np.array([region.contains(deviation) for deviation in tracked(deviations, len(deviations), "scenarios")])


def stochastic_flexibility(
    feasible: Bools, probabilities: Floats | None, *, vulnerability: bool
) -> StochasticFlexibility:
    """Without `probabilities` the scenarios are an independent sample."""
    share = float(np.average(feasible, weights=probabilities))
    interval = _interval(int(feasible.sum()), len(feasible)) if probabilities is None else (share, share)
    return StochasticFlexibility(len(feasible), share, interval, 1 - share if vulnerability else None)


def _interval(hits: int, count: int) -> tuple[float, float]:
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = float(betaincinv(hits, count - hits + 1, tail)) if hits else 0.0
    return low, float(betaincinv(hits + 1, count - hits, 1 - tail)) if hits < count else 1.0

"""Branch and bound, for any way of solving a node."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.deadline import OutOfTime, seconds_left
from hedgeplan.lp.program import Outcome, Status


class Fraction(NamedTuple):
    """A column whose value is no whole number of units."""

    column: int
    value: float


Relaxation: TypeAlias = Callable[[Floats, Floats, float], tuple[Outcome, Fraction | None]]
"""For the bounds of a node and a cutoff: the node's bound, any solution in whole units, and what to branch on."""


def branch_and_bound(
    relax: Relaxation,
    unit_size: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: Callable[[float], float],
    cutoff: float = math.inf,
    most_nodes: float = math.inf,
) -> Outcome | None:
    """It dives to the nearer whole unit, and then takes the node with the least bound. None after `most_nodes`.

    An outcome that is optimal but has no values means that nothing is below the cutoff.
    """
    best, bound, status = Outcome(Status.OPTIMAL), math.inf, Status.OPTIMAL
    waiting: list[tuple[float, int, Floats, Floats]] = []
    dive: tuple[float, int, Floats, Floats] | None = (-math.inf, 0, lower, upper)
    number = 0
    while dive or waiting:
        (least, _, low, high), dive = dive or heapq.heappop(waiting), None
        if least < cutoff < math.inf and seconds_left() <= 0:
            status = Status.TIME_LIMIT
        if least >= cutoff or status is not Status.OPTIMAL:
            bound = min(bound, least)
            continue
        if (number := number + 1) >= most_nodes:
            return None
        try:
            node, fraction = relax(low, high, cutoff)
        except OutOfTime:
            if best.values is None:
                raise
            node, fraction = Outcome(Status.TIME_LIMIT), None
        if node.status is Status.UNBOUNDED:
            return node
        least = math.inf if node.status is Status.INFEASIBLE else max(least, node.bound)
        status = status if node.status is Status.INFEASIBLE else node.status
        if node.objective < best.objective:
            best, cutoff = node, min(cutoff, node.objective - tolerance(node.objective))
        if fraction is None:
            bound = min(bound, least)
            continue
        j, size = fraction.column, unit_size[fraction.column]
        below, above = high.copy(), low.copy()
        units = np.clip(np.floor(fraction.value / size), np.ceil(low[j] / size - 1e-6), np.round(high[j] / size) - 1)
        below[j], above[j] = max(units * size, low[j]), min((units + 1) * size, high[j])
        down, up = (least, number, low, below), (least, number, above, high)
        dive, later = (down, up) if fraction.value - below[j] < size / 2 else (up, down)
        heapq.heappush(waiting, later)
    return replace(best, status=Status.INFEASIBLE if bound == math.inf else status, bound=min(bound, best.objective))

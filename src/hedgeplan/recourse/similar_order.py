"""An order in which each scenario resembles the one before, so that its basis is nearly optimal."""

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.problem.formulas import Formulas

_TOUR_LENGTH = 1024
_MOST_FORMULAS = 500


def similar_order(cost: Formulas, features: Floats) -> Ints:
    """Nearest-neighbour tours through the relative changes of the costs."""
    if features.shape[1] <= 2:
        return np.arange(features.shape[1])
    points = _distinct(cost) @ features
    size = np.abs(points).mean(axis=1, keepdims=True)
    points = (points / np.where(size > 0, size, 1.0))[np.ptp(points, axis=1) > 0]
    if not points.size:
        return np.arange(features.shape[1])
    return _order(points.T, np.arange(features.shape[1]))


def _distinct(formulas: Formulas) -> Formulas:
    """One of each set of formulas that are multiples of each other. They are told apart at two arbitrary points."""
    at = formulas @ np.random.default_rng(0).uniform(1, 2, (formulas.shape[1], 2))
    used = np.flatnonzero(at[:, 1])
    return formulas[used[np.unique(np.round(at[used, 0] / at[used, 1], 9), return_index=True)[1]][:_MOST_FORMULAS]]


def _order(points: Floats, members: Ints) -> Ints:
    part = points[members]
    if len(members) > _TOUR_LENGTH:
        by_widest = members[np.argsort(part[:, part.std(axis=0).argmax()], kind="stable")]
        return np.concatenate([_order(points, half) for half in np.array_split(by_widest, 2)])
    squares = (part**2).sum(axis=1)
    distance = squares - 2 * np.einsum("ik,jk->ij", part, part)
    tour, visited = [0], np.zeros(len(members))
    for _ in range(len(members) - 1):
        visited[tour[-1]] = np.inf
        tour.append(int((distance[tour[-1]] + visited).argmin()))
    return members[tour]

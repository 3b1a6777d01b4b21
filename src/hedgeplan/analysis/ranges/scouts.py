"""A cheap guess of a plan's cost, so that only promising plans are operated in every scenario."""

import numpy as np

from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.arrays import Floats

SCOUTS = 20
"""With eight, guesses on the Swiss case are wrong by half of epsilon."""


class Scouts:
    """Each scenario follows its cut at the optimum, and bends away from it as the scout of its part of the table."""

    def __init__(self, objective: ScaledObjective, pool: CutPool, optimum: Floats) -> None:
        count, problem = len(objective.scenarios), objective.problem
        self._risk, self._pool, self._optimum, self._tangents = objective.risk, pool, optimum, pool.best(optimum)
        self._nominal = problem.first_stage.cost @ problem.nominal_features
        self._scout_of = (2 * (np.arange(count) * SCOUTS // count) + 1) * count // (2 * SCOUTS)
        self.chosen = np.isin(np.arange(count), self._scout_of)

    def guess(self, x: Floats) -> tuple[Floats, Floats]:
        """Each scenario's cost, and the slope of the objective, once the scouts have been operated with this plan."""
        (costs, slopes), (start, tilts) = self._pool.best(x), self._tangents
        straight = start + tilts @ (x - self._optimum)
        costs, slopes = straight + (costs - straight)[self._scout_of], tilts + (slopes - tilts)[self._scout_of]
        return costs, self._nominal + self._risk.weights(costs) @ slopes

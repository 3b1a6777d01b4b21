"""How parameters enter a problem: as prices, as demands, or otherwise."""

from collections.abc import Sequence

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.formulas import HOLD, Formulas
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios


class Dependence:
    def __init__(self, problem: TwoStageProblem, blocks: Sequence[Block]) -> None:
        first, self._features, self._names = problem.first_stage, problem.features, problem.uncertainty.names
        self._costs = _used([first.cost, *(block.cost for block in blocks)])
        self._constants = _used([first.constant, *(block.constant for block in blocks)])
        self._sides = _used([side for b in blocks for side in (b.lower, b.upper, b.row_lower, b.row_upper)])
        self._entries = _used([matrix.values for block in blocks for matrix in (block.technology, block.recourse)])

    @property
    def in_costs(self) -> Ints:
        """The features that any cost has."""
        return np.union1d(self._costs, self._constants)

    def are_prices(self, parameters: Sequence[Parameter]) -> bool:
        """Whether they enter only costs, and jointly affinely."""
        return self._are_affine(parameters, self.in_costs, np.r_[self._sides, self._entries])

    def are_demands(self, parameters: Sequence[Parameter]) -> bool:
        """Whether they enter only right-hand sides, bounds and constants, and jointly affinely."""
        return self._are_affine(parameters, np.r_[self._sides, self._constants], np.r_[self._costs, self._entries])

    def _are_affine(self, parameters: Sequence[Parameter], within: Ints, absent: Ints) -> bool:
        degrees = self._degrees(parameters)
        return bool((degrees[within] <= 1).all() and not degrees[absent].any())

    def _degrees(self, parameters: Sequence[Parameter]) -> Floats:
        """Of each feature in these parameters together: 0, 1, or more for all that is not affine."""
        degrees = np.zeros(self._features.count)
        degrees[[1 + self._names.index(p.name) for p in parameters]] = 1

        def highest(formulas: Formulas) -> Floats:
            most = np.zeros(formulas.shape[0])
            np.maximum.at(most, np.repeat(np.arange(len(most)), np.diff(formulas.indptr)), degrees[formulas.indices])
            return most

        for operator, terms, left, right in self._features.schedule:
            on_left, on_right = {"multiply": (1, 1), "divide": (1, 2), HOLD: (1, 0)}.get(operator, (2, 2))
            degrees[terms] = np.minimum(on_left * highest(left) + on_right * highest(right), 2)
        return degrees


def harder_end(problem: TwoStageProblem, scenarios: Scenarios, demand: Parameter) -> str | None:
    """`high` or `low`, if by signs alone no side is looser there and no constant less, in any of the scenarios."""
    values, signs = scenarios.table(problem.uncertainty.parameters), set()
    is_demand = np.equal(problem.uncertainty.names, demand.name)
    high, low = (problem.features.at(np.where(is_demand, end, values)) for end in (demand.high, demand.low))
    for batch in problem.batches(scenarios, high - low):
        b = batch.block
        for side in (b.lower, b.row_lower, -b.upper, -b.row_upper, b.constant, problem.first_stage.constant):
            varying = side[np.flatnonzero(np.diff(side[:, 1:].indptr))]
            signs |= set(np.unique(np.sign(np.nan_to_num(varying @ batch.features))).tolist())
    return "high" if -1 not in signs else "low" if 1 not in signs else None


def _used(formulas: Sequence[Formulas]) -> Ints:
    return np.unique(np.concatenate([part.indices[part.data != 0] for part in formulas]))

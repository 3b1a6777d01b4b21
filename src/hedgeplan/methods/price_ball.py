"""The dual of a Wasserstein ball on the box of the ranges, as a two-stage problem (Esfahani and Kuhn, 2018).

    min over lam >= 0 of   lam * radius + mean_j  sup over xi of [ Q(x, xi) - lam * distance(xi, xi_j) ]

lam is one more first-stage variable. With g(x, y) the derivative of cost by a price, and s its share in the distance,
the supremum over that price is the scenario's own program with two more columns,

    up >= g - lam * s,   down >= -g - lam * s,   at the costs (high - xi_j) * up + (xi_j - low) * down
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.extensions import below, with_excesses, with_parameters, with_variables
from hedgeplan.problem.formulas import ONE, Formulas, constants, is_zero, stack
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios

_MOVED = "the distance moved"


@dataclass(frozen=True, eq=False)
class PriceBall:
    problem: TwoStageProblem
    prices: Sequence[Parameter]
    scales: Floats
    """The distance of a change of 1 in each."""
    in_costs: Ints
    """The features that costs have."""
    radius: float

    def dual(self, points: Scenarios, moved: Floats, *, apart: bool = False) -> tuple[TwoStageProblem, Scenarios]:
        """`points` have come the distance `moved` already, and are charged for it.

        If `apart`, lam is followed by a copy for each price's rise and fall, whose slope tells how far that goes.
        """
        steady, varying = (
            zip(*(self._derivative(p, points) for p in self.prices), strict=True) if self.prices else ((), ())
        )
        added = {f"slope {k} of {f}": slope for k, slopes in enumerate(varying) for f, slope in slopes.items()}
        problem, points = with_parameters(self.problem, points, added | {_MOVED: moved})
        at = {name: 1 + k for k, name in enumerate(problem.uncertainty.names)}
        count, size, old = problem.features.count, len(problem.first_stage.names), self.problem.features
        derivatives = []
        for k, (fixed, slopes) in enumerate(zip(steady, varying, strict=True)):
            rows = [{ONE: slope} if slope else {} for slope in fixed]
            for f in slopes:
                rows[f] = {at[f"slope {k} of {f}"]: 1.0}
            rows[1 + old.parameters : 1 + old.parameters] = [{}] * (count - old.count)
            derivatives.append(stack(rows, count))

        ways = [(k, sign) for k in range(len(self.prices)) for sign in (1, -1)]
        names = [f"the {'rise' if sign > 0 else 'fall'} of {self.prices[k].name}" for k, sign in ways]
        costs = [{ONE: self.radius, at[_MOVED]: -1.0 if moved.any() else 0.0}] + [{ONE: self.radius}] * len(
            ways
        ) * apart
        problem = with_variables(problem, ["the price of distance", *names * apart], stack(costs, count))
        first, prices, scales = (
            problem.first_stage,
            self.prices,
            self.scales,
        )  # `self` would take all blocks to a worker.

        def extended(block: Block) -> Block:
            kept, cost, constant, on_plan, on_operation = [], [], [], [], []
            for way, (k, sign) in enumerate(ways):
                p, change = prices[k], sign * derivatives[k]
                parts = first.cost @ change, block.cost @ change, (first.constant + block.constant) @ change
                if _cannot_be_positive(parts, (first.lower, block.lower)):
                    continue
                kept.append(names[way])
                cost.append({ONE: p.high if sign > 0 else -p.low, at[p.name]: -float(sign)})
                charge = np.where(np.arange(len(first.names)) == size + apart * (1 + way), -scales[k], 0.0)
                on_plan.append(parts[0] + constants(charge, count))
                on_operation.append(parts[1])
                constant.append(parts[2])
            if not kept:
                return block
            return with_excesses(block, kept, stack(cost, count), below(*constant), _rows(on_plan), _rows(on_operation))

        return replace(problem, recourse=problem.recourse.mapped(extended)), points

    def _derivative(self, price: Parameter, points: Scenarios) -> tuple[Floats, dict[int, Floats]]:
        """Of each feature, which is affine in the price: one number, or one per point where other parameters count."""
        values, features = points.table(self.problem.uncertainty.parameters), self.problem.features
        column, ends = self.problem.uncertainty.names.index(price.name), []
        for end in (price.low, price.high):
            values[:, column] = end
            ends.append(features.at(values)[self.in_costs])
        slopes = (ends[1] - ends[0]) / (price.high - price.low)
        varies, steady = np.ptp(slopes, axis=1) > 0, np.zeros(features.count)
        steady[self.in_costs] = np.where(varies, 0.0, slopes[:, 0])
        return steady, dict(zip(self.in_costs[varies].tolist(), slopes[varies], strict=True))


def _cannot_be_positive(parts: Sequence[Formulas], lower: tuple[Floats, Formulas]) -> bool:
    """By signs alone. So a price that is only paid, and never earned, needs no column for its fall."""
    if any((part.data > 0).any() or (part.indices[part.data != 0] != ONE).any() for part in parts):
        return False
    bounds = lower[1][np.flatnonzero(~is_zero(parts[1]))]
    is_above_zero = (bounds.data >= 0).all() and (bounds.indices == ONE).all()
    return bool(is_above_zero and (lower[0][~is_zero(parts[0])] >= 0).all())


def _rows(coefficients: Sequence[Formulas]) -> Entries:
    """From a formula for every column, for each row."""
    every = sparse.vstack(coefficients, format="csr")
    used = np.flatnonzero(~is_zero(every))
    return Entries(*np.divmod(used, coefficients[0].shape[0]), every[used])

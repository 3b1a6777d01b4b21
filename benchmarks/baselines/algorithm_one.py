"""Algorithm 1 of Guevara et al. (2020) as written: an integer master, one cut a round, and the separation LP."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from benchmarks.baselines.plain_loop import PlainLoop, load, new_highs
from hedgeplan.arrays import Floats
from hedgeplan.lp.branching import solve_with_units
from hedgeplan.lp.program import Program
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.wasserstein import Wasserstein
from hedgeplan.uncertainty.scenarios import Scenarios


def bounds(
    problem: TwoStageProblem, support: Scenarios, ball: Wasserstein, gap: float, least_recourse: float = 0.0
) -> Iterator[tuple[float, float]]:
    """The lower and upper bound after each round, until they meet."""
    first, at = problem.first_stage, problem.nominal_features
    cost, constant = first.cost @ at, float((first.constant @ at)[0])
    second_stage, separation = PlainLoop(problem, support), _Separation(ball)
    cuts: list[Floats] = []
    limits: list[float] = []
    lower, upper = -np.inf, np.inf
    while not upper - lower <= gap * abs(upper) < np.inf:
        first_rows = sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), 1))])
        master = Program.of(
            np.r_[cost, 1.0],
            (np.r_[first.lower, least_recourse], np.r_[first.upper, np.inf]),
            sparse.vstack([first_rows, sparse.csr_array(np.reshape(cuts, (-1, len(cost) + 1)))]),
            (np.r_[first.row_lower, np.full(len(cuts), -np.inf)], np.r_[first.row_upper, limits]),
            constant,
        )
        outcome = solve_with_units(master, first.unit_size, SolveOptions(gap=gap / 10), lambda: np.inf)
        assert outcome.values is not None
        x, lower = first.cleaned(outcome.values), max(lower, outcome.bound)
        costs, slopes = np.zeros(len(support)), np.zeros((len(support), len(x)))
        for point in range(len(support)):
            costs[point] = second_stage.solve(x, point)
            if np.isfinite(costs[point]):
                slopes[point] = second_stage.slope()
            else:
                slope, limit = second_stage.feasibility_cut()
                cuts.append(np.r_[slope, 0.0])
                limits.append(limit)
        if np.isfinite(costs).all():
            weights = separation.weights(costs)
            upper = min(upper, constant + cost @ x + weights @ costs)
            cuts.append(np.r_[weights @ slopes, -1.0])
            limits.append(float(weights @ (slopes @ x - costs)))
        yield lower, upper


class _Separation:
    """The paper's problem (11), over the flows from each sample to each support point."""

    def __init__(self, ball: Wasserstein) -> None:
        distance, p = ball.transport.distance, ball.transport.probabilities
        self._shape = samples, points = distance.shape
        rows = sparse.vstack([sparse.kron(sparse.eye_array(samples), np.ones((1, points))), distance.reshape(1, -1)])
        flows = np.zeros(distance.size), np.full(distance.size, np.inf)
        self._highs = new_highs()
        load(self._highs, Program.of(flows[0], flows, rows, (np.r_[p, -np.inf], np.r_[p, ball.radius])))

    def weights(self, costs: Floats) -> Floats:
        objective = -np.tile(costs, self._shape[0])
        self._highs.changeColsCost(len(objective), np.arange(len(objective), dtype=np.int32), objective)
        self._highs.run()
        return np.reshape(self._highs.getSolution().col_value, self._shape).sum(axis=0)

"""Optimistic DRO without decomposition: the extensive form of a total-variation ball, for each reference in turn."""

from collections.abc import Iterator

import highspy
import numpy as np
from scipy import sparse

from benchmarks.baselines.plain_loop import load, new_highs
from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def optima(problem: TwoStageProblem, scenarios: Scenarios, references: Floats, radius: float) -> Iterator[float]:
    """min c'x + radius * price + p'v   with   v_s >= Q_s,   v_s >= worst - price,   worst >= Q_s,   price >= 0

    Only p changes, so each reference starts from the basis of the one before. The first stage must be
    continuous, with certain costs.
    """
    whole, count, width = extensive_form(problem, scenarios), len(scenarios), len(problem.first_stage.names)
    own_costs = whole.cost[width:].reshape(count, -1) / scenarios.probabilities[:, None]
    costs = sparse.hstack([sparse.csr_array((count, width)), sparse.block_diag(list(own_costs[:, None, :]))])
    each, ones = sparse.eye_array(count), np.ones((count, 1))
    matrix = sparse.block_array(
        [
            [whole.matrix, None, None, None],
            [-costs, each, None, None],
            [None, each, -ones, ones],
            [-costs, None, ones, None],
        ]
    )
    program = Program.of(
        np.r_[whole.cost[:width], np.zeros(own_costs.size + count + 1), radius],
        (np.r_[whole.lower, np.full(count + 1, -np.inf), 0.0], np.r_[whole.upper, np.full(count + 2, np.inf)]),
        matrix,
        (np.r_[whole.row_lower, np.zeros(3 * count)], np.r_[whole.row_upper, np.full(3 * count, np.inf)]),
        whole.offset,
    )
    highs = new_highs()
    load(highs, program)
    for weights in references:
        highs.changeColsCost(count, len(whole.cost) + np.arange(count, dtype=np.int32), weights)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        yield highs.getObjectiveValue()

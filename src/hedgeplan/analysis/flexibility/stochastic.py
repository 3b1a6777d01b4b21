"""Stochastic flexibility: the probability that the plan can be operated."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.analysis.flexibility.region import Region
from hedgeplan.analysis.flexibility.system import Rows
from hedgeplan.arrays import Bools, Floats
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import solve_program
from hedgeplan.progress import tracked

CONFIDENCE = 0.95

_ENTRIES_AT_ONCE = 20_000
_VIOLATED_ABOVE = 1e-7


@dataclass(frozen=True)
class StochasticFlexibility:
    scenarios: int
    flexibility: float
    interval: tuple[float, float]
    """Clopper and Pearson's, at 95%, for a sample. A table of scenarios has no sampling error."""
    vulnerability: float | None = None
    """One less the flexibility, by the linear program over all scenarios."""


def stochastic_flexibility(
    rows: Rows, deviations: Floats, probabilities: Floats | None, *, vulnerability: bool
) -> StochasticFlexibility:
    """`deviations` has a row per scenario. Without `probabilities` they are an independent sample."""
    region, count = Region(rows), len(deviations)
    feasible = np.array([region.contains(deviation) for deviation in tracked(deviations, count, "scenarios")])
    share = float(np.average(feasible, weights=probabilities))
    interval = _interval(int(feasible.sum()), count) if probabilities is None else (share, share)
    vulnerable = float(np.average(_violated(rows, deviations), weights=probabilities)) if vulnerability else None
    return StochasticFlexibility(count, share, interval, vulnerable)


def _interval(hits: int, count: int) -> tuple[float, float]:
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = float(betaincinv(hits, count - hits + 1, tail)) if hits else 0.0
    return low, float(betaincinv(hits + 1, count - hits, 1 - tail)) if hits < count else 1.0


def _violated(rows: Rows, deviations: Floats) -> Bools:
    """min sum u_k, where scenario k misses each row by at most u_k >= 0.

    Equalities may be missed too, or one scenario could make the program infeasible. Scenarios share nothing, so a
    large program is solved in parts.
    """
    both = np.r_[np.arange(len(rows)), np.flatnonzero(rows.is_equality)]
    sign, rows = np.where(np.arange(len(both)) < len(rows), 1.0, -1.0), rows[both]
    block = sparse.hstack([sparse.diags_array(sign) @ rows.on_operation, sparse.csr_array(-np.ones((len(rows), 1)))])
    is_miss = np.arange(block.shape[1]) == block.shape[1] - 1
    size = max(_ENTRIES_AT_ONCE // max(block.nnz, 1), 1)
    parts, misses = np.split(deviations, range(size, len(deviations), size)), []
    for part in tracked(parts, len(deviations), "scenarios of the vulnerability program", len):
        upper = (sign * (rows.slack - (rows.on_parameters @ part.T).T)).ravel()
        missing = np.tile(is_miss, len(part))
        bounds = np.where(missing, 0.0, -np.inf), np.full(len(missing), np.inf)
        matrix = sparse.kron(sparse.eye_array(len(part)), block, format="csc")
        program = Program.of(missing.astype(float), bounds, matrix, (np.full(len(upper), -np.inf), upper))
        outcome = solve_program(program, np.zeros(0, dtype=int), 0.0, 0.0)
        if outcome.status is not Status.OPTIMAL or outcome.values is None:
            raise SolverError(f"The vulnerability program ended as {outcome.status}. Check the units of the inputs.")
        misses.append(outcome.values[missing])
    return np.concatenate(misses) > _VIOLATED_ABOVE

"""The only module that talks to SCIP, for the programs that are not convex. It checks every status."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Outcome, Program, Status

_VERDICTS = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.UNBOUNDED,
    "timelimit": Status.TIME_LIMIT,
}


@dataclass(frozen=True, eq=False)
class Nonconvex:
    """A linear program, and what it has besides, by column."""

    program: Program
    products: Sequence[tuple[int, int]] = ()
    """Each is subtracted from the cost."""
    exclusive: Sequence[tuple[int, int]] = ()
    """One of each pair is zero."""
    in_unit_ball: Sequence[int] = ()


def solve_nonconvex(problem: Nonconvex, cutoff: float, gap: float, seconds: float) -> Outcome:
    """The global minimum, if it is below `cutoff`. If not, the problem counts as infeasible."""
    import pyscipopt

    program, scip = problem.program, pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/gap": gap, "limits/time": min(max(seconds, 1e-3), 1e9), "numerics/feastol": 1e-7})
    # Local solves of the nonlinear program take long, and callers refine a solution themselves.
    scip.setParam("nlp/disable", True)
    v = [scip.addVar(lb=_side(low), ub=_side(high)) for low, high in zip(program.lower, program.upper, strict=True)]
    rows = sparse.csr_array(program.matrix)
    for i in np.flatnonzero(np.diff(rows.indptr)):
        entries = slice(rows.indptr[i], rows.indptr[i + 1])
        body = pyscipopt.quicksum(a * v[j] for a, j in zip(rows.data[entries], rows.indices[entries], strict=True))
        scip.addCons(pyscipopt.ExprCons(body, _side(program.row_lower[i]), _side(program.row_upper[i])))
    for pair in problem.exclusive:
        scip.addConsSOS1([v[j] for j in pair])
    if problem.in_unit_ball:
        scip.addCons(pyscipopt.quicksum(v[j] * v[j] for j in problem.in_unit_ball) <= 1)
    cost = pyscipopt.quicksum(program.cost[j] * v[j] for j in np.flatnonzero(program.cost))
    if problem.products:
        gain = scip.addVar(lb=None)
        scip.addCons(gain <= pyscipopt.quicksum(v[i] * v[j] for i, j in problem.products))
        cost -= gain
    scip.setObjective(cost + program.offset)
    scip.setObjlimit(cutoff)
    try:
        scip.optimize()
    except Exception as error:  # PySCIPOpt raises nothing more specific.
        raise _failure(str(error)) from None

    if scip.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    if (status := _VERDICTS.get(scip.getStatus())) is None:
        raise _failure(scip.getStatus())
    if status is Status.INFEASIBLE:
        return Outcome(status, bound=cutoff)
    bound = scip.getDualbound()
    bound = -math.inf if status is Status.UNBOUNDED or scip.isInfinity(-bound) else min(bound, cutoff)
    if not scip.getNSols() or (objective := scip.getSolObjVal(best := scip.getBestSol())) >= cutoff:
        return Outcome(status, bound=bound)
    return Outcome(status, objective, bound, np.array([best[variable] for variable in v]))


def _side(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _failure(how: str) -> SolverError:
    return SolverError(
        f"SCIP ended with '{how}'. The usual cause is coefficients of very different sizes: check the inputs' units."
    )

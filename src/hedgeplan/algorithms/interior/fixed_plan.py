"""Operating a fixed plan. The border is then only the cycles of stores and the yearly limits, so a step is cheap."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.loop import Run, Tolerance, minimise
from hedgeplan.algorithms.interior.point import Conflict, Point
from hedgeplan.algorithms.interior.program import BlockProgram, StagedProgram, thread_pools
from hedgeplan.algorithms.interior.step import Start
from hedgeplan.arrays import Floats
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Program
from hedgeplan.workers.mirrors import Lazy

_START = Start(reach=30.0, proximal=2e-9)
"""No generous capacities leave room for the stores, and a plan that only just serves the year costs more digits."""


@dataclass(frozen=True, eq=False)
class Operated:
    cost: float
    bound: float
    y: Floats
    duals: Floats
    """Of the block's rows: what the cost gains as a row's side goes up."""


def operate(block: BlockProgram, x: Floats, tolerance: Tolerance, *, needs_proof: bool = True) -> Operated | None:
    """In this process. None if it finds no dispatch, for whatever reason."""
    plan = Program.of(0 * x, (x, x), sparse.csr_array((0, len(x))), (np.zeros(0), np.zeros(0)))
    try:
        with thread_pools().limit(limits=1), np.errstate(all="ignore"):
            point = Point(StagedProgram(plan, [Lazy.of(block)], [0]))
            found = minimise(point, tolerance, Run(needs_proof=needs_proof), _START)
    except (Conflict, SolverError):
        return None
    if found.plan is None:
        return None
    arrays = found.plan.shelves[0].arrays
    return Operated(found.cost, found.bound, arrays["y"], arrays["prices"][: len(block.row_lower)])

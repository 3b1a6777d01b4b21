"""Operating a fixed plan. The border is then only the cycles of stores and the yearly limits, so a step is cheap."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.diagnosis import Unbounded, solved
from hedgeplan.algorithms.interior.formulation import block_program
from hedgeplan.algorithms.interior.loop import Run, Tolerance
from hedgeplan.algorithms.interior.point import Conflict
from hedgeplan.algorithms.interior.program import StagedProgram
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Program, Status
from hedgeplan.problem.blocks import Block
from hedgeplan.workers.mirrors import Lazy


@dataclass(frozen=True, eq=False)
class Operated:
    status: Status
    cost: float = np.nan
    y: Floats | None = None
    duals: Floats | None = None
    """Of the block's rows: what the cost gains as a row's side goes up."""


def operate(block: Block, features: Floats, x: Floats, tolerance: Tolerance) -> Operated:
    """One block in one scenario, in this process. All is scaled."""
    no_rows = np.zeros(0)
    plan = Program.of(0 * x, (x, x), sparse.csr_array((0, len(x))), (no_rows, no_rows))
    try:
        found = solved(StagedProgram(plan, [Lazy(block_program, (block, features, len(x)))], [0]), tolerance, Run())
    except Conflict:
        return Operated(Status.INFEASIBLE, np.inf)
    except Unbounded:
        return Operated(Status.UNBOUNDED, -np.inf)
    if found.plan is None:
        return Operated(found.status)
    arrays = found.plan.shelves[0].arrays
    return Operated(found.status, found.cost, arrays["y"], arrays["prices"][: len(block.rows)])

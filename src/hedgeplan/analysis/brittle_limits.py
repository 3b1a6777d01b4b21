"""Load that is shed only to keep a yearly limit, and how far the limit would be exceeded instead."""

import numpy as np

from hedgeplan.algorithms.interior.evaluator import dispatch_of
from hedgeplan.algorithms.interior.formulation import block_program
from hedgeplan.arrays import Floats
from hedgeplan.problem.demand import indexed
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.slacks import EXCESS, with_slacks
from hedgeplan.progress import log
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.solving.tie_break import ZERO_PRICE, short_members

SHED_TO_KEEP = "shed_to_keep"
_SHARE_OF_ITS_PRICE = 0.1
"""A limit that sheds load has the price of lost load. A tenth of that serves the load, and buys no cheaper fuel."""
_NOISE = 1e-3
"""Of the load that is shed."""


def shed_for_limits(x: Floats, chunk: Chunk) -> dict[str, Floats]:
    """Each limit is eased alone. The chunk is of a scaled block, and the figures are in the model's units."""
    block, y = chunk.batch.block, chunk.answers
    names = (indexed(kind, name) for name in block.limits for kind in (SHED_TO_KEEP, EXCESS))
    found: dict[str, Floats] = {name: np.zeros(y.shape[1]) for name in names}
    for k in short_members(chunk) if block.limits else ():
        assert block.demand and block.units is not None and chunk.duals is not None
        row_units, column_units = np.split(block.units, [len(block.rows)])
        energy = np.tile(block.demand.hours, len(block.demand.regions)) @ block.demand.shed_by_cell(column_units)
        for name, row in block.limits.items():
            if abs(price := chunk.duals[row, k]) <= ZERO_PRICE * 1e-3:
                continue
            cost, upper = (
                np.full(1, _SHARE_OF_ITS_PRICE * abs(price)),
                constants(np.full(1, np.inf), len(chunk.features)),
            )
            eased = with_slacks(block, [EXCESS], np.array([row]), np.sign(price), cost, np.zeros(1), upper)
            after = dispatch_of(block_program(eased, chunk.features[:, k], len(x)), x, by_simplex=not block.is_large)
            if after is None:
                log.warning("No dispatch was found with the limit %s eased, so no shortage is put down to it.", name)
            elif (served := energy @ (y[:, k] - after[:-1])) > _NOISE * (energy @ y[:, k]):
                found[indexed(SHED_TO_KEEP, name)][k] = served
                found[indexed(EXCESS, name)][k] = after[-1] * row_units[row]
    return found

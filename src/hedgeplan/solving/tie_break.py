"""Where and when load is shed, among the dispatches that cost the same.

Storage, lines and yearly limits can move a shortage at no cost, so a solver's answer says little about either.
The rule here is that load is shed a tenth of a region's demand at a time: no region goes deeper in any step while that
can be avoided. Within a tenth, the steps of the highest demand come first, then the earliest, then regions by name.

Any optimal duals give the whole set of cheapest dispatches, by complementary slackness. A second program picks from
it, so the choice changes no cost and owes nothing to the algorithm that found the first dispatch.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgeplan.algorithms.interior.evaluator import dispatch_of
from hedgeplan.algorithms.interior.formulation import block_program
from hedgeplan.algorithms.interior.program import BlockProgram
from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.demand import Demand
from hedgeplan.problem.scaling import TYPICAL_VALUE
from hedgeplan.progress import log
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Reading

ZERO_PRICE = 1e-5
"""In a scaled block."""
_ZERO_SHARE = 1e-6
"""A reduced cost is zero within this share of its terms."""
_TENTHS = 10
_MOST_FOR_THE_SIMPLEX = 400_000
"""Coefficients. The simplex method tells the steps apart more sharply, but would take minutes beyond this."""


def with_tie_break(x: Floats, read: Callable[[Chunk], Reading]) -> Callable[[Chunk], Reading]:
    """For `Evaluator.operations` of a scaled problem under the plan `x`."""
    return partial(_read, x, read)


def short_members(chunk: Chunk) -> list[int]:
    """The columns of the chunk in which a network sheds load."""
    block = chunk.batch.block
    if block.demand is None or block.units is None:
        return []
    shed = block.demand.shed_by_cell(block.units[len(block.rows) :]) @ chunk.answers
    return np.flatnonzero(shed.sum(axis=0) > block.demand.short_above).tolist()


def _read(x: Floats, read: Callable[[Chunk], Reading], chunk: Chunk) -> Reading:
    block = chunk.batch.block
    for k in short_members(chunk):
        assert chunk.duals is not None
        program = block_program(block, chunk.features[:, k], len(x))
        chunk.answers[:, k] = _chosen(block, program, x, chunk.answers[:, k], chunk.duals[:, k])
    return read(chunk)


def _chosen(block: Block, program: BlockProgram, x: Floats, y: Floats, duals: Floats) -> Floats:
    assert block.demand and block.units is not None
    matrix, shed = program.recourse, block.demand.shed_by_cell(block.units[len(block.rows) :])
    reduced = program.cost - matrix.T @ duals
    is_tied = np.abs(reduced) <= ZERO_PRICE + _ZERO_SHARE * (np.abs(program.cost) + abs(matrix).T @ np.abs(duals))
    y = np.where(block.shortage_columns & ~is_tied & (reduced > 0) & (program.lower == 0), 0.0, y)
    columns = _linked(matrix, is_tied & (program.lower < program.upper), block.shortage_columns)
    cells, rows = (np.flatnonzero(np.diff(part[:, columns].indptr)) for part in (shed, matrix))
    if not len(cells):
        return y

    # In changes from `y`, which is then feasible whatever its rounding.
    activity, is_slack = (matrix @ y + program.technology @ x)[rows], np.abs(duals[rows]) <= ZERO_PRICE
    room = [
        np.where(is_slack, towards(side[rows] - activity, 0.0), 0.0)
        for side, towards in ((program.row_lower, np.minimum), (program.row_upper, np.maximum))
    ]
    unit = np.abs(shed[cells][:, columns].data).mean()
    depth_cost, depths = _depths(block.demand, cells)
    of_cell, now = np.repeat(np.arange(len(cells)), _TENTHS + 1), (shed @ y)[cells] / unit
    recourse = sparse.block_array(
        [[matrix[rows][:, columns], None], [-shed[cells][:, columns] / unit, summing_matrix(of_cell, len(cells))]]
    )
    steps = len(block.demand.hours)
    second = replace(
        program,
        cost=np.r_[np.zeros(len(columns)), depth_cost],
        constant=0.0,
        lower=np.r_[np.minimum(program.lower - y, 0.0)[columns], np.zeros(len(depths))],
        upper=np.r_[np.maximum(program.upper - y, 0.0)[columns], depths / unit],
        row_lower=np.r_[room[0], now],
        row_upper=np.r_[room[1], now],
        technology=sparse.csr_array((len(rows) + len(cells), len(x))),
        recourse=sparse.csr_array(recourse),
    )
    if program.steps is not None and program.series is not None:
        series = np.r_[program.series[rows], program.series.max() + 1 + cells // steps]
        second = replace(second, steps=np.r_[program.steps[columns], (cells % steps)[of_cell]], series=series)
    # The cheapest dispatches have no interior, so a bound may be out of reach. All of them cost the same anyway.
    change = dispatch_of(second, x, by_simplex=second.recourse.nnz <= _MOST_FOR_THE_SIMPLEX, needs_proof=False)
    if change is None:
        log.warning("The hours short of %s are the solver's own, since its tie-break found no answer.", block.name)
        return y
    y[columns] += change[: len(columns)]
    return y


def _linked(matrix: sparse.csr_array, is_free: Bools, is_shed: Bools) -> Ints:
    """The free columns that rows tie to free shedding. The others cannot move it."""
    free = np.flatnonzero(is_free)
    part = matrix[:, free]
    labels = connected_components(sparse.block_array([[None, part.T], [part, None]]), directed=False)[1][: len(free)]
    return free[np.isin(labels, labels[is_shed[free]])]


def _depths(demand: Demand, cells: Ints) -> tuple[Floats, Floats]:
    """For each cell, the cost and the MW of each tenth, and of what is beyond its demand."""
    region, step = np.divmod(cells, len(demand.hours))
    total = demand.load.sum(axis=0)
    rank = np.argsort(np.argsort(-np.round(total / (demand.short_above or 1.0), 3), kind="stable"))
    order = (rank[step] + region / len(demand.regions)) / len(total)
    cost = (1 + np.arange(_TENTHS + 1) + order[:, None]) * (demand.hours[step] / demand.hours.mean())[:, None]
    megawatts = np.c_[
        np.repeat(demand.load.ravel()[cells, None] / _TENTHS, _TENTHS, axis=1), np.full(len(cells), np.inf)
    ]
    return TYPICAL_VALUE * cost.ravel(), megawatts.ravel()

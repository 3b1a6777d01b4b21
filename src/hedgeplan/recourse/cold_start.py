"""A first basis for a long program, from the same program on longer steps.

What is basic in a long step is taken to be so in each of its short ones. The prices are then nearly right, which is
what the dual simplex method needs: an hourly year takes a sixth of the pivots that it takes from scratch.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import Basis, approximate_basis, linear_solver
from hedgeplan.problem.blocks import Block, Timeline
from hedgeplan.problem.coarse_blocks import FEWEST_STEPS, MERGED_STEPS, merged
from hedgeplan.recourse.reduction import Reduction


def first_basis(block: Block, reduction: Reduction, program: Program) -> Basis | None:
    """`program` is the reduced one of the scaled `block`."""
    if block.timeline is None or block.units is None:
        return None
    timeline = Timeline(block.timeline.rows[:, reduction.rows], block.timeline.columns[:, reduction.columns])
    rows, columns = np.split(block.units, [len(block.rows)])
    with suppress(SolverError):
        if basic := _from_longer_steps(program, timeline, rows[reduction.rows], columns[reduction.columns]):
            return approximate_basis(*basic)
    return None


def _from_longer_steps(
    program: Program, timeline: Timeline, row_units: Floats, column_units: Floats
) -> tuple[Bools, Bools] | None:
    """The basic columns and rows. A merged row or column has the unit of its first step."""
    if timeline.steps < MERGED_STEPS * FEWEST_STEPS:
        return None
    (rows, first_rows), (columns, first_columns) = (merged(places, MERGED_STEPS) for places in vars(timeline).values())
    row_mean, column_mean = _mean(rows, first_rows, row_units), _mean(columns, first_columns, column_units)
    repeating = summing_matrix(columns, len(first_columns), column_units[first_columns][columns] / column_units).T
    matrix = sparse.csc_array(row_mean @ program.matrix @ repeating)
    matrix.data[np.abs(matrix.data) < 1e-9] = 0.0  # What cancels may leave a rounding error.
    matrix.eliminate_zeros()
    bounds = column_mean @ program.lower, column_mean @ program.upper
    coarse = Program.of(
        program.cost @ repeating, bounds, matrix, (row_mean @ program.row_lower, row_mean @ program.row_upper)
    )

    coarser = timeline.merged(first_rows, first_columns, MERGED_STEPS)
    start, solver = (
        _from_longer_steps(coarse, coarser, row_units[first_rows], column_units[first_columns]),
        linear_solver(),
    )
    solver.load(coarse, start and approximate_basis(*start))
    if (solver.solve() if start else solver.solve_cold()) is not Status.OPTIMAL:
        return None
    basic = solver.basic_variables()
    return np.isin(columns, basic), np.isin(-1 - rows, basic)


def _mean(groups: Ints, firsts: Ints, units: Floats) -> sparse.csr_array:
    return summing_matrix(groups, len(firsts), units / units[firsts][groups] / np.bincount(groups)[groups])

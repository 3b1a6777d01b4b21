"""A block over time with fewer, longer steps: a cheap likeness of it, good for finding where to start."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Ints, summing_matrix
from hedgeplan.problem.blocks import Block, Entries

MERGED_STEPS = 3
"""Odd, so that a coarser day does not split at noon and average the sun away."""
FEWEST_STEPS = 200


def coarser(block: Block, steps: int) -> Block:
    """Each variable keeps one value for `steps` steps, and each constraint must hold only on their average.

    In the balance of a store the levels in between cancel, which leaves the balance of the longer step.
    """
    if block.timeline is None:
        return block
    (rows, first_rows), (columns, first_columns) = (
        merged(places, steps) for places in (block.timeline.rows, block.timeline.columns)
    )
    row_share = 1 / np.bincount(rows)[rows]
    by_row, sum_by_column = (
        summing_matrix(rows, len(first_rows), row_share),
        summing_matrix(columns, len(first_columns)),
    )
    by_column = summing_matrix(columns, len(first_columns), 1 / np.bincount(columns)[columns])

    def entries(matrix: Entries, merged_columns: Ints) -> Entries:
        places, owners = np.unique(merged_columns * np.int64(len(first_rows)) + rows[matrix.rows], return_inverse=True)
        values = sparse.csr_array(summing_matrix(owners, len(places), row_share[matrix.rows]) @ matrix.values)
        # What cancels may leave a rounding error.
        kept = abs(values).sum(axis=1) > 1e-9 * np.bincount(owners, abs(matrix.values).sum(axis=1), len(places))
        return Entries(places[kept] % len(first_rows), places[kept] // len(first_rows), values[np.flatnonzero(kept)])

    return replace(
        block,
        columns=tuple(map(block.columns.__getitem__, first_columns.tolist())),
        rows=tuple(map(block.rows.__getitem__, first_rows.tolist())),
        cost=sum_by_column @ block.cost,
        lower=by_column @ block.lower,
        upper=by_column @ block.upper,
        row_lower=by_row @ block.row_lower,
        row_upper=by_row @ block.row_upper,
        technology=entries(block.technology, block.technology.columns),
        recourse=entries(block.recourse, columns[block.recourse.columns]),
        shortage_columns=block.shortage_columns[first_columns],
        planning_rows=block.planning_rows[first_rows],
        outputs={},
        demand=None,
        limits={},
        timeline=block.timeline.merged(first_rows, first_columns, steps),
    )


def merged(places: Ints, steps: int) -> tuple[Ints, Ints]:
    """What each row or column is merged into, and the first of each that is."""
    series, step = places.astype(np.int64)
    _, first, into = np.unique(
        series * (step.max(initial=0) + 1) + step // steps, return_index=True, return_inverse=True
    )
    return into, first

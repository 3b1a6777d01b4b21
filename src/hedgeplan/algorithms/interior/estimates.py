"""How long a solve takes and how much memory it needs, from the sizes of the first alternative's blocks."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.band.segments import cut
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.problem.blocks import Block

_ITERATIONS = 45
_SECONDS_PER_BLOCK, _SECONDS_PER_ENTRY, _OPERATIONS_PER_SECOND = 4e-3, 1.6e-7, 3e10
"""In one iteration. Fitted to the networks of docs/interior.md."""
_BYTES_PER_ENTRY = 230


@dataclass(frozen=True)
class Estimate:
    seconds: float
    """On one core. Infinite if a block has no narrow band."""
    gigabytes: float
    iterations: int


def estimate(objective: ScaledObjective) -> Estimate:
    problem, first = objective.problem, objective.problem.first_stage
    is_open, blocks = first.lower < first.upper, problem.leading_blocks
    scenarios = sum(map(len, objective.tables))
    told = (not objective.risk.is_linear) + math.isfinite(objective.max_shortage)
    plan = np.count_nonzero(is_open) + (len(blocks) + 1) * len(objective.scenarios) * told
    seconds, size = plan**3 / 3 / _OPERATIONS_PER_SECOND + 2e-8 * plan**2, 40.0 * plan**2
    for block in blocks:
        of_block = _of_block(block, int(is_open[np.unique(block.technology.columns)].sum()) + told)
        seconds, size = seconds + scenarios * of_block[0], size + scenarios * of_block[1]
    solves = 1 + np.count_nonzero(first.unit_size[is_open]) * 2 + (not objective.risk.is_linear) / 2
    return Estimate(float(solves * _ITERATIONS * seconds), float(size / 1e9), int(solves * _ITERATIONS))


def _of_block(block: Block, plan: int) -> tuple[float, float]:
    """The seconds of an iteration, and the bytes."""
    entries = block.recourse
    places = entries.rows, entries.columns
    matrix = sparse.csr_array((np.ones(len(entries.rows)), places), shape=(len(block.rows), len(block.columns)))
    is_row, timeline = np.diff(matrix.indptr) > 1, block.timeline
    steps, series = (timeline.columns[1], timeline.rows[0][is_row]) if timeline else (None, None)
    segments = cut(matrix[is_row], steps, series)
    if not segments.is_narrow:
        return math.inf, 0.0
    width, border = segments.separator_slots, segments.width + plan
    operations = segments.count * 3 * width * (width + border) ** 2 + segments.far_rows * border**2
    numbers = segments.count * (2 * width**2 + segments.inner_slots * (30 + width / 2)) + 4 * border**2
    size = block.entries + len(block.columns)
    seconds = _SECONDS_PER_BLOCK + _SECONDS_PER_ENTRY * size + operations / _OPERATIONS_PER_SECOND
    return seconds, _BYTES_PER_ENTRY * size + 8 * numbers

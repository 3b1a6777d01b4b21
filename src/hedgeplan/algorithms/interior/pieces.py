"""Fewer than eight blocks would leave cores idle, so large ones are cut into pieces in time.

A row that reaches across a cut is shared: each piece has its terms and a copy of its multiplier, and the lead
eliminates it last. That is the same factorisation in another order. Sizes alone say where the cuts are.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.band.segments import FAR, Segments, cut
from hedgeplan.algorithms.interior.presolve import Presolved
from hedgeplan.algorithms.interior.program import BlockProgram, Stretch
from hedgeplan.algorithms.interior.standard_form import BlockForm, compact
from hedgeplan.arrays import Bools, Ints
from hedgeplan.problem.shared_arrays import shared

_ENOUGH_BLOCKS = 8
_SECONDS_FOR_A_CUT = 0.12
"""Of an iteration. Each piece has costs of its own, so twice as many of them need eight times the work."""


def stretches(blocks: int, seconds: float, workers: int) -> list[list[Stretch]]:
    """The blocks are laid end to end and cut into equal lengths, for the workers in turn. Empty if none is cut."""
    lengths = 2 ** max(math.floor(1 + math.log(seconds / _SECONDS_FOR_A_CUT, 8)), 0)
    if blocks >= _ENOUGH_BLOCKS or blocks % lengths == 0:
        return []
    by_block: list[list[Stretch]] = [[] for _ in range(blocks)]
    for start, end in pairwise(np.union1d(np.linspace(0, blocks, lengths + 1), np.arange(blocks))):
        by_block[int(start)].append(Stretch(start % 1, int((start + end) / 2 / blocks * workers)))
    return by_block


class Shared(NamedTuple):
    """The rows that a piece shares."""

    rows: Ints
    numbers: Ints
    """Among all that its block shares."""


@dataclass(frozen=True, eq=False)
class Piece:
    """A block that is not cut is one too."""

    form: BlockForm
    segments: Segments
    columns: Ints | slice
    """In the form of its block."""
    shared: Shared
    is_kept: Bools | bool
    """Of each row. Only one piece has the right-hand side of a shared row, and tells its price."""

    @classmethod
    def whole(cls, program: BlockProgram, presolved: Presolved) -> "Piece":
        form, none = BlockForm.of(program, presolved), np.zeros(0, dtype=int)
        del presolved.rows
        segments, form = cut(form.A, form.steps, form.series), shared(replace(form, steps=None, series=None))
        return cls(form, segments, slice(0, len(form.cost)), Shared(none, none), True)


def pieces_of(program: BlockProgram, presolved: Presolved, stretches: list[Stretch]) -> list[tuple[Piece, int]]:
    """With their homes. A stretch that is shorter than a segment may get none."""
    whole = Piece.whole(program, presolved)
    segments = whole.segments
    homes = {round(stretch.start * segments.count): stretch.home for stretch in stretches}
    starts = [start for start in homes if start < segments.count]
    if len(starts) == 1:
        return [(whole, homes[0])]
    is_shared = (segments.of_row == FAR) | (np.isin(segments.of_row, starts) & (segments.slot >= segments.inner_slots))
    return [(_piece(whole, start, end, is_shared), homes[start]) for start, end in pairwise([*starts, segments.count])]


def _piece(whole: Piece, start: int, end: int, is_shared: Bools) -> Piece:
    """It has the segments from `start` to `end`, and the separators on both sides of them."""
    form, segments, is_first = whole.form, whole.segments, start == 0
    is_within = (start <= segments.of_column) & (segments.of_column < end)
    columns, bounds = np.flatnonzero(is_within), np.flatnonzero(is_within[form.bounded])
    is_far, of_row = segments.of_row == FAR, (segments.of_row - start) % segments.count
    rows = np.flatnonzero(is_far | (of_row < end - start + is_shared))
    is_kept = np.where(is_far, is_first, of_row < end - start)[rows]
    with_number = bounds[bounds < len(form.bound_units)]
    part = replace(
        form,
        cost=form.cost[columns],
        plan_cost=is_first * form.plan_cost,
        constant=is_first * form.constant,
        A=compact(form.A[rows][:, columns]),
        T=compact(sparse.csr_array(sparse.diags_array(1.0 * is_kept) @ form.T[rows])),
        b=is_kept * form.b[rows],
        G=compact(form.G[bounds][:, np.r_[columns, len(form.cost) : form.G.shape[1]]]),
        h=form.h[bounds],
        bounded=(np.cumsum(is_within, dtype=np.int32) - 1)[form.bounded[bounds]],
        sign=form.sign[bounds],
        numbers=form.numbers[np.r_[rows, len(form.b) + with_number]],
        bound_units=form.bound_units[with_number],
    )
    open_ring = replace(
        segments,
        count=end - start,
        of_column=segments.of_column[columns] - start,
        of_row=np.where(is_far, FAR, of_row)[rows],
        slot=segments.slot[rows],
        is_open=True,
    )
    at_cuts = np.flatnonzero(is_shared[rows])
    return Piece(part, open_ring, columns, Shared(at_cuts, (np.cumsum(is_shared) - 1)[rows[at_cuts]]), is_kept)

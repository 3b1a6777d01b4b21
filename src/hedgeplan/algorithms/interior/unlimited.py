"""Capacities that cost nothing, have no limit and can only help, such as a battery's discharger in PyPSA-Eur.

An interior point would make them larger and larger. So their rows are left out, and they get what the dispatch needs.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.feasible_plan import Plan, Shelf
from hedgeplan.algorithms.interior.program import BlockProgram, StagedProgram
from hedgeplan.arrays import Bools, Floats
from hedgeplan.problem.two_stage import FAR


class Unlimited:
    def __init__(self, whole: StagedProgram, unit_size: Floats) -> None:
        plan, self._whole, self._size = whole.plan, whole, unit_size
        self._which = (plan.cost == 0) & (plan.upper > FAR) & (abs(plan.matrix).sum(axis=0) == 0)
        self._which &= ~np.any(whole.each(_tightening, whole.blocks), axis=0)
        least = self._in_units(np.maximum(plan.lower, 0.0))
        lower, upper = (np.where(self._which, least, side) for side in (plan.lower, plan.upper))
        self.program = whole.changed(replace(plan, lower=lower, upper=upper), partial(_without_rows, self._which))
        """Without them."""

    def raised(self, plan: Plan) -> Floats:
        whole = self._whole
        more = whole.each(partial(_more_needed, self._which, plan.x), whole.blocks, plan.shelves)
        return np.where(self._which, self._in_units(plan.x + np.max(more, axis=0, initial=0.0)), plan.x)

    def _in_units(self, x: Floats) -> Floats:
        size = np.where(self._size > 0, self._size, 1.0)
        return np.where(self._size > 0, np.ceil(x / size) * size, x)


def _tightening(block: BlockProgram) -> Bools:
    entries = sparse.coo_array(block.technology)
    side = np.where(entries.data > 0, block.row_upper[entries.row], block.row_lower[entries.row])
    return np.bincount(entries.col[np.isfinite(side) & (entries.data != 0)], minlength=entries.shape[1]) > 0


def _without_rows(which: Bools, block: BlockProgram) -> BlockProgram:
    if not (is_gone := abs(block.technology) @ which > 0).any():
        return block
    lower, upper = np.where(is_gone, -np.inf, block.row_lower), np.where(is_gone, np.inf, block.row_upper)
    return replace(block, row_lower=lower, row_upper=upper)


def _more_needed(which: Bools, x: Floats, block: BlockProgram, shelf: Shelf) -> Floats:
    activity = block.technology @ x + block.recourse @ shelf.arrays["y"]
    miss, entries = (
        np.maximum(block.row_lower - activity, activity - block.row_upper),
        sparse.coo_array(block.technology),
    )
    chosen, more = which[entries.col] & (entries.data != 0), np.zeros(len(x))
    np.maximum.at(more, entries.col[chosen], miss[entries.row[chosen]] / np.abs(entries.data[chosen]))
    return more

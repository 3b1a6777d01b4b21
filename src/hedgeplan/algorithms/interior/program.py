"""What the method solves: a plan and its blocks, as plain numbers. It knows nothing of scenarios, formulas or risk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.program import Program
from hedgeplan.workers.mirrors import Lazy, Transient
from hedgeplan.workers.pool import Workers

Answer = TypeVar("Answer")

_ROW_TOLERANCE, _ROW_NOISE = 1e-7, 5e-10
"""Stricter than the check that every answer must pass."""


@dataclass(frozen=True, eq=False)
class BlockProgram:
    """min cost'y + constant, with lower <= y <= upper and row_lower <= technology x + recourse y <= row_upper."""

    cost: Floats
    constant: float
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    technology: sparse.csr_array
    recourse: sparse.csr_array
    steps: Ints | None = None
    """The time of each column."""
    series: Ints | None = None
    """Rows that differ only in their time share one."""

    def is_met_by(self, x: Floats, y: Floats) -> bool:
        return rows_hold([(self.technology, x), (self.recourse, y)], self.row_lower, self.row_upper, _ROW_NOISE)


class Stretch(NamedTuple):
    """Of a block's time, from the share `start` of it to the next stretch."""

    start: float
    home: int


@dataclass(frozen=True, eq=False)
class StagedProgram:
    """min over x and each block's y of the sum of all costs. A block exists only in the worker that is its home."""

    plan: Program
    blocks: list[Lazy[BlockProgram]]
    homes: list[int]
    workers: Workers = field(default_factory=Workers)
    stretches: dict[int, list[Stretch]] = field(default_factory=dict)
    """Of the blocks that are cut, by their positions."""

    def each(self, work: Callable[..., Answer], *arguments: Sequence[Any]) -> list[Answer]:
        """Like `map`, with an item of each argument for each block, at its home. Lazy items are worked out there."""
        tasks = [(work, *items) for items in zip(*arguments, strict=True)]
        return [answer for (answer,) in self.workers.map(_called, tasks, self.homes)]

    def changed(self, plan: Program, change: Callable[[BlockProgram], BlockProgram]) -> "StagedProgram":
        return replace(self, plan=plan, blocks=[Transient(change, (block,)) for block in self.blocks])


@cache
def thread_pools() -> ThreadpoolController:
    """The method keeps BLAS to one thread, since its sums would depend on their count."""
    return ThreadpoolController()


def _called(work: Callable[..., Answer], *items: Any) -> Iterator[Answer]:
    with thread_pools().limit(limits=1), np.errstate(all="ignore"):
        answer = work(*(item.value if isinstance(item, Lazy) else item for item in items))
    yield answer


def rows_hold(terms: list[tuple[sparse.sparray, Floats]], lower: Floats, upper: Floats, noise: float = 0.0) -> bool:
    """For a sum of matrices times values. A row may be missed by the noise, and by a share of its terms."""
    activity = sum(matrix @ values for matrix, values in terms)
    size = sum(abs(matrix) @ np.abs(values) for matrix, values in terms)
    return bool((np.maximum(lower - activity, activity - upper) <= noise + _ROW_TOLERANCE * size).all())

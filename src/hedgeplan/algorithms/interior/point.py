"""The whole point, as the lead sees it. Sums over blocks are taken in their order, wherever they are."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.parts import Aim, BlockPart, Part, PlanPart
from hedgeplan.algorithms.interior.presolve import Presolved
from hedgeplan.algorithms.interior.program import Answer, StagedProgram
from hedgeplan.algorithms.interior.standard_form import PlanBounds, PlanForm, PlanRows
from hedgeplan.arrays import Floats, Ints, sums
from hedgeplan.lp.program import Program
from hedgeplan.workers.mirrors import Lazy

_PART_OF_A_CONFLICT = 1e-6
"""As a share of the largest price."""


@dataclass(frozen=True)
class Progress:
    cost: float
    dual_cost: float
    complementarity: float
    primal_error: float
    dual_error: float

    @property
    def gap(self) -> float:
        """It bounds nothing until both errors are zero."""
        return abs(self.cost - self.dual_cost)


@dataclass(eq=False)
class Conflict(Exception):
    """Rows and bounds that cannot all hold. Each array has a program's rows and then its columns, and a sign for those
    in the conflict: 1 for a lower side, and -1 for an upper one.
    """

    plan: Floats
    blocks: list[sparse.coo_array]


class Point:
    def __init__(self, program: StagedProgram) -> None:
        """Raises `Conflict` where presolve sees one."""
        self.program, bounds = program, PlanBounds(program.plan)
        plan = program.plan
        while True:
            # A block may fix some of the plan, and is then presolved again.
            fixed, is_fixed = bounds.fixed, bounds.is_fixed
            self._presolved = [Lazy(Presolved, (block, fixed)) for block in program.blocks]
            self._plan_rows = program.each(PlanRows.of, self._presolved)
            whole = _with_rows(plan, self._plan_rows)
            bounds = PlanBounds(whole)
            if bounds.conflict.any() or any(program.each(lambda block: bool(block.conflict), self._presolved)):
                raise self._conflict(1.0 * bounds.conflict, _seen_in_presolve, self._presolved)
            if (bounds.is_fixed == is_fixed).all():
                break
            is_fixed = bounds.is_fixed
            lower, upper = (np.where(is_fixed, bounds.fixed, side) for side in (plan.lower, plan.upper))
            plan = replace(plan, lower=lower, upper=upper)
        self._rows, self.plan = len(whole.row_lower), PlanPart(PlanForm.of(whole, bounds))
        self.blocks = [Lazy(BlockPart, pair) for pair in zip(program.blocks, self._presolved, strict=True)]
        self._columns = self.in_blocks(lambda block: block.form.plan_columns)
        self.inequalities = sum(self.in_all(lambda part: len(part.h)))
        self.operations = sum(self.in_blocks(lambda block: block.system.pattern.operations))
        """Of one factorisation."""

    def in_blocks(self, work: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        return self.program.each(work, self.blocks, *([argument] * len(self.blocks) for argument in arguments))

    def in_all(self, work: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        """The plan's answer comes first."""
        return [work(self.plan, *arguments), *self.in_blocks(work, *arguments)]

    def on_plan(self, by_block: Iterable[Floats]) -> Floats:
        """The sum of a vector from each block."""
        total = np.zeros(len(self.plan.cost))
        for columns, values in zip(self._columns, by_block, strict=True):
            total[columns] += values
        return total

    def measure(self) -> Progress:
        cost, dual_cost, complementarity, primal, dual, on_plan = zip(*self.in_all(Part.measure), strict=True)
        residual = (on_plan[0] + self.on_plan(on_plan[1:]))[self.plan.form.is_open]
        errors = np.max(primal), np.abs(np.r_[dual, residual]).max()
        return Progress(*map(float, (sum(cost), sum(dual_cost), sum(complementarity), *errors)))

    def factor(self, product: float) -> None:
        """For the parts' weights. `product` is a typical one of a slack and its multiplier."""
        schur = np.zeros((len(self.plan.cost),) * 2)
        for columns, part in zip(self._columns, self.in_blocks(BlockPart.factor, product), strict=True):
            schur[np.ix_(columns, columns)] += part
        self.plan.factor(schur, product)

    def solve(self, aim: Aim, read: Callable[[Part], Answer]) -> list[Answer]:
        """Each part then holds the solution of the Newton equations. Returns what `read` makes of each."""
        self.plan.solve(aim, self.on_plan(self.in_blocks(BlockPart.reduce, aim)))
        return [read(self.plan), *self.in_blocks(_expanded, self.plan.solved.v, read)]

    def plan_multipliers(self) -> Floats:
        """Of the plan's rows, and then of its columns' bounds, where an upper bound's is negative."""
        plan, form = self.plan, self.plan.form
        signs = np.r_[np.ones(len(plan.e) + form.rows), -form.G[form.rows :].sum(axis=1)]
        size = self._rows + len(plan.cost)
        return sums(form.origins, signs * np.r_[plan.m, plan.z], size)

    def conflict(self) -> Conflict:
        """From multipliers that prove that no point is feasible."""
        return self._conflict(self.plan_multipliers(), _priced, self.blocks)

    def _conflict(self, on_plan: Floats, prices: Callable[..., Floats], blocks: list[Lazy[Any]]) -> Conflict:
        """`on_plan` has the plan's own rows, the rows that it has from blocks, and its columns."""
        ends = np.cumsum([len(self.program.plan.row_lower), *(len(rows.numbers) for rows in self._plan_rows)])
        rows, *from_blocks, columns = np.split(on_plan, ends)
        numbers = [rows.numbers for rows in self._plan_rows]
        found = self.program.each(lambda *items: _large(prices(*items)), blocks, numbers, from_blocks)
        least = _PART_OF_A_CONFLICT * max([np.abs(rows).max(initial=0.0), *(abs(block).max() for block in found)])
        plan = np.r_[rows, columns]
        return Conflict(np.sign(plan) * (np.abs(plan) > least), [_large(block.toarray(), least) for block in found])


def _with_rows(plan: Program, parts: list[PlanRows]) -> Program:
    matrix = sparse.vstack([sparse.csr_array(plan.matrix), *(part.matrix for part in parts)])
    lower = np.concatenate([plan.row_lower, *(part.lower for part in parts)])
    upper = np.concatenate([plan.row_upper, *(part.upper for part in parts)])
    return Program.of(plan.cost, (plan.lower, plan.upper), matrix, (lower, upper), plan.offset)


def _expanded(block: BlockPart, dx: Floats, read: Callable[[Part], Answer]) -> Answer:
    block.expand(dx)
    return read(block)


def _seen_in_presolve(block: Presolved, numbers: Ints, multipliers: Floats) -> Floats:
    return block.prices(*block.conflict or (numbers, multipliers), cost_weight=0.0)


def _priced(block: BlockPart, numbers: Ints, multipliers: Floats) -> Floats:
    known = block.form.multipliers(block.m, block.z)
    return block.presolved.prices(np.r_[block.form.numbers, numbers], np.r_[known, multipliers], cost_weight=0.0)


def _large(values: Floats, least: float | None = None) -> sparse.coo_array:
    least = _PART_OF_A_CONFLICT * np.abs(values).max(initial=0.0) if least is None else least
    return sparse.coo_array(np.r_[np.where(np.abs(values) > least, values, 0.0), 0.0])

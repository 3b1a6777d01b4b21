"""The whole point, as the lead sees it. Sums over blocks are taken in their order, wherever they are."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.band.corner import Corner
from hedgeplan.algorithms.interior.parts import Aim, BlockPart, Part, PlanPart, Priced
from hedgeplan.algorithms.interior.pieces import Piece, pieces_of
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
            self.presolved = [Lazy(Presolved, (block, fixed)) for block in program.blocks]
            self._plan_rows = program.each(PlanRows.of, self.presolved)
            whole = _with_rows(plan, self._plan_rows)
            bounds = PlanBounds(whole)
            if bounds.conflict.any() or any(program.each(lambda block: bool(block.conflict), self.presolved)):
                raise self._conflict(1.0 * bounds.conflict, [None] * len(program.blocks))
            if (bounds.is_fixed == is_fixed).all():
                break
            is_fixed = bounds.is_fixed
            lower, upper = (np.where(is_fixed, bounds.fixed, side) for side in (plan.lower, plan.upper))
            plan = replace(plan, lower=lower, upper=upper)
        self._rows, self.plan = len(whole.row_lower), PlanPart(PlanForm.of(whole, bounds))
        self._parts_of, self._homes = _parts(program, self.presolved)
        self.blocks = [part for parts in self._parts_of for part in parts]
        self._spread = replace(program, homes=[home for homes in self._homes for home in homes])
        self._lay_out_border()
        self.inequalities = sum(self.in_all(lambda part: len(part.h)))
        self.operations = sum(self.in_blocks(lambda block: block.system.pattern.operations))
        """Of one factorisation."""

    def in_blocks(self, work: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        return self._spread.each(work, self.blocks, *([argument] * len(self.blocks) for argument in arguments))

    def in_all(self, work: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        """The plan's answer comes first."""
        return [work(self.plan, *arguments), *self.in_blocks(work, *arguments)]

    def in_part(self, position: int, work: Callable[[Part], Answer]) -> Answer:
        """In one of them, as `in_all` counts."""
        if position == 0:
            return work(self.plan)
        return replace(self._spread, homes=[self._spread.homes[position - 1]]).each(work, [self.blocks[position - 1]])[
            0
        ]

    def by_block(self, read: Callable[[BlockPart], Any]) -> list[Any]:
        """For each block, a list of what `read` makes of its parts. It is lazy where they need not travel."""
        stays = [homes == [home] for homes, home in zip(self._homes, self.program.homes, strict=True)]
        asked = [None if stay else read for stay, parts in zip(stays, self._parts_of, strict=True) for _ in parts]
        answers = iter(self._spread.each(lambda part, read: read and read(part), self.blocks, asked))
        sent = [[next(answers) for _ in parts] for parts in self._parts_of]
        return [
            Lazy(lambda part: [read(part)], (parts[0],)) if stay else of_parts
            for stay, parts, of_parts in zip(stays, self._parts_of, sent, strict=True)
        ]

    def on_plan(self, by_part: Iterable[Floats]) -> Floats:
        """The sum of a vector from each part of a block."""
        return _summed(self._columns, by_part, len(self.plan.cost))

    def on_shared(self, by_part: Iterable[Floats]) -> Floats:
        return _summed(self._shared_rows, by_part, self._shared)

    def measure(self) -> Progress:
        cost, dual_cost, products, primal, dual, on_plan, on_shared = zip(*self.in_all(Part.measure), strict=True)
        residual = (on_plan[0] + self.on_plan(on_plan[1:]))[self.plan.form.is_open]
        errors = np.abs(np.r_[primal, self.on_shared(on_shared[1:])]).max(), np.abs(np.r_[dual, residual]).max()
        return Progress(*map(float, (sum(cost), sum(dual_cost), sum(products), *errors)))

    def factor(self, product: float) -> None:
        """For the parts' weights. `product` is a typical one of a slack and its multiplier."""
        size, factored = self._shared + len(self.plan.cost), self.in_blocks(BlockPart.factor, product)
        matrix = np.zeros((size + 1,) * 2)
        for border, (schur, _) in zip(self._borders, factored, strict=True):
            matrix[np.ix_(border, border)] -= schur
        diagonal = _summed(self._borders, (diagonal for _, diagonal in factored), size + 1)
        self._corner = Corner(matrix[:-1, :-1], diagonal[: self._shared])
        self.plan.factor(self._corner.schur, product)

    def solve(self, aim: Aim, read: Callable[[Part], Answer]) -> list[Answer]:
        """Each part then holds the solution of the Newton equations. Returns what `read` makes of each."""
        rhs = _summed(self._borders, self.in_blocks(BlockPart.reduce, aim), self._shared + len(self.plan.cost) + 1)
        self.plan.solve(aim, self._corner.reduce(rhs[:-1]))
        step = np.r_[self._corner.expand(self.plan.solved.v), 0.0]
        steps = [step[border] for border in self._borders]
        return [read(self.plan), *self._spread.each(partial(_expanded, read), self.blocks, steps)]

    def plan_multipliers(self) -> Floats:
        """Of the plan's rows, and then of its columns' bounds, where an upper bound's is negative."""
        plan, form = self.plan, self.plan.form
        signs = np.r_[np.ones(len(plan.e) + form.rows), -form.G[form.rows :].sum(axis=1)]
        size = self._rows + len(plan.cost)
        return sums(form.origins, signs * np.r_[plan.m, plan.z], size)

    def prices_from_plan(self) -> list[Priced]:
        """For each block, those of the rows that presolve has handed to the plan. Some have become bounds there."""
        form, multipliers = self.plan.form, self.plan_multipliers()
        origins, columns = form.origins[len(form.e) + form.rows :], form.G[form.rows :].indices
        if (is_row := origins < self._rows).any():
            matrix = sparse.csr_array(_with_rows(self.program.plan, self._plan_rows).matrix)
            multipliers[origins[is_row]] /= -matrix[origins[is_row], columns[is_row]]
        return self._of_blocks(multipliers)[1]

    def conflict(self) -> Conflict:
        """From multipliers that prove that no point is feasible."""
        return self._conflict(self.plan_multipliers(), self.by_block(BlockPart.prices))

    def _lay_out_border(self) -> None:
        """It has all shared rows, then the plan, and last one place for padding."""
        layouts = iter(self.in_blocks(_layout))
        self._shared, self._shared_rows, self._columns, places = 0, [], [], []
        for parts in self._parts_of:
            of_block = [next(layouts) for _ in parts]
            for numbers, shared_places, padded, columns in of_block:
                self._shared_rows.append(self._shared + numbers)
                self._columns.append(columns)
                places.append((shared_places, padded))
            self._shared += max(numbers.max(initial=-1) + 1 for numbers, *_ in of_block)
        self._borders = []
        for rows, columns, (shared_places, padded) in zip(self._shared_rows, self._columns, places, strict=True):
            self._borders.append(np.r_[np.full(padded, -1), self._shared + columns])
            self._borders[-1][shared_places] = rows

    def _of_blocks(self, on_plan: Floats) -> tuple[Floats, list[Priced], Floats]:
        """`on_plan` has the plan's own rows, the rows that it has from blocks, and its columns."""
        ends = np.cumsum([len(self.program.plan.row_lower), *(len(rows.numbers) for rows in self._plan_rows)])
        rows, *from_blocks, columns = np.split(on_plan, ends)
        return rows, list(zip((handed.numbers for handed in self._plan_rows), from_blocks, strict=True)), columns

    def _conflict(self, on_plan: Floats, in_blocks: list[Any]) -> Conflict:
        rows, from_blocks, columns = self._of_blocks(on_plan)
        found = self.program.each(_priced, self.presolved, in_blocks, from_blocks)
        least = _PART_OF_A_CONFLICT * max([np.abs(rows).max(initial=0.0), *(abs(block).max() for block in found)])
        plan = np.r_[rows, columns]
        return Conflict(np.sign(plan) * (np.abs(plan) > least), [_large(block.toarray(), least) for block in found])


def _with_rows(plan: Program, parts: list[PlanRows]) -> Program:
    matrix = sparse.vstack([sparse.csr_array(plan.matrix), *(part.matrix for part in parts)])
    lower = np.concatenate([plan.row_lower, *(part.lower for part in parts)])
    upper = np.concatenate([plan.row_upper, *(part.upper for part in parts)])
    return Program.of(plan.cost, (plan.lower, plan.upper), matrix, (lower, upper), plan.offset)


def _parts(
    program: StagedProgram, presolved: list[Lazy[Presolved]]
) -> tuple[list[list[Lazy[BlockPart]]], list[list[int]]]:
    """Those of each block, and their homes."""
    cuts = [program.stretches.get(k) for k in range(len(presolved))]
    found = program.each(lambda *block: block[2] and pieces_of(*block), program.blocks, presolved, cuts)
    by_block = [
        pieces or [(Lazy(Piece.whole, (block, rest)), home)]
        for pieces, block, rest, home in zip(found, program.blocks, presolved, program.homes, strict=True)
    ]
    parts = [[Lazy(BlockPart, (piece,)) for piece, _ in pieces] for pieces in by_block]
    return parts, [[home for _, home in pieces] for pieces in by_block]


def _layout(part: BlockPart) -> tuple[Ints, Ints, int, Ints]:
    return part.piece.shared.numbers, part.system.shared_places, part.system.shared_slots, part.form.plan_columns


def _summed(places: list[Ints], by_part: Iterable[Floats], size: int) -> Floats:
    """A vector that is shorter than its places has the first of them."""
    total = np.zeros(size)
    for where, values in zip(places, by_part, strict=True):
        total[where[: len(values)]] += values
    return total


def _expanded(read: Callable[[Part], Answer], block: BlockPart, border: Floats) -> Answer:
    block.expand(border)
    return read(block)


def _priced(block: Presolved, of_parts: list[Priced] | None, from_plan: Priced) -> sparse.coo_array:
    """Without any multipliers of its parts, presolve has seen the conflict."""
    known = [block.conflict or from_plan] if of_parts is None else [*of_parts, from_plan]
    return _large(block.prices(known, cost_weight=0.0))


def _large(values: Floats, least: float | None = None) -> sparse.coo_array:
    least = _PART_OF_A_CONFLICT * np.abs(values).max(initial=0.0) if least is None else least
    return sparse.coo_array(np.r_[np.where(np.abs(values) > least, values, 0.0), 0.0])

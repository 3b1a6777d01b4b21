"""From a point near the optimum to a plan without dust, and a dispatch that holds in the program's own rows.

An interior point builds a little of everything. That dust is put onto its bound, and each operating variable is pushed
back between its own. The rows are then mended by the change that is least beside each variable's distance from its
bounds, so that what is on a bound stays there. The point itself is left as it is, in case this fails.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hedgeplan.algorithms.interior.parts import BlockPart, Part, PlanPart, Priced, Sides
from hedgeplan.algorithms.interior.point import Point, Progress
from hedgeplan.algorithms.interior.presolve import Presolved
from hedgeplan.algorithms.interior.program import BlockProgram, rows_hold
from hedgeplan.algorithms.interior.step import predictor
from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.problem.two_stage import NOISE
from hedgeplan.workers.mirrors import Mirrored

_ROUNDS, _PATIENCE = 30, 4
"""So many rounds must halve what the rows miss. Otherwise a later point will do better."""
_ON_ITS_BOUND = 1e-9
"""What is on a bound counts as this share of the point's slack away from it. With more, it would take a part of each
change, only to be pushed back.
"""
_FAR_FROM_ITS_BOUND = 100.0
"""Times what the rows miss. More room than that is of no use, and a full store's would cost the last digits."""
_DUST, _SMALL = 10.0, 0.01
"""Dust costs at most so many times one variable's share of the gap, and is this small beside a large demand."""
_FALLING, _TRIFLE = -0.5, 1e-7
"""A slack that the predictor would shrink so much (Tapia's indicator) is dust too, if it costs this share of all."""


@dataclass(frozen=True, eq=False)
class Shelf(Mirrored):
    """Keeps a block's dispatch in its worker, for as long as the lead keeps the shelf."""

    @cached_property
    def arrays(self) -> dict[str, Floats]:
        return {}


@dataclass(frozen=True, eq=False)
class Plan:
    x: Floats
    cost: float
    prices: Floats
    """The multipliers of the plan's rows."""
    shelves: list[Shelf]


def dust(point: Point, progress: Progress) -> Floats:
    """For each variable, the bound that it is only dust away from, or not a number. The point must be factored."""
    plan, rows = point.plan, point.plan.form.rows
    is_falling = point.solve(predictor, _falling)[0][rows:]
    bounds, slacks = plan.G[rows:], plan.s[rows:]
    worth, gap = slacks * np.abs(plan.cost[bounds.indices]), progress.complementarity
    is_dust = (
        (worth > 0)
        & (slacks <= _SMALL * plan.room)
        & (worth <= gap * min(_DUST / max(int(plan.form.is_open.sum()), 1), 1.0))
    )
    chosen = np.flatnonzero(is_dust | (is_falling & (worth <= min(gap, _TRIFLE * abs(progress.cost)))))
    chosen = chosen[np.argsort(-slacks[chosen])]
    places = np.full(len(plan.cost), np.nan)
    places[bounds.indices[chosen]] = plan.h[rows:][chosen] / bounds.data[chosen] + 0.0
    return places


def feasible_plan(point: Point, pinned: Floats) -> Plan | None:
    """With the variables that are `pinned` there. The point must be measured again afterwards."""
    program, plan, form, rows = point.program, point.plan, point.plan.form, point.program.plan
    x, shelves, misses = plan.v, [Shelf() for _ in program.blocks], [np.inf] * _PATIENCE
    for turn in range(_ROUNDS):
        x = np.where(np.isnan(pinned), np.clip(np.where(np.abs(x) < NOISE, 0.0, x), form.lower, form.upper), pinned)
        missed = point.in_blocks(_mend, x, turn == 0)
        mended = point.by_block(lambda part: (part.piece.columns, part.mended[: part.operating]))
        costs = program.each(partial(_dispatch_cost, x), program.blocks, point.presolved, mended, shelves)
        cost = float(plan.constant + plan.cost @ x + sum(costs))
        if cost < np.inf and rows_hold([(rows.matrix, x)], rows.row_lower, rows.row_upper):
            program.each(_price, point.presolved, point.by_block(BlockPart.prices), point.prices_from_plan(), shelves)
            return Plan(x, cost, point.plan_multipliers()[: len(rows.row_lower)], shelves)
        on_shared = point.on_shared(shared for _, shared in missed)
        misses.append(float(np.linalg.norm([_missed(plan, x)[0], *(norm for norm, _ in missed), *on_shared])))
        if not (misses[-1] > 0 and min(misses[-_PATIENCE:]) < min(misses[:-_PATIENCE]) / 2):
            break
        point.in_all(_weigh, far := _FAR_FROM_ITS_BOUND * misses[-1])
        point.factor((plan.room / far) ** 2)
        x = x + point.solve(_only_primal_residuals, _take_step)[0]
    return None


def _falling(part: Part) -> Bools:
    """Of the plan's slacks. The rest of the solution would only take memory."""
    shares = part.solved.s
    del part.solved
    return shares < _FALLING if isinstance(part, PlanPart) else np.zeros(0, dtype=bool)


def _mend(block: BlockPart, x: Floats, is_first: bool) -> tuple[float, Floats]:
    """Puts each variable between its bounds."""
    form = block.form
    block.mended = v = block.v.copy() if is_first else block.mended
    v[block.operating :] = x[form.plan_columns]
    slack = block.h - block.G @ v
    for side, tighter in ((1.0, np.minimum), (-1.0, np.maximum)):
        crossed = np.flatnonzero((slack < 0) & (form.sign == side))
        tighter.at(v, form.bounded[crossed], v[form.bounded[crossed]] + side * slack[crossed])
    return _missed(block, v)


def _dispatch_cost(
    x: Floats, block: BlockProgram, presolved: Presolved, of_parts: list[tuple[Ints | slice, Floats]], shelf: Shelf
) -> float:
    """Infinite while a row is broken."""
    v = np.empty(sum(len(values) for _, values in of_parts))
    for columns, values in of_parts:
        v[columns] = values
    shelf.arrays["y"] = y = np.clip(presolved.operation(v[: presolved.is_left.sum()], x), block.lower, block.upper)
    return float(block.cost @ y) + block.constant if block.is_met_by(x, y) else np.inf


def _price(presolved: Presolved, of_parts: list[Priced], from_plan: Priced, shelf: Shelf) -> None:
    shelf.arrays["prices"] = presolved.prices([*of_parts, from_plan])


def _missed(part: Part, v: Floats) -> tuple[float, Floats]:
    """By the rows that are its alone, and its terms of the shared ones.

    It leaves the residuals of `v` in the part, with all its slacks as `outside`.
    """
    part.missed, part.outside = part.e - part.activity(v), part.h - part.G @ v
    norms = np.linalg.norm(np.delete(part.missed, part.shared)), np.linalg.norm(np.minimum(part.outside, 0.0))
    return float(np.hypot(*norms)), part.missed[part.shared]


def _weigh(part: Part, far: float) -> None:
    part.weights = np.clip(part.outside, _ON_ITS_BOUND * np.minimum(part.s, far), far) ** -2.0
    part.outside = np.minimum(part.outside, 0.0)


def _take_step(part: Part) -> Floats:
    """Returns the plan's."""
    step = part.solved.v
    del part.solved
    if isinstance(part, BlockPart):
        part.mended += step
    return step[part.operating :]


def _only_primal_residuals(part: Part) -> Sides:
    return Sides(part.G.T @ (part.weights * part.outside), part.missed, part.outside, 0.0)

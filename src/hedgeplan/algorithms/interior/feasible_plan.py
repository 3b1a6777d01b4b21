"""From a point near the optimum to a plan without dust, and a dispatch that holds in the program's own rows.

An interior point builds a little of everything. That dust is put onto its bound, and each operating variable is pushed
back between its own. The rows are then mended by the change that is least beside each variable's distance from its
bounds, so that what is on a bound stays there. The point itself is left as it is, in case this fails.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgeplan.algorithms.interior.parts import BlockPart, Part, Sides
from hedgeplan.algorithms.interior.point import Point, Progress
from hedgeplan.algorithms.interior.program import rows_hold
from hedgeplan.algorithms.interior.step import predictor
from hedgeplan.arrays import Floats
from hedgeplan.problem.two_stage import NOISE
from hedgeplan.workers.mirrors import Mirrored

_ROUNDS, _FALLS_TO = 10, 0.2
"""Two rounds must bring what the rows miss down to this share. Otherwise a later point will do better."""
_ON_ITS_BOUND = 1e-5
"""What is on a bound counts as this share of the point's slack away from it."""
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
    point.solve(predictor, lambda _: None)
    bounds, slacks, is_falling = plan.G[rows:], plan.s[rows:], plan.solved.s[rows:] < _FALLING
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
    plan, form, rows = point.plan, point.plan.form, point.program.plan
    x, shelves, misses = plan.v, [Shelf() for _ in point.blocks], [np.inf, np.inf]
    for _ in range(_ROUNDS):
        x = np.where(np.isnan(pinned), np.clip(np.where(np.abs(x) < NOISE, 0.0, x), form.lower, form.upper), pinned)
        by_block = point.program.each(_mended_dispatch, point.blocks, shelves, [x] * len(shelves))
        cost = float(plan.constant + plan.cost @ x + sum(cost for cost, _ in by_block))
        if cost < np.inf and rows_hold([(rows.matrix, x)], rows.row_lower, rows.row_upper):
            point.program.each(_finish, point.blocks, shelves)
            return Plan(x, cost, point.plan_multipliers()[: len(rows.row_lower)], shelves)
        misses.append(float(np.linalg.norm([_missed(plan, x), *(missed for _, missed in by_block)])))
        if not 0 < misses[-1] < _FALLS_TO * misses[-3]:
            break
        point.in_all(_weigh, far := _FAR_FROM_ITS_BOUND * misses[-1])
        point.factor((plan.room / far) ** 2)
        point.solve(_only_primal_residuals, lambda _: None)
        x = x + plan.solved.v
    return None


def _mended_dispatch(block: BlockPart, shelf: Shelf, x: Floats) -> tuple[float, float]:
    """Takes the last step, if any. Returns the cost, infinite while a row is broken, and what the rows miss."""
    form, program, size = block.form, block.program, block.operating
    v = shelf.arrays["v"] + block.solved.v if shelf.arrays else block.v.copy()
    v[size:] = x[form.plan_columns]
    slack = block.h - block.G @ v
    for side, tighter in ((1.0, np.minimum), (-1.0, np.maximum)):
        crossed = np.flatnonzero((slack < 0) & (form.sign == side))
        tighter.at(v, form.bounded[crossed], v[form.bounded[crossed]] + side * slack[crossed])
    y = np.clip(block.presolved.operation(v[: size - form.slacks], x), program.lower, program.upper)
    shelf.arrays.update(v=v, y=y)
    return float(program.cost @ y) + program.constant if program.is_met_by(x, y) else np.inf, _missed(block, v)


def _finish(block: BlockPart, shelf: Shelf) -> None:
    del shelf.arrays["v"]
    shelf.arrays["prices"] = block.presolved.prices(block.form.numbers, block.form.multipliers(block.m, block.z))


def _missed(part: Part, v: Floats) -> float:
    """Leaves the residuals of `v` in the part, with all its slacks as `outside`."""
    part.missed, part.outside = part.e - part.activity(v), part.h - part.G @ v
    return float(np.hypot(np.linalg.norm(part.missed), np.linalg.norm(np.minimum(part.outside, 0.0))))


def _weigh(part: Part, far: float) -> None:
    part.weights = np.clip(part.outside, _ON_ITS_BOUND * np.minimum(part.s, far), far) ** -2.0
    part.outside = np.minimum(part.outside, 0.0)


def _only_primal_residuals(part: Part) -> Sides:
    return Sides(part.G.T @ (part.weights * part.outside), part.missed, part.outside, 0.0)

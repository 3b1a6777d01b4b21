"""Where the method starts, and one step of it.

The step is Mehrotra's (1992) predictor and corrector, and then Gondzio's (1996) correctors of centrality. Each
corrector is weighed, as by Colombo and Gondzio (2008). All of them share one factorisation.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hedgeplan.algorithms.interior.parts import Aim, BlockPart, Pair, Part, Sides, grown, slices
from hedgeplan.algorithms.interior.point import Point, Progress
from hedgeplan.arrays import Floats

_ROOM, _PRICE = 2.0, 1.0
_TO_THE_BOUNDARY, _ROUNDING = 0.95, 1e-8
_MOST_CENTRING = 0.15
"""Among a million bounds a few always cut the predictor short, so Mehrotra's rule alone would ask for too little."""
_FEWEST_CORRECTORS, _MOST_CORRECTORS, _OPERATIONS_FOR_A_BOUND = 2, 4, 250
_FULL_WEIGHT, _WEIGHTS = np.ones(1), np.array([1.0, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.0])
_CENTRAL = 0.1, 10.0
"""A product is central within these multiples of the target."""
_HOPE = 2.0, 0.3
"""A corrector aims at a step that is so many times as long, and so much longer again."""


class Start(NamedTuple):
    reach: float = 1.0
    """Slacks and multipliers are so many times as large as usual."""
    proximal: float = 1e-11
    """Is added to every weight z / s. Those of a half-full store would otherwise fall until its rows have no digits
    left. Such a term does not move the optimum, but it shortens the steps to one that is far away.
    """


def start(point: Point, how: Start) -> None:
    """With generous capacities, and each variable well inside its bounds. Rows need not hold.

    Slacks and multipliers should be larger than at the optimum. Ten times too large costs an iteration, and too small
    may cost the solve.
    """
    form, (reach, proximal) = point.plan.form, how
    demands, prices = np.reshape(point.in_blocks(_largest_numbers), (-1, 2)).max(axis=0, initial=0.0)
    bounds = np.abs(form.G).sum(axis=0) + point.on_plan(point.in_blocks(_bounds_on_plan))
    room = reach * _ROOM * max(demands, np.abs(form.e).max(initial=0.0), -form.h.min(initial=0.0) / 100, 1.0)
    price = (
        reach
        * _PRICE
        * max(prices, np.max(np.abs(form.cost) / np.maximum(bounds, 1.0), where=form.is_open, initial=1e-3))
    )
    x = np.where(form.is_open, np.maximum(form.lower, 0.0) + room, form.lower)
    point.plan.start(x, room, room * price, proximal)
    point.in_blocks(_start_block, x, room, room * price, proximal)


def step(point: Point, history: list[Progress]) -> None:
    progress, errors = history[-1], [past.primal_error for past in history]
    product = progress.complementarity / max(point.inequalities, 1)
    point.factor(product)
    lengths = Pair(*np.min(point.solve(predictor, _follow), axis=0).clip(max=1.0))
    left = sum(point.in_all(_complementarity_after, lengths)) / (progress.complementarity or 1.0)
    target = product * min(left**3, _MOST_CENTRING)
    lengths = _correct(point, partial(_second_order, target), _FULL_WEIGHT)
    for _ in range(_correctors(point)):
        if min(lengths) >= 0.9:
            break
        hoped, before = Pair(*(min(1.0, _HOPE[0] * length + _HOPE[1]) for length in lengths)), sum(lengths)
        lengths = _correct(point, partial(_centring, target, hoped), _WEIGHTS)
        if sum(lengths) < 1.01 * before:
            break
    if errors[-1] > max(min(errors), _ROUNDING):  # Only lost digits can raise it.
        lengths = _correct(point, _refinement, _FULL_WEIGHT)
    point.in_all(Part.move, lengths)


def predictor(part: Part) -> Sides:
    """Straight to the optimum: no residual is left, and every product is zero."""
    dual = part.G.T @ (part.weights * part.outside)
    dual -= part.reduced_cost
    return Sides(dual, part.missed, part.outside, -1.0)


def _refinement(part: Part) -> Sides:
    """Iterative refinement, of what the rows would still miss after a full step."""
    return Sides(np.zeros_like(part.v), part.missed - part.activity(part.direction.v), 0.0, 0.0)


def _second_order(target: float, part: Part) -> Sides:
    return _only_products(part, lambda now, ds, dz: target / now - ds * dz)


def _centring(target: float, lengths: Pair, part: Part) -> Sides:
    """Pulls the products that a step of these lengths would give towards the target, where they are far from it."""
    low, high = (target * bound for bound in _CENTRAL)

    def change(now: Floats, ds: Floats, dz: Floats) -> Floats:
        then = now * grown(ds, lengths.primal) * grown(dz, lengths.dual)
        return np.maximum(then.clip(low, high) - then, -high) / now

    return _only_products(part, change)


def _only_products(part: Part, change: Callable[[Floats, Floats, Floats], Floats]) -> Sides:
    """`change` takes the products and the direction."""
    changes, pulls = np.empty_like(part.s), np.empty_like(part.s)
    for s, z, ds, dz, changed, pull in slices(part.s, part.z, part.direction.s, part.direction.z, changes, pulls):
        changed[:] = change(s * z, ds, dz)
        np.multiply(z, changed, out=pull)
    dual = part.G.T @ pulls
    return Sides(np.negative(dual, out=dual), 0.0, 0.0, changes)


def _correctors(point: Point) -> int:
    """One more for each doubling of what a factorisation costs beside a solve."""
    ratio = max(point.operations / max(point.inequalities, 1) / _OPERATIONS_FOR_A_BOUND, 1.0)
    return int(np.clip(np.log2(ratio), _FEWEST_CORRECTORS, _MOST_CORRECTORS))


def _correct(point: Point, aim: Aim, weights: Floats) -> Pair:
    """Adds the corrector with the weights that allow the longest step, and returns that."""
    lengths = np.min(point.solve(aim, partial(_lengths, weights)), axis=0)
    point.in_all(Part.correct, Pair(*weights[lengths.argmax(axis=1)]))
    return Pair(*lengths.max(axis=1))


def _follow(part: Part) -> Pair:
    part.follow()
    return Pair(*(-1 / shares.min(initial=-1.0) for shares in (part.direction.s, part.direction.z)))


def _lengths(weights: Floats, part: Part) -> Floats:
    """For each weight of the corrector: a primal row, and a dual one."""
    pairs = (part.direction.s, part.solved.s), (part.direction.z, part.solved.z)
    return -_TO_THE_BOUNDARY / np.array([_steepest(shares, change, weights) for shares, change in pairs])


def _steepest(shares: Floats, change: Floats, weights: Floats) -> Floats:
    """The least of `shares + weight * change`. Those so far rule out nearly all, which are then not tried for each."""
    least = np.full(len(weights), -_TO_THE_BOUNDARY)
    for share, part in slices(shares, change):
        lowest = np.minimum(share + part, share) if len(weights) > 1 else share + part
        if len(near := np.flatnonzero(lowest < least.max())):
            np.minimum(least, (share[near] + weights[:, None] * part[near]).min(axis=1), out=least)
    return least


def _complementarity_after(part: Part, lengths: Pair) -> float:
    step = part.direction
    return sum(
        float((s * grown(ds, lengths.primal)) @ (z * grown(dz, lengths.dual)))
        for s, z, ds, dz in slices(part.s, part.z, step.s, step.z)
    )


def _largest_numbers(block: BlockPart) -> tuple[float, float]:
    """A large demand, but no yearly limit, and the largest cost."""
    demands = np.abs(block.e[block.e != 0])
    return np.quantile(demands, 0.95) if len(demands) else 0.0, np.abs(block.form.cost).max(initial=0.0)


def _bounds_on_plan(block: BlockPart) -> Floats:
    return abs(block.G[:, block.operating :]).sum(axis=0)


def _start_block(block: BlockPart, x: Floats, room: float, product: float, proximal: float) -> None:
    block.start(x[block.form.plan_columns], room, product, proximal)

"""A lower bound from multipliers that are made feasible, so that it rests on no tolerance of the method.

The multipliers of the rows are kept. Those of each variable's bounds are then chosen so that its reduced cost is zero,
first in the blocks and then in the plan. That fails only for a variable that lacks the bound it would need. There, a
reduced cost of the size of rounding errors is charged to the bound, and a larger one means that there is no bound yet.
"""

import math

import numpy as np

from hedgeplan.algorithms.interior.parts import BlockPart, Part, Sides
from hedgeplan.algorithms.interior.point import Point
from hedgeplan.arrays import Floats, sums

_ROUNDING = 1e-8


def lower_bound(point: Point) -> float:
    """The point must be factored. Its multipliers are first moved to where the dual residual is zero."""
    point.solve(_only_dual_residual, _nothing)
    plan, form = point.plan, point.plan.form
    m, z = (values.copy() for values in _multipliers(plan))
    z[form.rows :] = 0.0
    bounds = []
    for by_block in zip(*point.in_blocks(_bounds_of_block), strict=True) if point.blocks else [()]:
        slope = plan.cost + plan.charges(m) + plan.G.T @ z + point.on_plan(slope for _, slope in by_block)
        at_bound = slope * np.where(slope > 0, form.lower, np.where(slope < 0, form.upper, 0.0))
        least = np.where(form.is_open, np.maximum(at_bound, _charged(slope, plan.v)), at_bound)
        bounds.append(plan.constant - plan.e @ m - plan.h @ z + least.sum() + sum(value for value, _ in by_block))
    return float(max(-math.inf, *bounds))


def _bounds_of_block(block: BlockPart) -> list[tuple[float, Floats]]:
    """Two planes below the block's cost, each as its constant and its slope in the plan.

    The first has the least multipliers, and is the higher. The second stays near the point's, as a free plan needs.
    """
    form, size = block.form, block.operating
    m, z = _multipliers(block)
    reduced = block.cost + block.charges(m)
    side = 2 * form.bounded + (form.sign > 0)
    held = sums(side, z, 2 * size).reshape(size, 2)
    needed = np.maximum(reduced[:size, None] * [1.0, -1.0], 0.0)
    unmet = np.flatnonzero(((held == 0) & (needed > 0)).any(axis=1))
    constant = block.constant - block.e @ m + _charged(reduced[unmet], block.v[unmet]).sum()
    share, planes = z / held.ravel()[side], []
    for total in (needed, needed + held.min(axis=1, keepdims=True)):
        z = share * total.ravel()[side]
        planes.append((constant - block.h @ z, (reduced + block.G.T @ z)[size:]))
    return planes


def _multipliers(part: Part) -> tuple[Floats, Floats]:
    return part.m + part.solved.m, part.z * np.maximum(1 + part.solved.z, 1e-9)


def _charged(reduced_cost: Floats, value: Floats) -> Floats:
    """What a variable can gain from that reduced cost, within twice its value."""
    return np.where(np.abs(reduced_cost) <= _ROUNDING, -2 * np.abs(reduced_cost) * (1 + np.abs(value)), -np.inf)


def _only_dual_residual(part: Part) -> Sides:
    return Sides(-part.dual_residual(), 0.0, 0.0, 0.0)


def _nothing(part: Part) -> None:
    return None

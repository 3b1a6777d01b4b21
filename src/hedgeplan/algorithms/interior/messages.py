"""Why there is no optimum, in the model's names."""

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.conflict import growing_without_end, listed
from hedgeplan.algorithms.interior.feasible_plan import Plan, Shelf
from hedgeplan.algorithms.interior.formulation import Formulation
from hedgeplan.algorithms.interior.point import Conflict
from hedgeplan.arrays import Floats
from hedgeplan.problem.blocks import Block

_MOST_PLACES = 4
_MOVING = 1e-4


def explain_conflict(formulation: Formulation, conflict: Conflict) -> str:
    operations, plan = formulation.operations, formulation.program.plan
    blocks, features = [part.block for part in operations], [part.features for part in operations]
    rows = formulation.program.each(lambda block: len(block.row_lower), formulation.program.blocks)
    found = formulation.program.each(_in_conflict, blocks, features, rows, conflict.blocks)
    places = [f"scenario {part.label}: {names}" for part, names in zip(operations, found, strict=True) if names]
    on_rows, on_columns = np.split(conflict.plan, [len(plan.row_lower)])
    names = [name for name, sign in zip(formulation.row_names, on_rows, strict=False) if sign]
    for name, sign, lower in zip(formulation.objective.problem.first_stage.names, on_columns, plan.lower, strict=False):
        names += [_bound(name, sign)] * bool(sign < 0 or (sign and lower))
    places = places[:_MOST_PLACES] + [f"the first stage: {listed(names)}"] * bool(names)
    return f"No plan is feasible, since these cannot all hold. In {'. In '.join(places)}. Loosen one of them."


def explain_ray(formulation: Formulation, ray: Plan) -> str:
    operations, first = formulation.operations, formulation.objective.problem.first_stage
    blocks, features = [part.block for part in operations], [part.features for part in operations]
    found = formulation.program.each(_moving, blocks, features, ray.shelves)
    gains = formulation.program.plan.cost * ray.x
    moving = [(gains[j], name) for j, name in enumerate(first.names) if abs(ray.x[j]) > _MOVING]
    labels = {part.label for part, names in zip(operations, found, strict=True) if names}
    names = [name for _, name in sorted(moving + [item for items in found for item in items])]
    return growing_without_end(names, f" in scenario {labels.pop()}" if len(labels) == 1 else "")


def _in_conflict(block: Block, features: Floats, rows: int, prices: sparse.coo_array) -> str:
    """That a variable is not negative goes without saying, and so does that there may be no shortage."""
    places, lower, upper = prices.coords[0], block.lower @ features, block.upper @ features
    names = [block.called(block.rows[i]) for i in places[places < len(block.rows)]]
    for j, price in zip(places[places >= rows] - rows, prices.data[places >= rows], strict=True):
        if upper[j] != 0 and (price < 0 or lower[j] != 0):
            names.append(_bound(block.called(block.columns[j]), price))
    return listed(names)


def _bound(name: str, price: float) -> str:
    return f"the {'lower' if price > 0 else 'upper'} bound of {name}"


def _moving(block: Block, features: Floats, shelf: Shelf) -> list[tuple[float, str]]:
    y = shelf.arrays["y"]
    gains = (block.cost @ features) * y
    return [(gains[j], block.called(block.columns[j])) for j in np.flatnonzero(np.abs(y) > _MOVING)]

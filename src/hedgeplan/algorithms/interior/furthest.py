"""How far a plan can go in one direction within a budget: one end of a near-optimal range, in one solve."""

from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.interior.diagnosis import Unbounded
from hedgeplan.algorithms.interior.formulation import Aim, Formulation
from hedgeplan.algorithms.interior.loop import Run
from hedgeplan.algorithms.interior.point import Conflict
from hedgeplan.algorithms.interior.whole_units import in_whole_units
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.arrays import Floats
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.problem.scaling import TYPICAL_VALUE
from hedgeplan.problem.two_stage import FirstStage

_COST_WEIGHT = 1e-4
"""Where the budget is not spent, the cheapest plan at that end is wanted."""
_ACCURACY = 1e-6
"""Of the way that epsilon would buy."""


def furthest(objective: ScaledObjective, first: FirstStage, direction: Floats, total: float, epsilon: float) -> Outcome:
    """The plan, an upper bound on its cost, and a lower bound on `direction'x` for all that cost at most `total`."""
    # Weighed by its price, the direction leaves the multipliers near those of the plain solve, which the start suits.
    weight = (
        float(np.abs(direction) @ objective.problem.unit_costs / (direction @ direction)) or epsilon / TYPICAL_VALUE
    )
    formulation = Formulation(objective, first, Aim(weight * direction, _COST_WEIGHT, total))
    try:
        found = in_whole_units(formulation, lambda cost: _ACCURACY * max(epsilon, abs(cost) / 100), Run())
    except Conflict:  # The optimum is within the budget, so only rounding can say this.
        return Outcome(Status.PRECISION_LIMIT)
    except Unbounded:
        return Outcome(Status.UNBOUNDED)
    outcome = Outcome(found.status, bound=found.bound / weight)
    if found.plan is None:
        return outcome
    x = found.plan.x[: len(direction)]
    saved = (weight * float(direction @ x) - found.cost) / _COST_WEIGHT
    return replace(outcome, objective=total - max(saved, 0.0), values=first.cleaned(x))

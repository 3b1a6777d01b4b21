"""A radius from the data: the one whose plans cost least on scenarios that they were not made for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.deadline import OutOfTime, seconds_left, share_of_time
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Status
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.planned import Planned
from hedgeplan.progress import log
from hedgeplan.recourse.operator import Operator
from hedgeplan.uncertainty.folds import FOLDS, folds
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios

RADII = ("min", "1%", "2%", "5%", "10%", "20%", "50%", "max")
_SHARE_FOR_THE_FOLDS = 0.8


def cross_validated(plan: Callable[[Inputs], Planned], inputs: Inputs) -> Planned:
    """As in Esfahani and Kuhn (2018). A radius is a share of the way to `max`, in every fold too."""

    def plan_at(radius: str, scenarios: Scenarios) -> Planned:
        return plan(replace(inputs, tables=[scenarios], radius=Radius.parse(radius)))

    observed = inputs.fresh.observed if inputs.fresh else ()
    if len(held := folds(inputs.tables[0], FOLDS, random_stream(inputs.seed, "folds"), by=observed)) < 2:
        raise InputError("radius: auto needs two or more scenarios, to test on some. Give more, or a radius.")
    reference = inputs.tables[0].as_planned(inputs.problem.uncertainty)
    operator, by_fold, status = Operator(inputs.problem.with_paid_shortage()), [], Status.OPTIMAL
    with suppress(OutOfTime), share_of_time(_SHARE_FOR_THE_FOLDS):
        for number, held_out in enumerate(held):
            kept = reference.take(np.flatnonzero(~held_out))
            tests = reference.take(np.flatnonzero(held_out & (reference.probabilities > 0)))
            kept, in_fold = replace(kept, probabilities=kept.probabilities / kept.probabilities.sum()), []
            for radius in RADII:
                log.info("fold %d of %d, radius %s", number + 1, len(held), radius)
                result = plan_at(radius, kept).result
                if result.status is Status.TIME_LIMIT or seconds_left() <= 0:
                    raise OutOfTime
                status = result.status if result.status is Status.ITERATION_LIMIT else status
                in_fold.append(
                    np.inf if result.x is None else tests.probabilities @ operator.operate(result.x, tests)[0]
                )
            by_fold.append([*in_fold, tests.probabilities.sum()])
    if not by_fold:
        raise OutOfTime(
            message="The time ran out before one fold was tested. Raise solver.time_limit, or give a radius."
        )
    *sums, weight = np.sum(by_fold, axis=0)
    costs, status = (
        np.divide(sums, weight / reference.probabilities.sum()),
        status if len(by_fold) == len(held) else Status.TIME_LIMIT,
    )
    # The least radius among equals; the greatest if every plan failed a test.
    least = costs.min()
    chosen = RADII[int(np.argmax(costs <= least + 1e-9 * abs(least))) if least < np.inf else -1]
    final = plan_at(chosen, reference)
    planned = replace(final, details=lambda: _with_curve(final.details(), costs, chosen, len(by_fold)))
    return planned.answering(status=status) if final.result.status is Status.OPTIMAL else planned


def _with_curve(details: dict[str, Any], costs: Floats, chosen: str, count: int) -> dict[str, Any]:
    ends, tested = (
        (details["smallest_radius"], details["largest_radius"]),
        list(zip(RADII, costs.tolist(), strict=True)),
    )
    curve = [{"entry": entry, "radius": Radius.parse(entry).between(*ends), "test_cost": c} for entry, c in tested]
    in_words = (f"{cost:,.6g} at {entry}" if cost < np.inf else f"no operation at {entry}" for entry, cost in tested)
    finding = (
        f"Cross-validation in {count} folds chose the radius {chosen}. The mean cost in scenarios "
        f"that were held out is {'; '.join(in_words)}."
    )
    return details | {"radius_curve": curve, "findings": [finding, *details.get("findings", ())]}

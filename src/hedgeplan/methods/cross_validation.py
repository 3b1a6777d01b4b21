"""A radius from the data: the one whose plans cost least on scenarios that they were not made for."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hedgeplan.arrays import Ints
from hedgeplan.decomposition.objective import Objective, Plain
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.operating import Operator
from hedgeplan.progress import log
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios

RADII = ("min", "1%", "2%", "5%", "10%", "20%", "50%", "max")
FOLDS = 5


class CrossValidated:
    """An `Objective` (Esfahani and Kuhn, 2018). A radius is a share of the way to `max`, in every fold too."""

    def __init__(self, objective: Callable[[Inputs], Objective], inputs: Inputs) -> None:
        self.problem, self._objective, self._inputs = inputs.problem, objective, inputs
        observations = _observations(inputs.tables[0], inputs.fresh.observed if inputs.fresh else ())
        if (count := len(np.unique(observations[inputs.tables[0].probabilities > 0]))) < 2:
            raise InputError("radius: auto needs two or more scenarios, to test on some. Give more, or a radius.")
        order = random_stream(inputs.seed, "folds").permutation(observations.max() + 1)
        likely = order[np.isin(order, observations[inputs.tables[0].probabilities > 0])]
        self._folds = [np.isin(observations, likely[k::FOLDS]) for k in range(min(FOLDS, count))]

    def solve(self, options: SolveOptions) -> Result:
        started, reference = time.monotonic(), self._inputs.tables[0].as_planned(self.problem.uncertainty)
        operator, self._costs, status = (
            Operator(self.problem.with_paid_shortage()),
            np.zeros(len(RADII)),
            Status.OPTIMAL,
        )
        for number, held_out in enumerate(self._folds):
            kept = reference.take(np.flatnonzero(~held_out))
            tests = reference.take(np.flatnonzero(held_out & (reference.probabilities > 0)))
            kept = replace(kept, probabilities=kept.probabilities / kept.probabilities.sum())
            for k, radius in enumerate(RADII):
                log.info("fold %d of %d, radius %s", number + 1, len(self._folds), radius)
                result = self._at(radius, kept).solve(options.less(0, time.monotonic() - started))
                self._costs[k] += (
                    np.inf if result.x is None else tests.probabilities @ operator.operate(result.x, tests)[0]
                )
                status = result.status if result.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT) else status
        # The least radius among equals; the greatest if every plan failed a test.
        least = self._costs.min()
        self._chosen = RADII[int(np.argmax(self._costs <= least + 1e-9 * abs(least))) if least < np.inf else -1]
        self._final, spent = self._at(self._chosen, reference), time.monotonic() - started
        result = self._final.solve(options.less(0, spent))
        history = tuple(replace(step, seconds=spent + step.seconds) for step in result.history)
        return replace(result, status=status if result.status is Status.OPTIMAL else result.status, history=history)

    def details(self, result: Result) -> dict[str, Any]:
        details = self._final.details(result)
        ends, curve = (details["smallest_radius"], details["largest_radius"]), []
        for entry, cost in zip(RADII, self._costs.tolist(), strict=True):
            curve.append({"entry": entry, "radius": Radius.parse(entry).between(*ends), "test_cost": cost})
        costs = (
            f"{c:,.6g} at {r}" if c < np.inf else f"no operation at {r}"
            for r, c in zip(RADII, self._costs, strict=True)
        )
        finding = (
            f"Cross-validation in {len(self._folds)} folds chose the radius {self._chosen}. The mean cost in scenarios "
            f"that were held out is {'; '.join(costs)}."
        )
        return details | {"radius_curve": curve, "findings": [finding, *details.get("findings", ())]}

    def final(self, result: Result, options: SolveOptions) -> tuple[Plain, Result]:
        return self._final.final(result, options)

    def _at(self, radius: str, reference: Scenarios) -> Objective:
        return self._objective(replace(self._inputs, tables=[reference], radius=Radius.parse(radius)))


def _observations(reference: Scenarios, observed: Sequence[str]) -> Ints:
    """A year that was drawn twice is one observation, or a plan would be tested on what it was made for."""
    columns = [k for k, name in enumerate(reference.names) if name in observed] or list(range(len(reference.names)))
    if not columns:
        return np.arange(len(reference))
    return np.unique(reference.values[:, columns], axis=0, return_inverse=True)[1].ravel()

"""How a fixed plan is operated: the value of every variable and the price of every row, in the model's units."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hedgeplan.algorithms.interior.evaluator import evaluator_for
from hedgeplan.arrays import Floats
from hedgeplan.methods.tested import as_tested
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.slacks import EXCESS
from hedgeplan.problem.two_stage import NOISE, TwoStageProblem
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.solving.tie_break import with_tie_break
from hedgeplan.uncertainty.scenarios import Scenarios

_SCENARIOS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Operation:
    """Of a scenario that has one block."""

    scenario: Scenarios
    """A table of that one."""
    cost: float
    """With the penalty on shortage, and without the charge for a limit on the mean."""
    values: pd.Series
    duals: pd.Series
    by_region: pd.Series
    """The hours short and the unserved energy, under a simulation's names."""

    @property
    def label(self) -> str | int:
        return self.scenario.labels[0]


def operations(problem: TwoStageProblem, x: Floats, scenarios: Scenarios, *, enforce_cap: bool) -> Iterator[Operation]:
    """As a simulation finds them. A scenario in which the plan cannot be operated has none."""
    scaled = scale(as_tested(problem, enforce_cap=enforce_cap))
    evaluator, money = evaluator_for(scaled.problem), scaled.cost_unit
    plan, rounding = x / scaled.plan_unit, rounding_of(x) / scaled.plan_unit
    read = with_tie_break(plan, _values)
    for some in scenarios.chunks(_SCENARIOS_AT_ONCE):
        values = {k: found for part in evaluator.operations(some, plan, read, rounding) for k, *found in part}
        duals = dict(row for part in evaluator.duals(some, plan, partial(_duals, money), rounding) for row in part)
        for k, (cost, y, by_region) in sorted(values.items()):
            if np.isfinite(cost):
                yield Operation(some.take(np.array([k])), money * cost, y, duals[k], by_region)


def _values(chunk: Chunk) -> list[tuple[int, float, pd.Series, pd.Series]]:
    block = chunk.batch.block
    assert block.units is not None
    y = np.where(np.abs(chunk.answers) < NOISE, 0.0, chunk.answers) * block.units[len(block.rows) :, None]
    is_charge = np.array([name.startswith(f"{EXCESS}[") for name in block.columns])
    costs = chunk.costs - ((block.cost @ chunk.features) * chunk.answers)[is_charge].sum(axis=0)
    short = pd.DataFrame(block.demand.by_region(y, np.ones(len(y))) if block.demand else {}, range(len(costs)))
    return [
        (row, costs[k], pd.Series(y[:, k], block.columns)[~is_charge], short.iloc[k])
        for k, row in enumerate(chunk.scenarios)
    ]


def _duals(cost_unit: float, chunk: Chunk) -> list[tuple[int, pd.Series]]:
    block = chunk.batch.block
    assert block.units is not None and chunk.duals is not None
    duals = chunk.duals * cost_unit / block.units[: len(block.rows), None]
    return [(row, pd.Series(duals[:, k], block.rows)) for k, row in enumerate(chunk.scenarios)]

"""The dispatch that the method found. It stays in the workers, and is read there."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hedgeplan.algorithms.interior.feasible_plan import Plan, Shelf
from hedgeplan.algorithms.interior.fixed_plan import operate
from hedgeplan.algorithms.interior.formulation import Formulation, block_program, shortage_of
from hedgeplan.algorithms.interior.loop import Tolerance
from hedgeplan.algorithms.programs import overruns
from hedgeplan.arrays import Floats
from hedgeplan.deadline import seconds_left
from hedgeplan.problem.blocks import Batch, Block
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.uncertainty.scenarios import Scenarios


class Dispatch:
    """The operation of every block under the plan `x`."""

    def __init__(self, formulation: Formulation, plan: Plan, x: Floats) -> None:
        self._formulation, self._shelves, self._x = formulation, plan.shelves, x

    def __call__(self, table: Scenarios, read: Callable[[Chunk], Any]) -> list[Any]:
        parts = self._formulation.operations
        tasks = [(part.weight, part.position, read) if part.table is table else None for part in parts]
        answers = self._each(_read, tasks)
        return [answer for answer, task in zip(answers, tasks, strict=True) if task]

    def with_duals(self, read: Callable[[Block, Floats, float, Floats], Any]) -> list[Any]:
        """Applies it to each block, its features, the weight that its cost has at the optimum, and its rows' duals."""
        return self._each(_read_duals, [(*weights, read) for weights in self._formulation.cost_weights()])

    def costs(self) -> Floats:
        """Of each scenario, beyond the nominal first-stage cost."""
        objective = self._formulation.objective
        costs = overruns(objective.problem, objective.scenarios, self._x)
        for position, cost in self(objective.scenarios, _weighted_cost):
            costs[position] += cost
        return costs

    def mean_shortage(self) -> float:
        scenarios = self._formulation.objective.scenarios
        shortages = self(scenarios, partial(_weighted_shortage, self._x))
        return float(sum(scenarios.probabilities[position] * shortage for position, shortage in shortages))

    def improve(self, tolerance: Tolerance) -> None:
        """A scenario that the risk does not weigh has been operated anyhow, so it is operated again by itself."""
        formulation, objective = self._formulation, self._formulation.objective
        if objective.max_shortage < math.inf or seconds_left() <= 0:
            return
        is_idle = objective.risk.weights(self.costs()) == 0
        parts = formulation.operations
        self._each(
            _improve,
            [(self._x, tolerance) if formulation.is_weighed(p) and is_idle[p.position] else None for p in parts],
        )

    def _each(self, work: Callable[..., Any], tasks: list[Any]) -> list[Any]:
        parts = self._formulation.operations
        blocks, features = [part.block for part in parts], [part.features for part in parts]
        return self._formulation.program.each(partial(_if_asked, work), blocks, features, self._shelves, tasks)


def _if_asked(work: Callable[..., Any], block: Block, features: Floats, shelf: Shelf, task: Any) -> Any:
    return task and work(block, features, shelf, *task)


def _read(
    block: Block, features: Floats, shelf: Shelf, weight: float, position: int, read: Callable[[Chunk], Any]
) -> Any:
    y, column = shelf.arrays["y"], features[:, None]
    batch = Batch(block, weight, np.array([position]), column)
    return read(Chunk(batch, np.zeros(1, dtype=int), column, np.array([_cost(block, features, y)]), y[:, None]))


def _read_duals(block: Block, features: Floats, shelf: Shelf, fixed: float, told: float, read: Any) -> Any:
    duals, rows = shelf.arrays["prices"], len(block.rows)
    return read(block, features, fixed + (told and told * duals[rows]), duals[:rows])


def _improve(block: Block, features: Floats, shelf: Shelf, x: Floats, tolerance: Tolerance) -> None:
    again = operate(block_program(block, features, len(x)), x, tolerance)
    if again and again.cost < _cost(block, features, shelf.arrays["y"]):
        shelf.arrays["y"] = again.y


def _cost(block: Block, features: Floats, y: Floats) -> float:
    return float((block.cost @ features) @ y + (block.constant @ features)[0])


def _weighted_cost(chunk: Chunk) -> tuple[int, float]:
    return chunk.scenarios[0], chunk.batch.weight * chunk.costs[0]


def _weighted_shortage(x: Floats, chunk: Chunk) -> tuple[int, float]:
    shortage = shortage_of(chunk.batch.block)
    return chunk.scenarios[0], chunk.batch.weight * shortage.value(x, chunk.answers, chunk.features)[
        0
    ] if shortage else 0.0

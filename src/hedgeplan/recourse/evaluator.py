"""The second stage as a service: for a plan, each scenario's cost and slope, or how it is operated.

An evaluator lives as long as the work on one scaled problem does. The problem's workers keep each block's program, and
each scenario's basis, from one plan to the next. Only plans, costs and cuts travel.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.deadline import within_deadline
from hedgeplan.errors import HedgeplanError
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.feasibility import Violation
from hedgeplan.recourse.lanes import Cuts, Lanes, lane_count
from hedgeplan.recourse.programs import Residents
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.server import Work

Reading = TypeVar("Reading")

_KEPT_SUSPECTS = 12
_CUTS_PER_ROUND = 4
_USUAL_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Evaluation:
    costs: Floats
    """Not finite for a scenario that is infeasible, unbounded, or was not reached."""
    slopes: Floats
    violations: list[tuple[str | int, Violation]] = field(default_factory=list)
    """With the label of the scenario."""


@dataclass(frozen=True, eq=False)
class _Table:
    """What is kept for one table of scenarios."""

    homes: dict[Lanes, list[int]]
    """The worker of each lane."""
    suspects: list[int]
    """The scenarios that were infeasible most recently."""
    deviation: Floats
    """Of the features that first-stage costs follow. The master has nominal costs, and the rest is a scenario's."""


class Evaluator:
    def __init__(self, problem: TwoStageProblem) -> None:
        self.problem = problem
        self._residents, self._workers_with_residents = Residents(), 0
        self._tables: WeakKeyDictionary[Scenarios, _Table] = WeakKeyDictionary()
        first = problem.first_stage
        self._in_costs = np.union1d(first.cost.indices, first.constant.indices)

    @cached_property
    def without_costs(self) -> "Evaluator":
        """For scenarios that a plan must only serve."""
        return Evaluator(self.problem.without_costs())

    def cuts(self, scenarios: Scenarios, x: Floats, wanted: Bools) -> Evaluation:
        """Solves the scenarios that were infeasible before, then the wanted ones. A lane ends at an infeasible one."""
        table, is_suspect = self._table(scenarios, _USUAL_ROUNDS), np.zeros(len(scenarios), dtype=bool)
        is_suspect[table.suspects] = True
        doubted = [lanes for lanes in table.homes if is_suspect[lanes.members].any()]
        tasks = [(lanes, x, is_suspect[lanes.members]) for lanes in doubted]
        parts: list[Cuts] = self._run(Lanes.suspects_cuts, tasks, [table.homes[lanes][0] for lanes in doubted])
        if not any(part.violations for part in parts):
            left = wanted & ~is_suspect
            asked = {lanes: (x, mask) for lanes in table.homes if (mask := left[lanes.members]).any()}
            parts += self._in_each_lane(Lanes.cuts, table, asked)

        costs, slopes = self.overruns(scenarios, x)
        solved, blocks = np.zeros(len(scenarios)), np.ones(len(scenarios))
        for part in parts:
            with np.errstate(invalid="ignore"):
                costs[part.scenarios] += part.costs
            slopes[part.scenarios] += part.slopes
            solved[part.scenarios] += 1
            blocks[part.scenarios] = part.blocks
        found = [item for part in parts for item in part.violations.items()]
        worst = sorted(found, key=lambda item: -item[1].size)[:_CUTS_PER_ROUND]
        table.suspects[:] = list(dict.fromkeys([*(row for row, _ in worst), *table.suspects]))[:_KEPT_SUSPECTS]
        labelled = [(scenarios.labels[row], violation) for row, violation in worst]
        return Evaluation(np.where(solved == blocks, costs, np.nan), slopes, labelled)

    def overruns(self, scenarios: Scenarios, x: Floats) -> tuple[Floats, Floats]:
        """How far each scenario's first-stage cost is above the nominal one, and the slope of that."""
        first, deviation = self.problem.first_stage, self._table(scenarios).deviation
        slopes = (first.cost[:, self._in_costs] @ deviation).T
        return (first.constant[:, self._in_costs] @ deviation)[0] + slopes @ x, slopes

    def operations(
        self, scenarios: Scenarios, x: Floats, read: Callable[[Chunk], Reading], rounding: Floats | float = 0.0
    ) -> list[Reading]:
        """What `read` makes of the operation of every block in every scenario. It runs in the block's worker.

        The plan counts as feasible where `rounding` would mend it.
        """
        table = self._table(scenarios)
        return self._in_each_lane(Lanes.read, table, dict.fromkeys(table.homes, (x, rounding, False, read)))

    def duals(
        self, scenarios: Scenarios, x: Floats, read: Callable[[Chunk], Reading], rounding: Floats | float = 0.0
    ) -> list[Reading]:
        """As `operations`, with the duals of the rows in place of the operation."""
        table = self._table(scenarios)
        return self._in_each_lane(Lanes.read, table, dict.fromkeys(table.homes, (x, rounding, True, read)))

    def of_batches(self, scenarios: Scenarios, read: Callable[[Batch], Reading]) -> list[Reading]:
        """What `read` makes of each batch, in its worker."""
        homes = self._table(scenarios, _USUAL_ROUNDS).homes
        return self._run(_of_batches, [(lanes, read) for lanes in homes], [home[0] for home in homes.values()])

    def order(self, scenarios: Scenarios) -> Ints:
        """In which each scenario resembles the one before."""
        homes = self._table(scenarios, 0).homes
        return np.concatenate(self._run(_order, [(lanes,) for lanes in homes], [home[0] for home in homes.values()]))

    def _in_each_lane(self, work: Work, table: _Table, arguments: dict[Lanes, Any]) -> list[Any]:
        tasks = [(lanes, lane, *given) for lanes, given in arguments.items() for lane in range(lanes.count)]
        return self._run(work, tasks, [home for lanes in arguments for home in table.homes[lanes]])

    def _run(self, work: Work, tasks: Sequence[tuple[Any, ...]], homes: Sequence[int]) -> list[Any]:
        try:
            answers = self.problem.workers.map(within_deadline(work), tasks, homes) if tasks else []
            return [piece for pieces in answers for piece in pieces]
        except HedgeplanError:  # How far the other lanes had come depends on the workers.
            self._residents = Residents()
            self._tables.clear()
            raise

    def _table(self, scenarios: Scenarios, passes: int = 1) -> _Table:
        if scenarios not in self._tables:
            problem, features = self.problem, self.problem.features_of(scenarios)
            recourse, size = problem.enforced, len(problem.first_stage.names)
            is_large, workers = self._workers_for(len(scenarios), passes)
            homes = {}
            for name, members in recourse.members(scenarios).items():
                count = lane_count(len(members), len(recourse.alternatives), is_large=is_large)
                columns = np.ascontiguousarray(features[:, members])
                lanes = Lanes(recourse.lazy(name), members, columns, count, size, self._residents)
                homes[lanes] = recourse.homes(name, count, workers)
            self._tables[scenarios] = _Table(homes, [], (features - problem.nominal_features[:, None])[self._in_costs])
        return self._tables[scenarios]

    def _workers_for(self, scenarios: int, passes: int) -> tuple[bool, int]:
        """Whether the blocks are large, and how many workers share them."""
        problem = self.problem
        is_large = any(block.is_large for block in problem.leading_blocks)
        workers = problem.workers.count_for(scenarios * problem.seconds_per_scenario, passes)
        if is_large:  # A resident program must not move between tables.
            workers = self._workers_with_residents = self._workers_with_residents or workers
        return is_large, workers


def _of_batches(lanes: Lanes, read: Callable[[Batch], Reading]) -> Iterator[Reading]:
    return map(read, lanes.batches)


def _order(lanes: Lanes) -> Iterator[Ints]:
    yield lanes.members[np.concatenate(lanes.orders)]

"""Scenarios are solved in lanes. A lane is a fixed run of similar scenarios with bases of its own, in one worker.

How a table is cut into lanes depends on its size alone, and no lane sees another. So what an LP has solved before is
the same on any count of workers, and so are its answers, to the last bit.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.recourse import WeightedBlocks
from hedgeplan.recourse.batch_solver import BatchSolver, Chunk, PreparedBatch
from hedgeplan.recourse.feasibility import Violation
from hedgeplan.recourse.programs import Residents, WarmPrograms
from hedgeplan.recourse.similar_order import similar_order
from hedgeplan.workers.mirrors import Lazy, Mirrored

_MOST_LARGE_LANES, _FEWEST_IN_A_LARGE_LANE = 32, 8
_VIOLATIONS_IN_A_LANE = 2


def lane_count(scenarios: int, alternatives: int, *, is_large: bool = False) -> int:
    """For the scenarios of one alternative. More lanes keep more cores busy, and each costs a little on one core."""
    most = (
        min(scenarios / _FEWEST_IN_A_LARGE_LANE, _MOST_LARGE_LANES / alternatives) if is_large else scenarios**0.5 / 2.2
    )
    return 2 ** int(math.log2(max(most, 1)))


@dataclass(frozen=True, eq=False)
class Cuts:
    """Of one block in some scenarios, times its weight."""

    scenarios: Ints
    costs: Floats
    slopes: Floats
    violations: dict[int, Violation]
    """By the position in the table."""
    blocks: int
    """How many such parts each of these scenarios has."""


@dataclass(frozen=True, eq=False)
class Lanes(Mirrored):
    """Those of the scenarios of a table that have the same blocks. Each process builds only the lanes that it runs."""

    blocks: Lazy[WeightedBlocks]
    members: Ints
    features: Floats
    count: int
    plan_size: int
    residents: Residents

    @cached_property
    def batches(self) -> list[Batch]:
        return [Batch(block, weight, self.members, self.features) for block, weight in self.blocks.value]

    @cached_property
    def orders(self) -> list[Ints]:
        return np.array_split(similar_order(self.batches[0].block.cost, self.features), self.count)

    def cuts(self, lane: int, x: Floats, wanted: Bools, *, from_all_lanes: bool = False) -> Iterator[Cuts]:
        """For the `wanted` members, until one is infeasible."""
        order = np.concatenate(self.orders) if from_all_lanes else self.orders[lane]
        members, programs = order[wanted[order]], self._programs(lane)
        for solver in self._solvers(lane) if len(members) else ():
            for chunk in solver.solve(programs, x, members, slopes=True, most_violations=_VIOLATIONS_IN_A_LANE):
                weight, found = chunk.batch.weight, chunk.violations.items()
                violations = {int(self.members[k]): replace(broken, widened=None) for k, broken in found}
                with np.errstate(invalid="ignore"):
                    costs = weight * chunk.costs
                yield Cuts(chunk.scenarios, costs, weight * chunk.answers.T, violations, len(self.batches))
                if violations:
                    return

    def suspects_cuts(self, x: Floats, suspects: Bools) -> Iterator[Cuts]:
        """The first lane takes them all, since they are few."""
        return self.cuts(0, x, suspects, from_all_lanes=True)

    def read(
        self, lane: int, x: Floats, rounding: Floats | float, slopes: bool, read: Callable[[Chunk], Any]
    ) -> Iterator[Any]:
        programs = self._programs(lane)
        for solver in self._solvers(lane):
            yield from map(read, solver.solve(programs, x, self.orders[lane], slopes=slopes, rounding=rounding))

    def _programs(self, lane: int) -> WarmPrograms:
        """Only the first lane keeps large programs loaded, so that memory does not grow with the lanes."""
        return WarmPrograms(Residents() if lane else self.residents)

    def _solvers(self, lane: int) -> list[BatchSolver]:
        if lane not in self._built:
            self._built[lane] = [BatchSolver(prepared) for prepared in self._prepared]
        return self._built[lane]

    @cached_property
    def _built(self) -> dict[int, list[BatchSolver]]:
        return {}

    @cached_property
    def _prepared(self) -> list[PreparedBatch]:
        first = int(self.orders[0][0]) if self.count > 1 else None
        return [PreparedBatch(batch, self.plan_size, first) for batch in self.batches]

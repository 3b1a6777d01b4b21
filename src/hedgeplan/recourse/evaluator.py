"""The second stage as a service: for a plan, each scenario's cost and slope, or how it is operated.

An evaluator lives as long as the work on one scaled problem does. It keeps each block's program, and each scenario's
basis, from one plan to the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.batch_solver import BatchSolver, Chunk
from hedgeplan.recourse.feasibility import Violation
from hedgeplan.recourse.programs import WarmPrograms
from hedgeplan.uncertainty.scenarios import Scenarios

_KEPT_SUSPECTS = 12
_CUTS_PER_ROUND = 2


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

    solvers: list[BatchSolver]
    suspects: list[list[int]]
    """For each solver, the members that were infeasible before."""
    deviation: Floats
    """Of the features that first-stage costs follow. The master has nominal costs, and the rest is a scenario's."""


class Evaluator:
    def __init__(self, problem: TwoStageProblem) -> None:
        self.problem = problem
        self._programs = WarmPrograms()
        self._tables: WeakKeyDictionary[Scenarios, _Table] = WeakKeyDictionary()
        first = problem.first_stage
        self._in_costs = np.union1d(first.cost.indices, first.constant.indices)

    @cached_property
    def without_costs(self) -> "Evaluator":
        """For scenarios that a plan must only serve."""
        return Evaluator(self.problem.without_costs())

    def cuts(self, scenarios: Scenarios, x: Floats, wanted: Bools) -> Evaluation:
        """Solves the scenarios that were infeasible before, then the wanted ones, until one is infeasible."""
        table = self._table(scenarios)
        costs, slopes = self.overruns(scenarios, x)
        waiting = np.bincount(np.concatenate([solver.batch.members for solver in table.solvers]))
        for solver, suspects in zip(table.solvers, table.suspects, strict=True):
            batch, order = solver.batch, solver.order
            groups = [np.array(suspects, dtype=int), order[wanted[batch.members[order]] & ~np.isin(order, suspects)]]
            for chunk in solver.solve(x, groups, slopes=True, most_violations=_CUTS_PER_ROUND):
                with np.errstate(invalid="ignore"):
                    costs[chunk.scenarios] += batch.weight * chunk.costs
                slopes[chunk.scenarios] += batch.weight * chunk.answers.T
                waiting[chunk.scenarios] -= 1
                if chunk.violations:
                    suspects[:] = list(dict.fromkeys([*chunk.violations, *suspects]))[:_KEPT_SUSPECTS]
                    found = [(scenarios.labels[batch.members[k]], own) for k, own in chunk.violations.items()]
                    return Evaluation(np.where(waiting == 0, costs, np.nan), slopes, found)
        return Evaluation(np.where(waiting == 0, costs, np.nan), slopes)

    def overruns(self, scenarios: Scenarios, x: Floats) -> tuple[Floats, Floats]:
        """How far each scenario's first-stage cost is above the nominal one, and the slope of that."""
        first, deviation = self.problem.first_stage, self._table(scenarios).deviation
        slopes = (first.cost[:, self._in_costs] @ deviation).T
        return (first.constant[:, self._in_costs] @ deviation)[0] + slopes @ x, slopes

    def operations(self, scenarios: Scenarios, x: Floats, rounding: Floats | float = 0.0) -> Iterator[Chunk]:
        """Of every block in every scenario. The plan counts as feasible where `rounding` would mend it."""
        for solver in self._table(scenarios).solvers:
            yield from solver.solve(x, [solver.order], slopes=False, rounding=rounding)

    def duals(self, scenarios: Scenarios, x: Floats, rounding: Floats | float = 0.0) -> Iterator[Chunk]:
        """As `operations`, with the duals of the rows in place of the operation."""
        for solver in self._table(scenarios).solvers:
            yield from solver.solve(x, [solver.order], slopes=True, rounding=rounding)

    def order(self, scenarios: Scenarios) -> Ints:
        """In which each scenario resembles the one before."""
        rows = np.concatenate([solver.batch.members[solver.order] for solver in self._table(scenarios).solvers])
        return rows[np.sort(np.unique(rows, return_index=True)[1])]

    def _table(self, scenarios: Scenarios) -> _Table:
        if scenarios not in self._tables:
            problem, features = self.problem, self.problem.features_of(scenarios)
            size = len(problem.first_stage.names)
            solvers = [BatchSolver(batch, size, self._programs) for batch in problem.batches(scenarios, features)]
            deviation = (features - problem.nominal_features[:, None])[self._in_costs]
            self._tables[scenarios] = _Table(solvers, [[] for _ in solvers], deviation)
        return self._tables[scenarios]

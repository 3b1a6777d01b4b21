"""The second stage as Benders sees it: for a plan, each scenario's cost and slope, or a feasibility cut."""

from dataclasses import dataclass, field

import numpy as np

from hedgeplan.arrays import Bools, Floats
from hedgeplan.lp.highs import LinearSolver
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.block_solver import Dispatcher
from hedgeplan.recourse.feasibility import Violation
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


class Oracle:
    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios) -> None:
        first, features = problem.first_stage, problem.features_of(scenarios)
        batches = problem.batches(scenarios, features)
        solver = LinearSolver()
        self.size, self._labels = len(scenarios), scenarios.labels
        self._dispatchers = [Dispatcher(batch, len(first.names), solver) for batch in batches]
        self._suspects: list[list[int]] = [[] for _ in batches]
        self._blocks = np.bincount(np.concatenate([batch.members for batch in batches]), minlength=len(scenarios))
        # The master has nominal first-stage costs; a scenario's own come in with its second stage.
        deviation = features - problem.nominal_features[:, None]
        self._extra_slopes, self._extra_costs = (first.cost @ deviation).T, (first.constant @ deviation)[0]

    def evaluate(self, x: Floats, wanted: Bools) -> Evaluation:
        """Solves the scenarios that were infeasible before, then the wanted ones, until one is infeasible."""
        costs, slopes = self._extra_costs + self._extra_slopes @ x, self._extra_slopes.copy()
        waiting = self._blocks.copy()
        violations = []
        for dispatcher, suspects in zip(self._dispatchers, self._suspects, strict=True):
            batch, order = dispatcher.batch, dispatcher.order
            groups = [np.array(suspects, dtype=int), order[wanted[batch.members[order]] & ~np.isin(order, suspects)]]
            for chunk in dispatcher.solve(x, groups, slopes=True, most_violations=_CUTS_PER_ROUND):
                scenarios = batch.members[chunk.members]
                with np.errstate(invalid="ignore"):
                    costs[scenarios] += batch.weight * chunk.costs
                slopes[scenarios] += batch.weight * chunk.answers.T
                waiting[scenarios] -= 1
                if chunk.violations:
                    violations = [(self._labels[batch.members[k]], found) for k, found in chunk.violations.items()]
                    suspects[:] = list(dict.fromkeys([*chunk.violations, *suspects]))[:_KEPT_SUSPECTS]
                    break
            if violations:
                break
        return Evaluation(np.where(waiting == 0, costs, np.nan), slopes, violations)

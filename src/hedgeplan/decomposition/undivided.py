"""Solving without decomposition, under any attitude to risk, and how far a plan can then go within a budget."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, sums
from hedgeplan.decomposition.checking import checked_program
from hedgeplan.decomposition.conflict import explain, explain_unbounded
from hedgeplan.decomposition.extensive import extensive_form, owners_of_columns
from hedgeplan.decomposition.free_capacity import FreeCapacity
from hedgeplan.decomposition.level_set import LevelSet
from hedgeplan.decomposition.recession import endless_direction
from hedgeplan.lp.branching import Search, accept
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.result import Budget, Extreme, Iteration, Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import LinearSolver, linear_solver
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.risk.base import Risk
from hedgeplan.uncertainty.scenarios import Scenarios

_DIRECTION_FIRST = 1e5
"""Saving all of epsilon is worth one part in this many of the way."""


@dataclass(frozen=True, eq=False)
class RiskRows:
    """The program's last columns are each scenario's cost theta, and an excess. With w0 the first weights,

        risk(theta) = w0'(theta - baseline) + excess,   excess >= (w - w0)'(theta - baseline)

    for every distribution w that the risk allows. Those rows are added as plans break them. A scenario without weight
    is operated anyhow, so the next w is that for the plan's true costs, and not for theta.
    """

    risk: Risk
    first_weights: Floats
    true_costs: Callable[[Floats], Floats]

    def cut_off(self, solver: LinearSolver, seen: set[bytes], values: Floats, objective: float) -> bool:
        theta, costs = self._theta(values), self.true_costs(values)
        return self._add(solver, seen, values, np.where(np.isfinite(costs), costs, theta), self.risk.baseline)

    def cut_ray(self, solver: LinearSolver, seen: set[bytes]) -> bool:
        """Far along a ray, the baseline no longer matters."""
        ray = endless_direction(solver.program())
        return ray is not None and self._add(solver, seen, ray, self._theta(ray), 0.0)

    def _theta(self, values: Floats) -> Floats:
        return values[-1 - len(self.first_weights) : -1]

    def _add(
        self, solver: LinearSolver, seen: set[bytes], values: Floats, costs: Floats, baseline: Floats | float
    ) -> bool:
        weights = self.risk.weights(costs - baseline + self.risk.baseline)
        shift, hoped = weights - self.first_weights, self.first_weights @ (self._theta(values) - baseline) + values[-1]
        if weights @ (costs - baseline) <= hoped + 1e-9 * (1 + weights @ np.abs(costs)) or shift.tobytes() in seen:
            return False
        seen.add(shift.tobytes())
        row = np.r_[np.zeros(len(values) - len(shift) - 1), shift, -1.0]
        solver.add_rows(row[None, :], np.array([np.sum(shift * self.risk.baseline)]))
        return True


@dataclass(frozen=True, eq=False)
class Undivided:
    """A program that starts with the first stage, and whose constraints are those of `scenarios`."""

    problem: TwoStageProblem
    scenarios: Scenarios
    program: Program
    free: FreeCapacity
    risk_rows: RiskRows | None = None
    costs_of: Callable[[Floats], Floats] | None = None
    """Of each weighted scenario, from a solution."""

    @classmethod
    def under(
        cls, risk: Risk, evaluator: Evaluator, scenarios: Scenarios, also_feasible: Scenarios | None
    ) -> "Undivided":
        """The extensive form of what Benders would solve."""
        problem, everything = evaluator.problem, np.ones(len(scenarios), dtype=bool)
        count, first, nominal = len(scenarios), problem.first_stage, problem.nominal_features
        served = scenarios.followed_by(also_feasible, problem.uncertainty.parameters) if also_feasible else scenarios
        weighted = np.arange(len(served)) < count
        program = extensive_form(problem, replace(served, probabilities=weighted.astype(float)))
        size, features = len(first.names), problem.features_of(scenarios)
        deviation = features - nominal[:, None]
        constants = (first.constant @ deviation)[0]
        for batch in problem.batches(scenarios, features):
            constants += sums(batch.members, batch.weight * (batch.block.constant @ batch.features)[0], count)
        owners, on_operation = owners_of_columns(problem, served), program.cost[size:]
        costed = np.flatnonzero(on_operation)
        by_scenario = sparse.csr_array((on_operation[costed], (owners[costed], costed)), (count, len(owners)))
        spent = sparse.hstack([sparse.csr_array((first.cost @ deviation).T), by_scenario])

        weights, free = risk.weights(np.zeros(count) + risk.baseline), np.full(count, np.inf)
        cost = weights @ spent + np.r_[first.cost @ nominal, np.zeros(len(owners))]
        offset = float((first.constant @ nominal)[0] + weights @ (constants - risk.baseline))
        weighed, rows = replace(program, cost=cost, offset=offset), None
        if not risk.is_linear:
            rows = RiskRows(
                risk, weights, lambda values: evaluator.cuts(scenarios, first.cleaned(values), everything).costs
            )
            weighed = Program.of(
                np.r_[cost, np.zeros(count), 1.0],
                (np.r_[program.lower, -free, 0.0], np.r_[program.upper, free, np.inf]),
                sparse.block_array([[program.matrix, None], [-spent, sparse.eye_array(count, count + 1)]]),
                (np.r_[program.row_lower, constants], np.r_[program.row_upper, constants]),
                offset,
            )
        capacity = FreeCapacity(problem, served)
        return cls(problem, served, weighed, capacity, rows, lambda values: spent @ values[: len(cost)] + constants)

    def solve(self, options: SolveOptions, solver: LinearSolver | None = None) -> Result:
        """A `solver` must hold the program. One that weighs scenarios is left for its caller to check in each."""
        started, first, solver = time.monotonic(), self.free.fixed(), solver or self.loaded()
        outcome = self.search(solver, set(), first, options)
        objective = -np.inf if outcome.status is Status.UNBOUNDED else outcome.objective
        history = (Iteration(1, outcome.bound, objective, time.monotonic() - started),)
        result = Result(outcome.status, objective, outcome.bound, None, history)
        if result.status is Status.INFEASIBLE:
            return replace(result, detail=explain(self.problem, self.scenarios))
        if result.status is Status.UNBOUNDED:
            return replace(result, detail=explain_unbounded(self.problem, self.scenarios, solver.program()))
        if outcome.values is None:
            return result
        result = replace(result, x=self.free.raised(first.cleaned(outcome.values)))
        if self.costs_of:
            return replace(result, costs=self.costs_of(outcome.values))
        return checked_program(self.problem, self.scenarios, self.program, outcome.values, result, options)

    def loaded(self) -> LinearSolver:
        solver = linear_solver()
        solver.load(self.program)
        solver.solve_cold()
        return solver

    def search(self, solver: LinearSolver, seen: set[bytes], first: FirstStage, options: SolveOptions) -> Outcome:
        solver.set_bounds(np.arange(len(first.names)), first.lower, first.upper)
        rows = self.risk_rows
        while rows and solver.solve() is Status.UNBOUNDED and rows.cut_ray(solver, seen):
            pass
        cut_off = partial(rows.cut_off, solver, seen) if rows else accept
        search = Search(solver, first.unit_size, self.program.cost, options, cut_off=cut_off)
        return search.run(first.lower, first.upper)


class ExactLevelSet:
    """The budget is one more row, so there is no master whose estimate could be quicker."""

    def __init__(
        self,
        undivided: Undivided,
        inside: Extreme,
        budget: Budget,
        by_cuts: Callable[[], LevelSet | None] = lambda: None,
    ) -> None:
        """`by_cuts` gives the same set for Benders, where there is one."""
        self._undivided, self.program = undivided, undivided.program
        self.inside, self.budget, self.by_cuts = inside, budget, by_cuts
        self._seen: tuple[set[bytes], set[bytes]] = set(), set()

    @cached_property
    def _pricer(self) -> LinearSolver:
        return self._undivided.loaded()

    @cached_property
    def _solver(self) -> LinearSolver:
        solver, room = self._undivided.loaded(), self.budget.total - self.program.offset
        unit = max(abs(room) / 1e4, 1.0)  # No sum of this size can be held to HiGHS's absolute tolerance.
        solver.add_rows(self.program.cost[None, :] / unit, np.array([room / unit]))
        return solver

    def least(self, direction: Floats, options: SolveOptions) -> Extreme:
        program, first, search = self.program, self._undivided.free.fixed(direction != 0), self._undivided.search
        # Without its costs all of the operation would be arbitrary, and the simplex method would lose its way.
        size, budget = max(abs(float(direction @ self.inside.x)), 1.0), self.budget
        aim = _DIRECTION_FIRST * max(budget.epsilon, budget.noise) / size * direction
        self._solver.set_costs(
            program.cost + np.pad(aim, (0, len(program.cost) - len(aim))), program.offset - budget.total
        )
        self._solver.set_bounds(np.arange(len(direction)), first.lower, first.upper)
        self._solver.solve_for_new_costs()
        outcome = search(self._solver, self._seen[0], first, options)
        if outcome.values is None:  # With an epsilon of 0, rounding can rule out the optimum itself.
            status = Status.OPTIMAL if outcome.status is Status.INFEASIBLE else outcome.status
            return replace(self.inside, status=status)
        x = first.cleaned(outcome.values)
        cost = search(self._pricer, self._seen[1], replace(first, lower=x, upper=x), SolveOptions()).objective
        found = float(program.cost @ outcome.values) + program.offset
        return Extreme(outcome.status, x, cost if math.isfinite(cost) else found)

    outer = least

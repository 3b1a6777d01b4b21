"""The extensive form: all scenarios and the risk in one program, for the simplex method or the user's solver."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.conflict import explain, explain_unbounded
from hedgeplan.algorithms.free_capacity import FreeCapacity
from hedgeplan.algorithms.objective import Objective, ScaledObjective
from hedgeplan.algorithms.programs import extensive_form, overruns, owners_of_columns
from hedgeplan.algorithms.result import Iteration, Result, WarmStart
from hedgeplan.arrays import Floats, sums
from hedgeplan.deadline import seconds_left
from hedgeplan.errors import InputError
from hedgeplan.lp.branching import BranchAndBound, solve_with_units
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import Basis, linear_solver
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.uncertainty.scenarios import Scenarios

GIVES_EARLY_PLANS = False
TAKES_MAX_SHORTAGE = False
MOST_ENTRIES = 50_000_000
_MOST_ENTRIES_UNASKED = 3_000_000


def seconds(objective: ScaledObjective, options: SolveOptions, related: int) -> float:
    """Fitted to the bundled cases and the public instances."""
    problem, first, entries = objective.problem, objective.problem.first_stage, _entries(objective)
    if entries > _MOST_ENTRIES_UNASKED and not objective.is_one_program:
        return math.inf
    for_units = 1 + np.count_nonzero(first.unit_size[first.lower < first.upper]) / 5
    for_length = max(1, *(block.rows_per_capacity / 100 for block in problem.leading_blocks)) ** 2
    for_risk = 1 if objective.risk.is_linear else 3
    return float(related * for_units * for_length * for_risk * 5e-8 * entries**1.5)


def solve(objective: ScaledObjective, options: SolveOptions, start: WarmStart) -> Result:
    if not fits(objective):
        raise InputError(
            f"solver.algorithm: the extensive form would have {_entries(objective):,} coefficients, and the limit "
            f"is {MOST_ENTRIES:,}. Choose auto, or fewer scenarios."
        )
    started, form = time.monotonic(), ExtensiveForm.of(objective)
    problem, program, free = objective.problem, form.program, FreeCapacity(objective.problem, *objective.tables)
    first, shape = free.fixed(), (len(program.row_lower), len(program.cost))
    basis = start.basis[1] if start.basis and start.basis[0] == shape else None
    lower, upper = (
        np.r_[first.lower, program.lower[len(first.names) :]],
        np.r_[first.upper, program.upper[len(first.names) :]],
    )
    bounded = replace(program, lower=lower, upper=upper)
    if options.is_external:
        found = solve_with_units(
            bounded, first.unit_size, replace(options, threads=problem.workers.count), seconds_left
        )
    else:
        found, basis = _by_simplex(bounded, first, options, basis)

    if found.status is Status.INFEASIBLE:
        return Result.without_plan(found.status, explain(problem, form.served))
    if found.status is Status.UNBOUNDED:
        return Result.without_plan(found.status, explain_unbounded(problem, form.served, bounded))
    history = (Iteration(1, found.bound, found.objective, time.monotonic() - started),)
    result = Result(found.status, found.objective, found.bound, None, history)
    if found.values is None:
        return result
    x = free.raised(first.cleaned(found.values))
    chunks = form.operation(np.clip(found.values, program.lower, program.upper))
    result = replace(result, x=x, warm_start=WarmStart(x, basis=(shape, basis)))
    if len(form.served) == 1:
        return replace(result, dispatch=lambda _, read: list(map(read, chunks)))
    # A scenario without weight is operated anyhow here, so the check operates the plan again.
    costs = sum(sums(chunk.scenarios, chunk.batch.weight * chunk.costs, len(form.served)) for chunk in chunks)
    return replace(result, costs=(overruns(problem, form.served, x) + costs)[: len(objective.scenarios)])


def _by_simplex(
    program: Program, first: FirstStage, options: SolveOptions, basis: Basis | None
) -> tuple[Outcome, Basis | None]:
    solver = linear_solver()
    solver.load(program, basis)
    if (solver.solve_for_new_costs() if basis else solver.solve_cold()) is Status.OPTIMAL:
        basis = solver.basis()
    return BranchAndBound(solver, first.unit_size, program.cost, options).run(first.lower, first.upper), basis


def fits(objective: Objective) -> bool:
    return _entries(objective) <= MOST_ENTRIES


def _entries(objective: Objective) -> int:
    return objective.entries + 3 * objective.risk.weight_set_size(len(objective.scenarios))


@dataclass(frozen=True, eq=False)
class ExtensiveForm:
    """Its columns are x, then each block's y, and then those of the risk."""

    objective: Objective
    served: Scenarios
    """Those of the objective, and then those that must only be feasible."""
    program: Program

    @classmethod
    def of(cls, objective: ScaledObjective) -> "ExtensiveForm":
        """With theta the scenarios' costs less the baseline, and the risk's `WeightSet`:

        min  c'x + fixed'theta + limits'u   with   matrix'u >= shares'theta
        """
        problem, served, risk = objective.problem, objective.scenarios, objective.risk
        count, baseline = len(served), np.zeros(len(served)) + risk.baseline
        if objective.also_feasible:
            served = served.followed_by(objective.also_feasible, problem.uncertainty.parameters)

        def weighed(weights: Floats) -> Program:
            return extensive_form(problem, replace(served, probabilities=np.pad(weights, (0, len(served) - count))))

        if risk.is_linear:
            program = weighed(weights := risk.weights(baseline))
            return cls(objective, served, replace(program, offset=program.offset - float(weights @ baseline)))

        program, allowed = weighed(np.ones(count)), risk.weight_set(count)
        spent, constants = _scenario_costs(objective, served, program)
        first, nominal, free = problem.first_stage, problem.nominal_features, np.full(count, np.inf)
        investment = np.pad(first.cost @ nominal, (0, len(program.cost) - len(first.names)))
        no_duals, no_shares = np.zeros(len(allowed.limits)), np.zeros(allowed.shares.shape[1])
        matrix = [
            [program.matrix, None, None],
            [-spent, sparse.eye_array(count), None],
            [None, -allowed.shares.T, allowed.matrix.T],
        ]
        whole = Program.of(
            np.r_[investment, allowed.fixed, allowed.limits],
            (
                np.r_[program.lower, -free, np.where(allowed.is_equality, -np.inf, 0.0)],
                np.r_[program.upper, free, no_duals + np.inf],
            ),
            sparse.block_array(matrix),
            (
                np.r_[program.row_lower, constants - baseline, no_shares],
                np.r_[program.row_upper, constants - baseline, no_shares + np.inf],
            ),
            float((first.constant @ nominal)[0]),
        )
        return cls(objective, served, whole)

    def operation(self, values: Floats) -> list[Chunk]:
        """Of each block, in a solution."""
        problem = self.objective.problem
        chunks, start = [], len(problem.first_stage.names)
        for batch in problem.batches(self.served, problem.features_of(self.served)):
            block, members = batch.block, np.arange(len(batch.members))
            y = values[start : (start := start + len(members) * len(block.columns))]
            y = y.reshape(len(members), len(block.columns)).T
            costs = ((block.cost @ batch.features) * y).sum(axis=0) + (block.constant @ batch.features)[0]
            chunks.append(Chunk(batch, members, batch.features, costs, y))
        return chunks


def _scenario_costs(objective: Objective, served: Scenarios, program: Program) -> tuple[sparse.sparray, Floats]:
    """Each is a row times the columns of `program`, in which every scenario has the weight 1, plus a constant."""
    problem, scenarios = objective.problem, objective.scenarios
    first, features = problem.first_stage, problem.features_of(scenarios)
    deviation = features - problem.nominal_features[:, None]
    constants = (first.constant @ deviation)[0]
    for batch in problem.batches(scenarios, features):
        constants += sums(batch.members, batch.weight * (batch.block.constant @ batch.features)[0], len(scenarios))
    owners, on_operation = owners_of_columns(problem, served), program.cost[len(first.names) :]
    costed = np.flatnonzero(on_operation)
    by_scenario = sparse.csr_array((on_operation[costed], (owners[costed], costed)), (len(scenarios), len(owners)))
    return sparse.hstack([sparse.csr_array((first.cost @ deviation).T), by_scenario]), constants

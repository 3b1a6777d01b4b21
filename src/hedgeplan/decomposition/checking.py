"""What a result must pass before it is called optimal: sums on the model's own numbers, with no solver's word taken.

A result that fails is sought again in other units, which is to say with other tolerances.
"""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.decomposition.conflict import listed, names_of
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Failure, Program, Status
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import write_program
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios

_ROW_TOLERANCE = 1e-6
"""As a share of the row's terms, and of a unit of any one of its variables."""
_ROW_NOISE = 1e-9
_COST_TOLERANCE = 2e-8
_COST_NOISE = 1e-6
_FINER = ((0, 0), (0, 10), (10, 10), (20, 20), (-10, -10))
"""For values and for prices. Coarser units are for numbers too large to give any answer, and overrule no check."""


def solve_checked(
    problem: TwoStageProblem,
    options: SolveOptions,
    attempt: Callable[[Scaled, SolveOptions], Result],
    units: Scaled | None = None,
) -> Result:
    """`attempt` solves the scaled problem, first in `units`, and ends at the precision limit if a check fails."""
    started, flawed, failure = time.monotonic(), None, None
    for finer, finer_costs in _FINER:
        if flawed and finer < 0:
            break
        scaled = units if units and not finer_costs else scale(problem, finer, finer_costs)
        try:
            result = attempt(scaled, options.scaled(scaled).less(0, time.monotonic() - started)).unscaled(scaled)
        except SolverError as error:
            failure = failure or error
            continue
        if is_settled(result, scaled) or (finer_costs > 0 and result.status is not Status.PRECISION_LIMIT):
            return result
        log.info("solving again with other tolerances. %s", result.detail)
        flawed = flawed or result
    if flawed:
        is_open = flawed.objective - flawed.lower_bound > max(
            options.tolerance(flawed.objective), 1e-7 * abs(flawed.objective)
        )
        return replace(flawed, status=Status.PRECISION_LIMIT) if is_open else flawed
    assert failure is not None
    store = options.checkpoints
    raise _saved(failure, store.folder if store else None) if isinstance(failure, Failure) else failure


def is_settled(result: Result, units: Scaled) -> bool:
    """Not if it failed a check, or if its costs are so small in these units that the tolerances could hide a part."""
    size = np.abs(np.r_[result.objective, [] if result.costs is None else result.costs]).max() / units.cost_unit
    return result.status is not Status.PRECISION_LIMIT and not (result.status is Status.OPTIMAL and 0 < size < 10)


def checked_program(
    problem: TwoStageProblem,
    scenario: Scenarios,
    program: Program,
    values: Floats,
    result: Result,
    options: SolveOptions,
) -> Result:
    """`values` solve `program`, whose first rows are those of `scenario`'s extensive form."""
    x = result.plan()
    values = np.clip(np.r_[x, values[len(x) :]], program.lower, program.upper)
    columns = np.repeat(np.arange(len(values)), np.diff(program.sparsity.starts))
    sides = program.row_lower[:, None], program.row_upper[:, None]
    broken = np.flatnonzero(_broken(program.sparsity.rows, program.values[:, None], values[columns, None], *sides))
    flaw = _flaw_of_plan(problem.first_stage, x)
    if len(broken) and not flaw:
        rows = names_of(problem, scenario).rows
        flaw = _breach(
            [rows[i] if i < len(rows) else "the budget of adverse costs" for i in broken], scenario.labels[0]
        )
    cost, size = float(program.cost @ values) + program.offset, float(np.abs(program.cost) @ np.abs(values))
    return _judged(problem, result, flaw, cost, size + abs(program.offset), options)


def checked_on_scenarios(
    evaluator: Evaluator,
    scenarios: Scenarios,
    also_feasible: Scenarios | None,
    risk_of: Callable[[Floats], float],
    result: Result,
    options: SolveOptions,
) -> Result:
    """Operates the plan again in every scenario, as a simulation does, and gives it that cost."""
    if result.x is None or result.costs is None:
        return result
    problem, first, x = evaluator.problem, evaluator.problem.first_stage, result.x
    costs, flaw = _operated(evaluator, scenarios, x)
    if also_feasible and not flaw:
        _, flaw = _operated(evaluator.without_costs, also_feasible, x)
    if flaw := _flaw_of_plan(first, x) or flaw:
        return _judged(problem, result, flaw, result.objective, 0.0, options)
    if (endless := np.isneginf(costs)).any():
        names = listed(str(scenarios.labels[k]) for k in np.flatnonzero(endless))
        log.warning("The cost of operation has no lower limit in scenario %s, which gets no weight here.", names)
        costs = np.where(endless, result.costs, costs)
    nominal = problem.nominal_features
    costs = costs + evaluator.overruns(scenarios, x)[0]
    investment = float(first.cost_of(x, nominal[:, None])[0])
    size = abs(investment) + float(np.abs(first.cost @ nominal) @ np.abs(x) + np.abs(costs[~endless]).max(initial=0.0))
    return _judged(problem, replace(result, costs=costs), "", investment + risk_of(costs), size, options)


def _judged(
    problem: TwoStageProblem, result: Result, flaw: str, cost: float, size: float, options: SolveOptions
) -> Result:
    """`size` is that of the terms of `cost`, which may cancel."""
    noise, lower = _COST_NOISE + _COST_TOLERANCE * size, result.lower_bound
    bounds = f"costs {cost * problem.cost_unit:.10g}, and the lower bound is {lower * problem.cost_unit:.10g}"
    if not flaw and lower > cost + noise:
        flaw, lower = f"The plan {bounds}, which cannot be.", -math.inf
    if not flaw and result.status is Status.OPTIMAL and cost - lower > options.tolerance(cost) + noise:
        flaw = f"The plan {bounds}, which is not within the gap."
    lower = min(lower, cost)
    history = *result.history[:-1], replace(result.history[-1], lower_bound=lower, upper_bound=cost)
    result = replace(result, objective=cost, lower_bound=lower, history=history)
    advice = "Look for a coefficient, such as a big M, that is far larger or smaller than it need be."
    return replace(result, status=Status.PRECISION_LIMIT, detail=f"{flaw} {advice}") if flaw else result


def _flaw_of_plan(first: FirstStage, x: Floats) -> str:
    if len(fractional := np.flatnonzero(first.rounded(x) != x)):
        return f"The plan has no whole number of units of {listed(first.names[j] for j in fractional)}."
    matrix = sparse.coo_array(first.matrix)
    sides = first.row_lower[:, None], first.row_upper[:, None]
    broken = _broken(matrix.row, matrix.data[:, None], x[matrix.col, None], *sides, noise=0.0)
    return f"The plan breaks {listed(first.rows[i] for i in np.flatnonzero(broken))}." if broken.any() else ""


def _operated(evaluator: Evaluator, scenarios: Scenarios, x: Floats) -> tuple[Floats, str]:
    """The cost of operation in each scenario, unless one of them shows a flaw."""
    costs = np.zeros(len(scenarios))
    for rows, own, breach in evaluator.operations(scenarios, x, partial(_checked_chunk, x)):
        if breach:
            return costs, _breach(breach[0], scenarios.labels[breach[1]])
        costs[rows] += own
    return costs, ""


def _checked_chunk(x: Floats, chunk: Chunk) -> tuple[Ints, Floats, tuple[Sequence[str], int] | None]:
    """Its scenarios, their costs, and the first broken rows with their scenario."""
    batch, block, costs = chunk.batch, chunk.batch.block, chunk.costs
    for member, violation in chunk.violations.items():
        return chunk.scenarios, costs, (violation.conflict, batch.members[member])
    broken = _broken_in(block, x, chunk.answers, chunk.features) & np.isfinite(costs)
    for k in np.flatnonzero(broken.any(axis=0)):
        rows = [block.called(block.rows[i]) for i in np.flatnonzero(broken[:, k])]
        return chunk.scenarios, costs, (rows, chunk.scenarios[k])
    return chunk.scenarios, batch.weight * costs, None


def _breach(rows: Sequence[str], scenario: str | int) -> str:
    return f"The plan breaks {listed(rows)} in scenario {scenario}."


def _broken_in(block: Block, x: Floats, y: Floats, features: Floats) -> Bools:
    technology, recourse = block.technology, block.recourse
    y = np.clip(y, block.lower @ features, block.upper @ features)
    return _broken(
        np.r_[technology.rows, recourse.rows],
        np.vstack([technology.values @ features, recourse.values @ features]),
        np.vstack([np.repeat(x[technology.columns, None], y.shape[1], axis=1), y[recourse.columns]]),
        block.row_lower @ features,
        block.row_upper @ features,
    )


def _broken(
    rows: Ints, coefficients: Floats, values: Floats, lower: Floats, upper: Floats, noise: float = _ROW_NOISE
) -> Bools:
    """For each row and scenario, from each entry's row, coefficient and the value of its variable.

    A plan has been cleaned of `noise`, so its rows may be missed only by a share of their terms.
    """
    terms, into_rows = coefficients * values, summing_matrix(rows, len(lower))
    activity = into_rows @ terms
    miss = np.maximum(lower - activity, activity - upper)
    if not (miss > noise).any():
        return miss > noise
    smallest = np.full(lower.shape, 1.0 if noise else 0.0)
    np.minimum.at(smallest, rows, np.where(coefficients != 0, np.abs(coefficients), 1.0))
    return miss > noise + _ROW_TOLERANCE * (smallest + into_rows @ np.abs(terms))


def _saved(failure: Failure, folder: Path | None) -> SolverError:
    """The same error, which says where the scaled program is. By default that is among the temporary files."""
    with suppress(OSError, SolverError):
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(suffix=".mps", prefix="failed-", dir=folder, delete=False) as file:
            write_program(failure.program, Path(file.name))
            return SolverError(f"{failure} The program is saved as {file.name}.")
    return SolverError(f"{failure} The program could not be saved.")

"""What a result must pass before it is called optimal: sums on the model's own numbers, with no solver's word taken."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hedgeplan.algorithms.conflict import listed
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.algorithms.programs import overruns
from hedgeplan.algorithms.result import Dispatch, Result
from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, FirstStage, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios

_ROW_TOLERANCE = 1e-6
"""As a share of the row's terms, and of a unit of any one of its variables."""
_ROW_NOISE = 1e-9
_COST_TOLERANCE = 2e-8
_COST_NOISE = 1e-6


def checked(objective: ScaledObjective, result: Result, options: SolveOptions) -> Result:
    """With the plan's cost as it is added up here. A result that fails ends at the precision limit.

    Unless the algorithm gives its own dispatch, the plan is operated again in every scenario, as a simulation does.
    """
    if result.x is None:
        return result
    problem, evaluator, scenarios, x = objective.problem, objective.evaluator, objective.scenarios, result.x
    first, nominal = problem.first_stage, problem.nominal_features
    costs, flaw = _operated(result.dispatch or _operating(evaluator, x), scenarios, x)
    if objective.also_feasible and not flaw:
        _, flaw = _operated(result.dispatch or _operating(evaluator.without_costs, x), objective.also_feasible, x)
    if flaw := _flaw_of_plan(first, x) or flaw or _flaw_of_shortage(objective, result, x):
        return _judged(problem, result, flaw, result.objective, 0.0, options)
    costs += overruns(problem, scenarios, x)
    if (endless := np.isneginf(costs)).any() and result.costs is not None:
        names = listed(str(scenarios.labels[k]) for k in np.flatnonzero(endless))
        log.warning("The cost of operation has no lower limit in scenario %s, which gets no weight here.", names)
        costs = np.where(endless, result.costs, costs)
    investment = float(first.cost_of(x, nominal[:, None])[0])
    size = abs(investment) + float(np.abs(first.cost @ nominal) @ np.abs(x) + np.abs(costs[~endless]).max(initial=0.0))
    return _judged(problem, replace(result, costs=costs), "", investment + objective.risk.value(costs), size, options)


def _operating(evaluator: Evaluator, x: Floats) -> Dispatch:
    return lambda scenarios, read: evaluator.operations(scenarios, x, read)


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
    history = *result.history[:-1], replace(result.last, lower_bound=lower, upper_bound=cost)
    result = replace(result, objective=cost, lower_bound=lower, history=history)
    advice = "Look for a coefficient, such as a big M, that is far larger or smaller than it need be."
    return replace(result, status=Status.PRECISION_LIMIT, detail=f"{flaw} {advice}") if flaw else result


def _flaw_of_plan(first: FirstStage, x: Floats) -> str:
    if len(fractional := np.flatnonzero(first.rounded(x) != x)):
        return f"The plan has no whole number of units of {listed(first.names[j] for j in fractional)}."
    matrix, sides = first.matrix, (first.row_lower[:, None], first.row_upper[:, None])
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    broken = _broken(rows, matrix.data[:, None], x[matrix.indices, None], *sides, noise=0.0)
    return f"The plan breaks {listed(first.rows[i] for i in np.flatnonzero(broken))}." if broken.any() else ""


def _flaw_of_shortage(objective: ScaledObjective, result: Result, x: Floats) -> str:
    if objective.max_shortage == math.inf:
        return ""
    assert result.dispatch, "An algorithm that takes the limit gives its dispatch."
    read = partial(_weighted_shortage, objective.scenarios.probabilities, x)
    shortage, demand = np.sum(result.dispatch(objective.scenarios, read), axis=0)
    is_within = shortage <= objective.max_shortage * (1 + _ROW_TOLERANCE) + _ROW_NOISE * abs(demand)
    return "" if is_within else f"The plan's expected shortage is {shortage:.10g}, which is above its limit."


def _weighted_shortage(probabilities: Floats, x: Floats, chunk: Chunk) -> list[Floats | float]:
    """And the demand that could be shed."""
    outputs, weights = chunk.batch.block.outputs, chunk.batch.weight * probabilities[chunk.scenarios]
    names = SHORTAGE, SHEDDABLE_DEMAND
    return [
        weights @ outputs[name].value(x, chunk.answers, chunk.features) if name in outputs else 0.0 for name in names
    ]


def _operated(dispatch: Dispatch, scenarios: Scenarios, x: Floats) -> tuple[Floats, str]:
    """The cost of operation in each scenario, unless one of them shows a flaw."""
    costs = np.zeros(len(scenarios))
    for rows, of_block, breach in dispatch(scenarios, partial(_checked_chunk, x)):
        if breach:
            return costs, _breach(breach[0], scenarios.labels[breach[1]])
        costs[rows] += of_block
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

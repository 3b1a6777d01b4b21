"""What a fixed plan costs, and fails to serve, in each scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgeplan.algorithms.conflict import listed
from hedgeplan.algorithms.interior.evaluator import evaluator_for
from hedgeplan.analysis.brittle_limits import SHED_TO_KEEP, shed_for_limits
from hedgeplan.analysis.summary import EXCEEDED
from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import NoOptimumError
from hedgeplan.methods.tested import as_tested
from hedgeplan.problem.demand import HOURS_SHORT, UNSERVED_ENERGY, indexed
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.slacks import EXCESS
from hedgeplan.problem.two_stage import NOISE, SHEDDABLE_DEMAND, SHORT_ABOVE, SHORTAGE, TwoStageProblem
from hedgeplan.progress import log, tracked
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.solving.tie_break import with_tie_break
from hedgeplan.uncertainty.scenarios import Scenarios

_EXCEEDS_ABOVE = 1e-5
_SCENARIOS_AT_ONCE = 2048


def simulate(
    problem: TwoStageProblem, x: Floats, scenarios: Scenarios, *, enforce_cap: bool = True, eases_limits: bool = False
) -> pd.DataFrame:
    """A row per scenario, in their order. `eases_limits` adds what is shed for each yearly limit, by further solves."""
    read = partial(_read_in_full, eases_limits=eases_limits)
    table, cause = _tested(as_tested(problem, enforce_cap=enforce_cap), x, scenarios, read)
    if cause:
        count = f"{(~table.feasible).sum():,} of {len(table):,}"
        log.warning("The plan cannot be operated in %s scenarios. %s", count, cause)
    return table.assign(probability=scenarios.probabilities)


def operate(problem: TwoStageProblem, x: Floats, scenarios: Scenarios) -> pd.DataFrame:
    """A scenario with no feasible operation has `feasible` false, and no operation cost or indicators.

    This is for costs alone, so its hours short are the solver's own.
    """
    return _tested(problem, x, scenarios, _Operated.of)[0]


def _tested(problem: TwoStageProblem, x: Floats, scenarios: Scenarios, read: "_Read") -> tuple[pd.DataFrame, str]:
    """With what the plan breaks in the first scenario that it cannot serve."""
    scaled = scale(problem)
    evaluator, plan = evaluator_for(scaled.problem), (x / scaled.plan_unit, rounding_of(x) / scaled.plan_unit)
    parts = (_operate(evaluator, *plan, chunk, read) for chunk in scenarios.chunks(_SCENARIOS_AT_ONCE))
    tables, causes = zip(*tracked(parts, len(scenarios), "scenarios", lambda part: len(part[0])), strict=True)
    return pd.concat(tables, ignore_index=True), next(filter(None, causes), "")


def units(problem: TwoStageProblem) -> dict[str, str]:
    costs = ["investment_cost", "committed_cost", "operation_cost", "penalty_cost"]
    return {
        **dict.fromkeys(costs, problem.units.get("cost", "")),
        SHORTAGE: problem.units.get("shortage", ""),
        **indicator_units(problem),
        **{indexed(HOURS_SHORT, region): "h" for region in problem.regions},
        **{indexed(UNSERVED_ENERGY, region): "MWh" for region in problem.regions},
        **{indexed(SHED_TO_KEEP, limit): "MWh" for limit in problem.limits},
        **{indexed(EXCESS, limit): unit for limit, unit in problem.limits.items()},
    }


def indicator_units(problem: TwoStageProblem) -> dict[str, str]:
    excesses = {f"{i.name}_excess": i.unit for i in problem.indicators if i.limit is not None}
    return {indicator.name: indicator.unit for indicator in problem.indicators} | excesses


@dataclass(frozen=True, eq=False)
class _Operated:
    """What is reported of one block in some scenarios, times its weight."""

    rows: Ints
    cost: Floats
    penalty: Floats
    outputs: dict[str, Floats]
    conflicts: dict[int, str]

    @classmethod
    def of(cls, x: Floats, chunk: Chunk) -> "_Operated":
        batch, block, at, y = chunk.batch, chunk.batch.block, chunk.features, chunk.answers
        shed = np.flatnonzero(block.shortage_columns)
        y[shed] = np.where(np.abs(y[shed]) < NOISE, 0.0, y[shed])  # Rounding is no shortage.
        return cls(
            chunk.scenarios,
            batch.weight * chunk.costs,
            batch.weight * (block.cost[shed] @ at * y[shed]).sum(axis=0),
            {name: batch.weight * output.value(x, y, at) for name, output in block.outputs.items()},
            {int(batch.members[k]): listed(violation.conflict) for k, violation in chunk.violations.items()},
        )


_Read: TypeAlias = Callable[[Floats, Chunk], _Operated]


def _read_in_full(x: Floats, chunk: Chunk, *, eases_limits: bool) -> _Operated:
    operated, block = with_tie_break(x, partial(_Operated.of, x))(chunk), chunk.batch.block
    if block.demand and block.units is not None:
        operated.outputs.update(block.demand.by_region(chunk.answers, block.units[len(block.rows) :]))
        operated.outputs.update(shed_for_limits(x, chunk) if eases_limits else {})
    return operated


def _operate(
    evaluator: Evaluator, x: Floats, rounding: Floats, scenarios: Scenarios, read: _Read
) -> tuple[pd.DataFrame, str]:
    problem, money, cause = evaluator.problem, evaluator.problem.cost_unit, ""
    features = problem.features_of(scenarios)
    names = [SHORTAGE, SHEDDABLE_DEMAND, *(indicator.name for indicator in problem.indicators)]
    cost, penalty = np.zeros((2, len(scenarios)))
    parts = evaluator.operations(scenarios, x, partial(read, x), rounding)
    details = [indexed(kind, region) for kind in (HOURS_SHORT, UNSERVED_ENERGY) for region in problem.regions]
    details += [indexed(kind, limit) for limit in problem.limits for kind in (SHED_TO_KEEP, EXCESS)]
    details = [name for name in details if any(name in part.outputs for part in parts)]
    outputs = {name: np.zeros(len(scenarios)) for name in (*names, *details)}
    for part in parts:
        if np.isneginf(part.cost).any():
            label = scenarios.labels[part.rows[np.isneginf(part.cost).argmax()]]
            raise NoOptimumError("unbounded", f"The cost of operation has no lower limit in scenario {label}.")
        for row, conflict in part.conflicts.items():
            cause = cause or f"In scenario {scenarios.labels[row]} it breaks {conflict}."
        cost[part.rows] += money * part.cost
        penalty[part.rows] += money * part.penalty
        for name in outputs.keys() & part.outputs.keys():
            outputs[name][part.rows] += part.outputs[name]

    feasible = np.isfinite(cost)
    known = np.where(feasible, 1.0, np.nan)
    shortage, demand = known * outputs[SHORTAGE].clip(0), outputs[SHEDDABLE_DEMAND]
    table = {
        "scenario": scenarios.labels,
        **scenarios.chosen(problem.uncertainty),
        "investment_cost": money * problem.first_stage.cost_of(x, features),
        "committed_cost": money * (problem.first_stage.committed_cost @ features)[0],
        "operation_cost": known * (cost - penalty),
        SHORTAGE: shortage,
    }
    for indicator in problem.indicators:
        table[indicator.name] = value = known * outputs[indicator.name]
        if indicator.limit is not None:
            table[f"{indicator.name}_excess"] = np.maximum(value - indicator.limit, 0.0)
            table[indicator.name + EXCEEDED] = value > indicator.limit + _EXCEEDS_ABOVE * (abs(indicator.limit) or 1.0)
    table |= {
        "penalty_cost": known * penalty,
        "shortage_share": shortage / np.where(demand > 0, demand, 1.0),
        "short": (shortage > SHORT_ABOVE * demand) | ~feasible,
        "feasible": feasible,
        **{name: known * outputs[name] for name in details},
    }
    return pd.DataFrame(table), cause

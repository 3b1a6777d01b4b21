"""The plan of least worst regret across distributions.

min over x of   max over d of   c'x + E_d Q(x) - (the optimum under d)
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import Objective, expectation
from hedgeplan.algorithms.result import Result, WarmStart
from hedgeplan.deadline import share_of_time
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.stochastic import start_near
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.risk.groups import WorstMeanRegret
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.scenarios import Scenarios

_REGRET_PRECISION = 1e-9


def least_regret_across(tables: Mapping[str, Scenarios], inputs: Inputs, options: SolveOptions) -> Planned:
    """A regret is no more precise than the optima that it is measured from."""
    problem, optima = inputs.problem, list[Result]()
    for (name, table), near in zip_longest(tables.items(), inputs.near):
        log.info("the optimum under %s", name)
        with share_of_time(1 / (1 + len(tables) - len(optima))):
            optima.append(solve(alone := expectation(inputs.unfixed or problem, table), options, start_near(near)))
        if optima[-1].x is None:
            detail = f"Regret needs the optimum under {name}. {optima[-1].detail}".strip()
            return Planned.of(alone, replace(optima[-1], detail=detail))
    least = np.array([optimum.objective for optimum in optima])
    owners = np.repeat(np.arange(len(tables)), [len(table) for table in tables.values()])
    risk = WorstMeanRegret(owners, np.concatenate([table.probabilities for table in tables.values()]), least)
    doubt = max((o.objective - o.lower_bound for o in optima if o.status is Status.OPTIMAL), default=0.0)
    resolution = max(doubt, _REGRET_PRECISION * float(np.abs(least).max()))
    objective = Objective(problem, _pooled(problem, tables), risk, resolution=resolution)
    log.info("across all %d distributions", len(tables))
    # A cut on a scenario holds in the pool too. The start is the mean of the plans, which hedges a little already.
    pools = [optimum.warm_start.cuts for optimum in optima if optimum.warm_start.cuts]
    cuts = CutPool.joined(pools) if len(pools) == len(optima) else None
    result = solve(objective, options, WarmStart(np.mean([optimum.plan() for optimum in optima], axis=0), cuts))
    status = next((found.status for found in (result, *optima) if found.status is not Status.OPTIMAL), Status.OPTIMAL)
    return Planned(replace(result, status=status), objective, result, lambda: _details(problem, tables, risk, result))


def _pooled(problem: TwoStageProblem, tables: Mapping[str, Scenarios]) -> Scenarios:
    """The label of a listed scenario names its blocks, so it stays."""
    parameters, is_listed = problem.uncertainty.in_plans, problem.recourse.is_listed
    return Scenarios(
        tuple(p.name for p in parameters),
        np.vstack([table.table(parameters) for table in tables.values()]),
        tuple(label if is_listed else f"{name} {label}" for name, table in tables.items() for label in table.labels),
        np.concatenate([table.probabilities for table in tables.values()]) / len(tables),
    )


def _details(
    problem: TwoStageProblem, tables: Mapping[str, Scenarios], risk: WorstMeanRegret, result: Result
) -> dict[str, Any]:
    if result.x is None or result.costs is None:
        return {}
    investment = problem.first_stage.cost_of(result.x, problem.nominal_features[:, None])
    regrets = dict(zip(tables, risk.regrets(investment + result.costs).tolist(), strict=True))
    unit = problem.units.get("cost", "")
    shown = {name: float(f"{max(regret, 0):.4g}") for name, regret in regrets.items()}
    each = ", ".join(f"{regret:,.15g} {unit}".strip() + f" under {name}" for name, regret in shown.items())
    return {
        "regrets": regrets,
        "optima": dict(zip(tables, risk.optima.tolist(), strict=True)),
        "findings": [f"On its own scenarios it costs more than the best plan for each distribution by {each}."],
    }

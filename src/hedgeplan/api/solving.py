"""One plan by one method."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.gap.ladder import plan_purpose
from hedgeplan.analysis.ranges import Ranges, candidates_of, near_optimal_ranges
from hedgeplan.api.loading import Model, ScenarioSource, Table, opened, sampler_of
from hedgeplan.api.methods import objective_of
from hedgeplan.config import Config
from hedgeplan.config.risk import STRATEGY_SAMPLES
from hedgeplan.decomposition.designs import design_table, solve_alone
from hedgeplan.decomposition.objective import Objective
from hedgeplan.errors import InputError, NoOptimumError, suggestion
from hedgeplan.lp.highs import Status
from hedgeplan.lp.options import SolveOptions
from hedgeplan.problem.plan import named
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.store.saved_cuts import saving_cuts
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.uncertainty.support import MOST_OF_A_REFERENCE

_ON_SCENARIOS = ("scenarios", "samples", "distribution")
METHODS = {
    "deterministic": (),
    "wait-and-see": _ON_SCENARIOS,
    "expected": _ON_SCENARIOS,
    "wasserstein": (*_ON_SCENARIOS, "radius"),
    "cvar": _ON_SCENARIOS,
    "min-max": _ON_SCENARIOS,
    "regret": _ON_SCENARIOS,
    "optimistic": (*_ON_SCENARIOS, "radius"),
    "robust": (),
    "worst-case": (),
}
"""Each with the arguments that it reads."""


@dataclass(frozen=True)
class Solution:
    """How a solve ended. Costs are the model's full values, and infinite where none is known."""

    status: str
    """`optimal`, `infeasible`, `unbounded`, `time_limit`, `iteration_limit` or `precision_limit`."""
    objective: float
    lower_bound: float
    plan: dict[str, float]
    """Empty if there is none, and for `wait-and-see`."""
    iterations: int
    seconds: float
    details: dict[str, Any] = field(default_factory=dict)
    """What only some methods give, such as `smallest_radius` or `objectives`."""
    designs: pd.DataFrame | None = field(default=None, compare=False)
    """For `wait-and-see`: each scenario's own plan and cost."""


def solve(
    model: Model,
    method: str | None = None,
    *,
    scenarios: Table | None = None,
    samples: int | None = None,
    distribution: str | None = None,
    radius: float | str | None = None,
    resume: str | Path | None = None,
    config: Config | None = None,
) -> Solution:
    """One plan by one method. Without `scenarios`, the model's own are used, or `samples` are drawn.

    A long solve saves its cuts in the folder `resume`, and goes on from those that it finds there.
    """
    source = ScenarioSource(*opened(model, config), scenarios, samples, distribution)
    problem, config, method = source.problem, source.config, _checked(method, source, radius)
    options, started = SolveOptions(**config.solver.model_dump()), time.monotonic()
    if method == "wait-and-see":
        table = source.get(
            problem.uncertainty.parameters, config.designs.samples, "designs", config.designs.distribution
        )
        return _wait_and_see(problem, design_table(problem, table, options), table, time.monotonic() - started)
    try:
        objective = _objective(source, method, radius)
    except NoOptimumError as error:
        bound = np.inf if error.status == Status.INFEASIBLE else -np.inf
        return Solution(str(error.status), bound, bound, {}, 0, time.monotonic() - started, {"message": str(error)})
    with saving_cuts(Path(resume), config.save_every) if resume else nullcontext() as saved:
        result = objective.solve(replace(options, checkpoints=saved))
    plan = {} if result.x is None else named(problem.first_stage, result.x)
    facts: dict[str, Any] = result.facts() | {"seconds": time.monotonic() - started}
    details = objective.details(result) | ({"message": result.detail} if result.detail else {})
    details |= {"sampled_scenarios": sum(source.drawn)} if source.drawn else {}
    return Solution(plan=plan, details=details, **facts)


def ranges(
    model: Model,
    method: str | None = None,
    *,
    scenarios: Table | None = None,
    samples: int | None = None,
    distribution: str | None = None,
    radius: float | str | None = None,
    config: Config | None = None,
) -> Ranges:
    """How far each candidate can move among plans within `ranges.epsilon` of the optimum that `solve` finds."""
    source = ScenarioSource(*opened(model, config), scenarios, samples, distribution)
    config, method = source.config, _checked(method, source, radius)
    if method == "wait-and-see":
        raise InputError("The method wait-and-see makes no single plan, so it has no ranges. Choose another.")
    candidates = candidates_of(source.problem, config.ranges.candidates, "ranges.candidates")
    return near_optimal_ranges(
        _objective(source, method, radius),
        Epsilon.parse(config.ranges.epsilon),
        candidates,
        SolveOptions(**config.solver.model_dump()),
        investment_cost=config.ranges.investment_cost,
        exact=config.ranges.exact,
    )


def default_method(problem: TwoStageProblem) -> str:
    uncertainty = problem.uncertainty
    own = uncertainty.distributions.get(uncertainty.defaults[0])
    return "expected" if own and own.tables else "deterministic"


def _checked(method: str | None, source: ScenarioSource, radius: float | str | None) -> str:
    method = method or default_method(source.problem)
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggestion(method, METHODS)}")
    given = {
        "scenarios": source.table,
        "samples": source.samples,
        "distribution": source.distribution,
        "radius": radius,
    }
    if unused := [name for name, value in given.items() if value is not None and name not in METHODS[method]]:
        users = [other for other, reads in METHODS.items() if unused[0] in reads]
        raise InputError(f"The method {method} takes no {unused[0]}. Leave that out, or use {' or '.join(users)}.")
    return method


def _objective(source: ScenarioSource, method: str, radius: float | str | None) -> Objective:
    """Where the user gives no scenarios, they are those that the workflow would use."""
    problem, config = source.problem, source.config
    parameters, dro, tables, guard = problem.uncertainty.second_stage, config.dro, [], None
    try:
        parsed = None if radius is None else Radius.parse(radius)
    except ValueError as error:
        raise InputError(f"radius: {error}.") from None
    if method == "expected":
        count = config.stochastic.ladder[0].samples
        tables = [source.get(parameters, count, plan_purpose(1), (*config.stochastic.distributions, "")[0])]
    elif method == "wasserstein":
        tables = [source.get(parameters, dro.samples, "reference", (*dro.references, "")[0], MOST_OF_A_REFERENCE)]
        # Unlike the workflow, a single solve is the paper's problem unless more is asked for.
        if dro.feasible_for == "sample" and "feasible_for" in dro.model_fields_set:
            sampler = sampler_of(problem, config)
            guard = sampler.cover(dro.feasibility_distribution, parameters, dro.feasibility_samples, "feasibility")
    elif method == "optimistic" and config.optimistic.references:
        if source.table is not None or source.distribution is not None:
            raise InputError(
                "optimistic.references names the distributions. Give no scenarios or distribution with it."
            )
        tables = [source.get(parameters, STRATEGY_SAMPLES, "strategies", name) for name in config.optimistic.references]
    elif METHODS[method]:
        tables = [source.get(parameters, STRATEGY_SAMPLES, "strategies")]
    return objective_of(problem, config, method, tables, parsed, also_feasible=guard)


def _wait_and_see(problem: TwoStageProblem, designs: pd.DataFrame, scenarios: Scenarios, seconds: float) -> Solution:
    gravest = [Status.INFEASIBLE, Status.UNBOUNDED, Status.PRECISION_LIMIT, Status.TIME_LIMIT, Status.OPTIMAL]
    status = str(min(designs.status, key=gravest.index))
    details: dict[str, Any] = {"objectives": designs.objective.tolist()}
    if status != Status.OPTIMAL:
        failed = scenarios.alone(int(np.argmax(designs.status == status)))
        why = solve_alone(problem, failed, SolveOptions()).detail
        details["message"] = f"Scenario {failed.labels[0]} ended as {status}. {why}".strip()
    bounds = designs[["objective", "lower_bound"]].to_numpy()
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        objective = lower_bound = np.inf if status == Status.INFEASIBLE else -np.inf
    else:
        likely = scenarios.probabilities > 0
        objective, lower_bound = (scenarios.probabilities[likely] @ bounds[likely]).tolist()
    return Solution(status, objective, lower_bound, {}, len(designs), seconds, details, designs)

"""From the name of a method and its settings to what it minimises. Commands and workflow both come here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hedgeplan.config import Config
from hedgeplan.decomposition.cuts import HeadStart
from hedgeplan.decomposition.objective import Objective
from hedgeplan.decomposition.on_scenarios import Decomposed, expectation
from hedgeplan.decomposition.single_program import deterministic
from hedgeplan.errors import InputError
from hedgeplan.methods import dro, robust, stochastic
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.cvar import ConditionalValueAtRisk
from hedgeplan.risk.worst_case import WorstCost
from hedgeplan.store.scenario_weights import read_references, read_transport_costs
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios


def objective_of(
    problem: TwoStageProblem,
    config: Config,
    method: str,
    tables: Sequence[Scenarios] = (),
    radius: Radius | None = None,
    *,
    also_feasible: Scenarios | None = None,
    head_start: HeadStart | None = None,
) -> Objective:
    """`tables` holds the method's scenarios: one table, or one for each of `optimistic.references`."""
    match method, radius:
        case "deterministic", _:
            return deterministic(problem)
        case "worst-case", _:
            return robust.worst_case(problem)
        case "robust", _:
            return robust.robust(problem, config.robust.budget)
        case "expected", _:
            return expectation(problem, tables[0])
        case "cvar", _:
            tail = ConditionalValueAtRisk(tables[0].probabilities, config.cvar.level, config.cvar.weight)
            return stochastic.under(tail, problem, tables[0])
        case "min-max", _:
            return stochastic.under(WorstCost(), problem, tables[0])
        case "regret", _:
            return stochastic.regret(problem, tables[0])
        case "wasserstein", Radius():
            return _wasserstein(problem, config, tables[0], radius, also_feasible, head_start)
        case "optimistic", Radius():
            return _optimistic(problem, config, tables, radius)
    raise InputError(f"The method {method} needs --radius: a number, min, max, or a share like 25%.")


def _wasserstein(
    problem: TwoStageProblem,
    config: Config,
    reference: Scenarios,
    radius: Radius,
    also_feasible: Scenarios | None,
    head_start: HeadStart | None,
) -> Decomposed:
    settings, uncertainty = config.dro, problem.uncertainty
    named = uncertainty.select(settings.parameters or (), "dro.parameters")
    if settings.support == "grid" and not named:
        raise InputError("dro.support: a grid needs its parameters. Give --parameters A,B, or set dro.parameters.")
    if settings.support != "scenarios" and named:
        risk = dro.ball(named, reference, settings.metric, radius)
        return dro.Grid(problem, named, also_feasible).objective(risk, head_start)
    distance = dro.scenario_distances(reference, named or uncertainty.second_stage, settings.metric)
    return replace(dro.on_scenarios(problem, reference, distance, radius), also_feasible=also_feasible)


def _optimistic(problem: TwoStageProblem, config: Config, tables: Sequence[Scenarios], radius: Radius) -> Decomposed:
    settings, parameters = config.optimistic, problem.uncertainty.second_stage
    scenarios, weights = tables[0], {"own weights": tables[0].probabilities}
    if settings.references:
        owner = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        named = list(zip(settings.references, tables, strict=True))
        own = np.concatenate([table.probabilities for table in tables])
        labels = tuple(f"{name} {label}" for name, table in named for label in table.labels)
        values = np.vstack([table.table(parameters) for table in tables])
        if len(tables) > 1:
            scenarios = Scenarios(tuple(p.name for p in parameters), values, labels, own / len(tables))
        weights = {name: own * (owner == k) for k, name in enumerate(settings.references)}
    elif settings.reference_table:
        weights = read_references(settings.reference_table, scenarios)
    elif settings.perturbations:
        rng = random_stream(config.seed, "perturbations")
        drawn = dro.perturbed(scenarios.probabilities, settings.perturbations, settings.spread, rng)
        weights = {f"perturbation {k + 1}": row for k, row in enumerate(drawn)}

    costs = settings.reference_costs or (0.0,) * len(weights)
    if len(costs) != len(weights):
        raise InputError(
            f"optimistic.reference_costs: there are {len(costs)} costs for {len(weights)} references. Give one each."
        )
    references = [dro.Reference(name, p, cost) for (name, p), cost in zip(weights.items(), costs, strict=True)]
    if settings.transport_table:
        return dro.on_scenarios(
            problem, scenarios, read_transport_costs(settings.transport_table, scenarios), radius, references
        )
    distance = dro.scenario_distances(scenarios, parameters, settings.metric)
    return dro.on_scenarios(problem, scenarios, distance, radius, references)

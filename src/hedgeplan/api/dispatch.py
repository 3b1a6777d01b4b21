"""A plan's operation in each scenario, as solved PyPSA networks."""

from collections.abc import Iterator

from hedgeplan.analysis.dispatch import Operation, operations
from hedgeplan.api.inputs import Model, ScenarioSource, Table, check_given, opened
from hedgeplan.api.plans import AnyPlan, rule_of
from hedgeplan.arrays import Floats
from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.solved import SolvedNetworks
from hedgeplan.models.pypsa.source import Networks
from hedgeplan.problem.rules import plan_in
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.uncertainty.scenarios import Scenarios

MOST_NETWORKS = 1000


def dispatch(
    model: Model,
    plan: AnyPlan,
    scenarios: Table | None = None,
    *,
    samples: int | None = None,
    distribution: str | None = None,
    config: Config | None = None,
) -> dict[str | int, Network]:
    """The scenarios of `simulate`, each as a solved `pypsa.Network`, by their labels."""
    check_given(samples, plan, scenarios)
    source = ScenarioSource(*opened(model, config), scenarios, samples, distribution)
    problem, tested = source.problem, source.for_a_test()[0]
    networks, enforce_cap = networks_to_dispatch(problem, len(tested)), source.config.simulation.enforce_cap
    whole, x = rule_of(problem, plan)
    return {found.label: n for found, n in solved_networks(whole, networks, x, tested, enforce_cap=enforce_cap)}


def networks_to_dispatch(problem: TwoStageProblem, count: int) -> Networks:
    if "networks" not in problem.settings:
        raise InputError("A dispatch is given as PyPSA networks, and this model is none. Use simulate without it.")
    if count > MOST_NETWORKS:
        raise InputError(f"A dispatch of {count:,} networks is above the limit of {MOST_NETWORKS:,}. Ask for fewer.")
    networks: Networks = problem.settings["networks"]
    return networks


def solved_networks(
    problem: TwoStageProblem, networks: Networks, x: Floats, scenarios: Scenarios, *, enforce_cap: bool
) -> Iterator[tuple[Operation, Network]]:
    """One at a time, with the operation that it holds."""
    solved, uncertainty = SolvedNetworks(networks), problem.uncertainty
    missing = len(scenarios)
    for found in operations(problem, x, scenarios, enforce_cap=enforce_cap):
        parameters = dict(zip(uncertainty.names, found.scenario.table(uncertainty.parameters)[0], strict=True))
        missing, plan = missing - 1, plan_in(problem, x, found.scenario)
        yield found, solved.of(parameters, plan, found.values, found.duals, found.cost)
    if missing:
        log.warning("%d of the scenarios get no network, since the plan cannot be operated in them.", missing)

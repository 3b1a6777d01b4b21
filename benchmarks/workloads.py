"""Each side of each benchmark, on the Swiss case with the settings of `config/paper.yaml`."""

from collections.abc import Callable
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

import hedgeplan
from benchmarks.baselines import algorithm_one, lshaped, peer
from benchmarks.baselines.extensive import solve_extensive
from benchmarks.baselines.plain_loop import PlainLoop
from benchmarks.timing import Report
from hedgeplan.algorithms.result import Result
from hedgeplan.analysis.simulation import simulate
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods import dro
from hedgeplan.methods.continuous import ContinuousBall
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.plan import named
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.wasserstein import Wasserstein
from hedgeplan.solving.designs import design_table
from hedgeplan.store.plans import read_plan
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import Sampler
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.uncertainty.support import grid_support

Timed = Callable[[], Any]

ROOT = Path(__file__).parents[1]
PAPER = hedgeplan.load_config(ROOT / "config/paper.yaml")
STOPPING = SolveOptions(gap=PAPER.solver.gap)
ONE_RADIUS = ("uniform", "0.108")
"""The slowest of the paper's twelve."""
MORE_PARAMETERS = ("efficiency.COAL_IGCC", "efficiency.DHN_COGEN_GAS", "price.LFO")


@cache
def swiss() -> TwoStageProblem:
    return hedgeplan.load(ROOT / "config/cases/switzerland", config=PAPER)


def sample(count: int, which: str, distribution: str = "uniform", purpose: str = "benchmark") -> Scenarios:
    uncertainty = swiss().uncertainty
    return Sampler(uncertainty, PAPER.seed).draw(distribution, getattr(uncertainty, which), count, purpose)


def plan() -> Floats:
    """It serves every scenario of the ranges, so the peer, which knows no shortage, can run it too."""
    x = read_plan(ROOT / "tests/data/swiss/plan.csv", swiss())
    heating = [
        name.startswith(("capacity.DEC_", "capacity.DHN", "capacity.IND_")) for name in swiss().first_stage.names
    ]
    return np.where(heating, 1.1 * x, x)


def rows(scenarios: Scenarios) -> list[dict[str, float]]:
    return [dict(zip(scenarios.names, values, strict=True)) for values in scenarios.values.tolist()]


def bounds(result: Result) -> tuple[float, float]:
    return result.lower_bound, result.objective


def simulation(count: int, _: Report) -> Timed:
    problem, x, scenarios = swiss(), plan(), sample(count, "parameters")
    return lambda: simulate(problem, x, scenarios).eval("investment_cost + operation_cost + penalty_cost").to_numpy()


def simulation_by_plain_loop(count: int, _: Report) -> Timed:
    problem, x, scenarios = swiss().in_operation(), plan(), sample(count, "parameters")

    def run() -> Floats:
        loop = PlainLoop(problem, scenarios)
        operation = [loop.solve(x, k) for k in range(count)]
        return problem.first_stage.cost_of(x, problem.features_of(scenarios)) + operation

    return run


def simulation_by_peer(count: int, _: Report) -> Timed:
    build, fixed = peer.builder(), named(swiss().first_stage, plan())
    cases = [peer.data_for(row) for row in rows(sample(count, "parameters"))]
    return lambda: np.array([peer.solve(peer.fix_plan(build(figures), fixed), 1e-9) for figures in cases])


def designs(count: int, _: Report) -> Timed:
    problem, scenarios = swiss(), sample(count, "screened")
    return lambda: design_table(problem, scenarios, STOPPING).objective.to_numpy()


def designs_by_peer(count: int, _: Report) -> Timed:
    build, cases = peer.builder(), [peer.data_for(row) for row in rows(sample(count, "screened"))]
    return lambda: np.array([peer.solve(peer.relax_small_units(build(figures)), STOPPING.gap) for figures in cases])


def stochastic(count: int, _: Report) -> Timed:
    problem, scenarios = swiss(), sample(count, "second_stage")
    return lambda: bounds(solve_expected(problem, scenarios, STOPPING))


def stochastic_by_extensive_form(count: int, _: Report) -> Timed:
    problem, scenarios = swiss(), sample(count, "second_stage")
    return lambda: attrgetter("bound", "objective")(solve_extensive(problem, scenarios, STOPPING))


def stochastic_by_mpi_sppy(count: int, report: Report) -> Timed:
    problem, scenarios = swiss(), sample(count, "second_stage")
    return lambda: (lshaped.solve(problem, scenarios, 1e-6, lambda bound: report((bound, np.inf))), np.inf)


def dro_plan_on_all_prices(count: int, radius: str, _: Report) -> Timed:
    """On the sample of `stochastic`. Finding the worst case is part of the time."""
    problem, scenarios = swiss(), sample(count, "second_stage")

    def run() -> tuple[float, float]:
        ball = ContinuousBall(problem, scenarios, (), "range", Radius.parse(radius))
        (planned := ball.plan(STOPPING)).details()
        return bounds(planned.result)

    return run


def dro_plans(_: Report) -> Timed:
    """All twelve, with the cuts that they share."""
    grid = dro.Grid(swiss(), _dro_parameters())

    def run() -> dict[tuple[str, str], tuple[float, float]]:
        start = grid.shared_cuts(STOPPING)
        keys = [(reference, radius) for reference in PAPER.dro.references for radius in PAPER.dro.radii]
        return {key: bounds(grid.plan(_ball(_dro_parameters(), *key), STOPPING, start).result) for key in keys}

    return run


def dro_plan_by_algorithm_one(report: Report) -> Timed:
    parameters = _dro_parameters()

    def run() -> tuple[float, float]:
        for pair in algorithm_one.bounds(
            swiss(), grid_support(parameters), _ball(parameters, *ONE_RADIUS), STOPPING.gap
        ):
            report(pair)
        return pair

    return run


def dro_plan_on_eight_parameters(_: Report) -> Timed:
    parameters = _dro_parameters(*MORE_PARAMETERS)
    grid = dro.Grid(swiss(), parameters)
    return lambda: bounds(grid.plan(_ball(parameters, "uniform", "10%"), SolveOptions(gap=1e-3)).result)


def _dro_parameters(*more: str) -> tuple[Parameter, ...]:
    return swiss().uncertainty.select([*(PAPER.dro.parameters or ()), *more], "dro.parameters")


def _ball(parameters: tuple[Parameter, ...], reference: str, radius: str) -> Wasserstein:
    centre = sample(PAPER.dro.samples, "second_stage", reference, "reference")
    return dro.ball(parameters, centre, PAPER.dro.metric, Radius.parse(radius))

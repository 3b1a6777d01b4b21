"""Each attitude to risk against an extensive form of its own, and the identities between them."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT, command, json_of
from hypothesis import given
from hypothesis import strategies as st
from random_problems import NAMES, RandomProblem, compiled, model_with

import hedgeplan
from hedgeplan.risk.total_variation import UnitTransport
from hedgeplan.risk.wasserstein import Transport
from hedgeplan.uncertainty.parameters import Parameter

GAP = 1e-7
FARMER = ROOT / "examples/farmer.py"


@pytest.fixture(params=range(6))
def random(request):
    return RandomProblem(100 + request.param, integers=request.param % 2 == 1, complete_recourse=request.param % 3 == 2)


def solved(random, method, radius=None, **settings):
    table = pd.DataFrame(random.scenarios.values, columns=NAMES).assign(probability=random.scenarios.probabilities)
    config = hedgeplan.load_config(settings={"solver.gap": GAP, "dro.feasible_for": "support", **settings})
    solution = hedgeplan.solve(random.compiled, method, scenarios=table, radius=radius, config=config)
    assert solution.status == "optimal"
    assert solution.lower_bound <= solution.objective
    return solution


def near(value):
    return pytest.approx(value, rel=5 * GAP, abs=1e-5)


def unit_costs(random):
    return 1 - np.eye(len(random.scenarios))


def range_distances(random):
    return np.abs(random.scenarios.values[:, None] - random.scenarios.values).sum(axis=2)


def references(random, tmp_path, count=3):
    weights = np.random.default_rng(random.seed).dirichlet(np.ones(len(random.scenarios)), count)
    pd.DataFrame(weights.T).add_prefix("view ").rename_axis("scenario").to_csv(tmp_path / "views.csv")
    return weights, {"optimistic.reference_table": str(tmp_path / "views.csv")}


@pytest.mark.parametrize(("level", "weight"), [(0.7, 1.0), (0.9, 0.4)])
def test_cvar(random, level, weight):
    settings = {"cvar.level": level, "cvar.weight": weight}
    assert solved(random, "cvar", **settings).objective == near(random.optimum(tail=(level, weight)))


def test_min_max(random):
    assert solved(random, "min-max").objective == near(random.optimum(baselines=np.zeros(len(random.scenarios))))


def test_regret(random):
    optima = [random.optimum(random.scenarios.take([k]), weights=[1.0]) for k in range(len(random.scenarios))]
    assert solved(random, "regret").objective == near(random.optimum(baselines=optima))


@pytest.mark.parametrize(("metric", "distance"), [("range", range_distances), ("total-variation", unit_costs)])
def test_a_ball_on_the_scenarios(random, metric, distance):
    ball = Transport(distance(random), random.scenarios.probabilities).ball(0.2)
    assert solved(random, "wasserstein", 0.2, **{"dro.metric": metric}).objective == near(random.optimum(ball=ball))


@pytest.mark.parametrize("kind", ["total variation", "own costs"])
def test_no_centre_in_the_hull_beats_the_optimistic_plan(random, kind, tmp_path):
    weights, settings = references(random, tmp_path)
    costs, distance = np.array([0.0, 0.8, 0.3]), unit_costs(random)
    if kind == "own costs":
        distance = distance * np.random.default_rng(0).uniform(0.2, 2, distance.shape)
        pd.DataFrame(distance).rename_axis("scenario").to_csv(tmp_path / "moves.csv")
        settings["optimistic.transport_table"] = str(tmp_path / "moves.csv")
    solution = solved(random, "optimistic", 0.1, **settings, **{"optimistic.reference_costs": costs.tolist()})

    steps = 6
    mixes = np.array([m for m in itertools.product(range(steps + 1), repeat=3) if sum(m) == steps]) / steps
    grid = [random.optimum(ball=Transport(distance, mix @ weights).ball(0.1)) + mix @ costs for mix in mixes]
    assert solution.objective == near(min(grid))
    best = int(solution.details["reference"][-1])
    assert list(solution.details["centre"].values()) == pytest.approx(weights[best])
    worst = np.array([solution.details["weights"].get(str(k), 0.0) for k in range(len(distance))])
    assert worst.sum() == pytest.approx(1)
    assert random.optimum(weights=worst) + costs[best] <= solution.objective + 1e-5
    assert np.abs(worst - weights[best]).sum() / 2 <= 0.1 / distance[distance > 0].min() + 1e-9


def test_the_identities(random, tmp_path):
    mean, worst = solved(random, "expected").objective, solved(random, "min-max").objective
    assert solved(random, "cvar", **{"cvar.level": 0}).objective == near(mean)
    assert solved(random, "cvar", **{"cvar.weight": 0}).objective == near(mean)
    for method, settings in [("wasserstein", {}), ("optimistic", {}), ("optimistic", references(random, tmp_path)[1])]:
        costs = [solved(random, method, radius, **settings).objective for radius in (0, "5%", "30%", "max", 50)]
        assert costs[-2:] == near([worst, worst])
        assert (np.diff(costs) >= -5 * GAP * abs(worst)).all()
        assert settings or costs[0] == near(mean)


def test_pooled_distributions_are_one_reference_each():
    problem, settings = RandomProblem(3, complete_recourse=True).compiled, {"solver.gap": GAP}
    pooled = hedgeplan.load_config(settings=settings | {"optimistic.references": "uniform,triangular"})
    alone = [
        hedgeplan.solve(
            problem, "optimistic", samples=9, distribution=name, radius=0, config=hedgeplan.load_config(None, settings)
        ).objective
        for name in ("uniform", "triangular")
    ]
    solution = hedgeplan.solve(problem, "optimistic", samples=9, radius=0, config=pooled)
    assert solution.objective == near(min(alone))
    assert solution.details["reference"] == ("uniform", "triangular")[np.argmin(alone)]


def test_a_limit_leaves_bounds_that_hold_for_the_whole_hull(tmp_path):
    random = RandomProblem(7)
    _, settings = references(random, tmp_path)
    table = pd.DataFrame(random.scenarios.values, columns=NAMES)
    config = hedgeplan.load_config(settings=settings | {"solver.max_iterations": 1})
    early = hedgeplan.solve(random.compiled, "optimistic", scenarios=table, radius=0.1, config=config)
    assert early.status == "iteration_limit"
    assert early.lower_bound - 1e-6 <= solved(random, "optimistic", 0.1, **settings).objective <= early.objective + 1e-6


@given(st.integers(0, 10_000), st.floats(0, 1.2))
def test_total_variation_is_the_ball_of_unit_costs(seed, radius):
    rng = np.random.default_rng(seed)
    p, costs = rng.dirichlet(np.ones(6)), rng.integers(0, 5, 6).astype(float)
    general = Transport(1 - np.eye(6), p).ball(radius)
    assert UnitTransport(p).ball(radius).value(costs) == pytest.approx(general.value(costs))


def test_the_flags_reach_the_methods():
    def objective(*options):
        return json_of("solve", FARMER, "--gap", GAP, *options)["objective"]

    worst = objective("--method", "min-max")
    assert worst == near(-59_950)  # The textbook's optimum for the bad year.
    assert objective("--method", "cvar", "--level", "0.9") == near(worst)
    assert objective("--method", "cvar", "--level", "0.9", "--weight", "0") == near(-108_390)
    assert objective("--method", "wasserstein", "--metric", "total-variation", "--radius", "1") == near(worst)
    assert "is for --method cvar" in command("solve", FARMER, "--level", "0.5").stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,a\n0,1\n1,-1\n2,1\n", "line 3, column a: -1 must be"),
        ("scenario,a\n0,1\n1,1\n", "1 scenarios have no row, 2 among them"),
        ("scenario,a\n0,1\n1,1\n1,1\n2,1\n", "line 4: scenario 1 appears twice"),
        ("scenario,a\n0,0\n1,0\n2,0\n", "all weights are zero"),
        ("scenario,a\n0,1\n1,0,5\n2,1\n", "line 3: '5' is under no heading"),
    ],
)
def test_a_faulty_table_of_references(tmp_path, text, message):
    (tmp_path / "views.csv").write_text(text)
    config = hedgeplan.load_config(settings={"optimistic.reference_table": str(tmp_path / "views.csv")})
    with pytest.raises(hedgeplan.InputError, match=f"views.csv.*{message}"):
        hedgeplan.solve(RandomProblem(0).compiled, "optimistic", samples=3, radius=0, config=config)


def test_a_grid_parameter_in_an_investment_cost_counts_once():
    model = model_with("p")
    model.x, model.bought = pyo.Var([0], bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.need = pyo.Constraint(expr=model.x[0] + model.bought >= 10)
    model.cost = pyo.Objective(expr=2 * model.p["p"] * model.x[0] + 3.5 * model.bought)
    problem = compiled(model, [Parameter("p", 0.5, 1.5)])
    config = hedgeplan.load_config(None, {"dro.parameters": ["p"], "dro.support": "grid"})
    table = pd.DataFrame({"p": [1.5, 1.5]})
    solution = hedgeplan.solve(problem, "wasserstein", scenarios=table, radius="min", config=config)
    assert solution.objective == pytest.approx(30)

import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import REFERENCE, ROOT, command, json_of, shared
from random_problems import NAMES, RandomProblem, compiled, model_with

import hedgeplan
from hedgeplan.risk.wasserstein import Transport
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios

FARMER = ROOT / "examples/farmer.py"


def found(random, method, epsilon, radius=None, **settings):
    table = pd.DataFrame(random.scenarios.values, columns=NAMES).assign(probability=random.scenarios.probabilities)
    config = hedgeplan.load_config(settings={"ranges.epsilon": epsilon, "solver.gap": 1e-6, **settings})
    given = {} if method == "deterministic" else {"scenarios": table, "radius": radius}
    ranges = hedgeplan.ranges(random.compiled, method, config=config, **given)
    assert ranges.status == "optimal"
    return ranges


def by_extensive_forms(random, epsilon, forms):
    """The ends over all plans that are within epsilon in any of the forms."""
    budget = min(random.optimum(**form) for form in forms) + epsilon
    directions = [*np.eye(len(random.c)), random.c]
    least = [[min(random.optimum(within=(budget, s * d), **f) for f in forms) * s for s in (1, -1)] for d in directions]
    return np.array(least) + np.r_[np.zeros(len(random.c)), 7][:, None]


@pytest.mark.parametrize("method", ["deterministic", "expected", "wasserstein", "optimistic", "cvar"])
@pytest.mark.parametrize("seed", range(4))
def test_ranges_agree_with_the_extensive_form(seed, method, tmp_path):
    random, radius, settings = RandomProblem(seed, integers=seed % 2 == 1, bounded=seed < 2), None, {}
    p, moves = random.scenarios.probabilities, 1 - np.eye(len(random.scenarios))
    forms = {
        "deterministic": [{"scenarios": Scenarios.equally_likely(NAMES, np.ones((1, 4)))}],
        "expected": [{}],
        "cvar": [{"tail": (0.9, 1.0)}],
        "wasserstein": [{"ball": Transport(moves, p).ball(0.2)}],
        "optimistic": [{"ball": Transport(moves, q).ball(0.2)} for q in (p, p[::-1])],
    }[method]
    if method in ("wasserstein", "optimistic"):
        pd.DataFrame({"a": p, "b": p[::-1]}).rename_axis("scenario").to_csv(tmp_path / "views.csv")
        radius, settings = (
            0.2,
            {
                "dro.metric": "total-variation",
                "dro.feasible_for": "support",
                "optimistic.reference_table": str(tmp_path / "views.csv"),
            },
        )
    ranges = found(random, method, 3.0, radius, **settings)

    expected = by_extensive_forms(random, 3.0, forms)
    assert ranges.table[["min", "max"]].to_numpy() == pytest.approx(expected, rel=5e-4, abs=2e-3)
    assert (ranges.plans.cost <= ranges.optimum + 3 + 1e-5).all()
    outer = found(random, method, 3.0, radius, **settings, **{"ranges.exact": False}).table
    assert (outer["min"] <= expected[:, 0] + 2e-3).all()
    assert (outer["max"] >= expected[:, 1] - 2e-3).all()


@pytest.mark.parametrize("method", ["deterministic", "expected"])
def test_an_end_without_a_limit_and_a_whole_plan_exactly_on_the_budget(method):
    model = model_with("demand")
    model.x, model.y = pyo.Var([0, 1], bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.serve = pyo.Constraint(expr=model.x[0] + model.y >= model.p["demand"])
    model.cost = pyo.Objective(expr=model.x[0] + 3 * model.y)
    problem = compiled(model, [Parameter("demand", 1, 1)], unit_sizes={"x0": 1.0})
    ranges = hedgeplan.ranges(problem, method, config=hedgeplan.load_config(settings={"ranges.epsilon": 2}))
    assert ranges.table[["min", "max"]].values.tolist() == [[0, 3], [0, np.inf], [0, 3]]


def test_an_epsilon_of_zero_gives_the_unique_optimum():
    ranges = json_of("ranges", FARMER, "--epsilon", "0")["ranges"]
    assert list(ranges.values()) == [pytest.approx([v, v], rel=1e-5) for v in (170, 80, 250, 108_900)]


@pytest.mark.parametrize("name", ["six_candidates_4weeks", "five_candidates_integer"])
@pytest.mark.parametrize("which", [0, 1])
def test_the_reference_ranges_of_xpansion_studies(name, which):
    table = pd.read_csv(shared("instances/near_optimal.csv")).query("name == @name")
    epsilon = table.epsilon.unique()[which]
    result = json_of("ranges", shared(f"instances/xpansion/{name}"), "--epsilon", epsilon)
    rows = table[table.epsilon == epsilon]
    assert set(result["ranges"]) == set(rows.quantity)
    for row in rows.itertuples():
        assert result["ranges"][row.quantity] == pytest.approx([row.min, row.max], abs=max(1e-3 * row.max, 0.01))


@pytest.mark.parametrize("method", ["deterministic", "expected"])
def test_every_swiss_extreme_plan_is_within_epsilon_when_priced_anew(swiss, method):
    table = pd.read_csv(REFERENCE / "scenarios.csv")[[p.name for p in swiss.uncertainty.second_stage]].head(3)
    scenarios = table if method == "expected" else None
    config = hedgeplan.load_config(settings={"ranges.epsilon": "0.2%", "ranges.candidates": "WIND,CCGT"})
    ranges = hedgeplan.ranges(swiss, method, scenarios=scenarios, config=config)

    for plan in ranges.plans[list(swiss.first_stage.names)].to_dict("records"):
        costs = hedgeplan.simulate(swiss, plan, pd.DataFrame({"price.NG": [1.0]}) if scenarios is None else table)
        assert (costs.investment_cost + costs.operation_cost).mean() <= ranges.optimum * 1.002 + 1e-3
        assert not costs.short.any()
    assert ranges.table.quantity.tolist() == ["capacity.WIND", "capacity.CCGT", "investment_cost"]
    assert (ranges.table["max"] > ranges.table["min"] + 0.1).all()
    assert (ranges.plans["capacity.CCGT"] % 0.5 == 0).all()


def test_xpansions_request_and_answer(tmp_path):
    request, answer = tmp_path / "sensitivity_in.json", tmp_path / "out/sensitivity_out.json"
    request.write_text('{"epsilon": 1e3, "capex": true, "projection": ["area[corn]"]}')
    result = json_of("ranges", FARMER, "--sensitivity-in", request, "--sensitivity-out", answer)
    written = json.loads(answer.read_text())

    assert (written["best benders cost"], written["epsilon"]) == (pytest.approx(-108_390), 1000)
    solutions = written["sensitivity solutions"]
    assert [(s["problem type"], s["optimization direction"], s["status"]) for s in solutions] == [
        (kind, end, 0) for kind in ("capex", "investment area[corn]") for end in ("min", "max")
    ]
    assert [s["objective"] for s in solutions[2:]] == result["ranges"]["area[corn]"]
    assert {"name": "area[corn]", "invest": solutions[3]["objective"]} in solutions[3]["candidates"]
    assert [s["system cost"] for s in solutions] == pytest.approx([-107_390] * 4, abs=1)
    assert json_of("ranges", FARMER, "--sensitivity-in", request, "--epsilon", "5")["epsilon"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"epsilon": 1, "projecton": []}', "Did you mean 'projection'"),
        ('{"epsilon": -1}', "key epsilon: give a cost"),
        ('{"epsilon": 1,\n}', "line 2: not valid JSON"),
        ('{"epsilon": 1, "projection": ["area[korn]"]}', "Did you mean 'area[corn]'"),
    ],
)
def test_a_faulty_request(tmp_path, text, message):
    (tmp_path / "in.json").write_text(text)
    result = command("ranges", FARMER, "--sensitivity-in", tmp_path / "in.json")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr

"""Inner and outer ranges under a time limit, and what they say is safe to commit to."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT, command, json_of
from random_problems import NAMES, RandomProblem, compiled, model_with

import hedgeplan
from hedgeplan.algorithms import benders
from hedgeplan.algorithms.objective import expectation
from hedgeplan.analysis.commitments import required_amounts, safe_to_commit, why_no_commitments, with_verdicts
from hedgeplan.analysis.ranges import near_optimal_ranges
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.across import least_regret_across
from hedgeplan.methods.base import Inputs
from hedgeplan.risk.wasserstein import Transport
from hedgeplan.solving.memory import FINISHED_PARTS, FinishedSolves
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import read_snapshot, write_snapshot
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.pool import Workers
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.strategy_ranges import job_for

FARMER = ROOT / "examples/farmer.py"
NO_TIME, LITTLE_TIME, ENOUGH_TIME = 1e-6, 0.4, 1e4


def bounded(model, method, seconds, settings, **given):
    config = hedgeplan.load_config(settings={"solver.gap": 1e-7, "ranges.time_limit": seconds, **settings})
    return hedgeplan.ranges(model, method, config=config, **given)


def assert_brackets(table, exact, tolerance=2e-3):
    """`exact` has the least and the greatest of each row."""
    least, greatest = np.transpose(exact)
    order = [table.outer_min, least, table["min"], table.at_optimum, table["max"], greatest, table.outer_max]
    assert (np.diff(order, axis=0) >= -tolerance).all(), table.assign(least=least, greatest=greatest).to_string()
    met = table.exact.to_numpy()
    for sides in (["min", "max"], ["outer_min", "outer_max"]):
        assert table[sides].to_numpy()[met] == pytest.approx(exact[met], rel=5e-4, abs=tolerance)


def by_extensive_forms(random, budget, forms):
    directions = [*np.eye(len(random.c)), random.c]
    ends = [[min(random.optimum(within=(budget, s * d), **f) for f in forms) * s for s in (1, -1)] for d in directions]
    return np.array(ends) + np.r_[np.zeros(len(random.c)), 7][:, None]


def table_of(random):
    return pd.DataFrame(random.scenarios.values, columns=NAMES).assign(probability=random.scenarios.probabilities)


@pytest.mark.parametrize("method", ["deterministic", "expected", "cvar", "min-max", "wasserstein", "optimistic"])
@pytest.mark.parametrize("seed", range(2))
def test_the_extensive_forms_range_lies_between_the_inner_and_the_outer(seed, method, tmp_path):
    random = RandomProblem(seed, integers=seed % 2 == 1, bounded=seed % 4 < 2)
    p, moves = random.scenarios.probabilities, 1 - np.eye(len(random.scenarios))
    forms = {
        "deterministic": [{"scenarios": Scenarios.equally_likely(NAMES, np.ones((1, 4)))}],
        "expected": [{}],
        "cvar": [{"tail": (0.9, 1.0)}],
        "min-max": [{"baselines": np.zeros(len(p))}],
        "wasserstein": [{"ball": Transport(moves, p).ball(0.2)}],
        "optimistic": [{"ball": Transport(moves, q).ball(0.2)} for q in (p, p[::-1])],
    }[method]
    settings, given = {"ranges.epsilon": 3}, {} if method == "deterministic" else {"scenarios": table_of(random)}
    if method in ("wasserstein", "optimistic"):
        pd.DataFrame({"a": p, "b": p[::-1]}).rename_axis("scenario").to_csv(tmp_path / "views.csv")
        settings |= {
            "dro.metric": "total-variation",
            "dro.feasible_for": "support",
            "optimistic.reference_table": str(tmp_path / "views.csv"),
        }
        given["radius"] = 0.2
    exact = by_extensive_forms(random, min(random.optimum(**form) for form in forms) + 3, forms)

    for algorithm, seconds in (("extensive", NO_TIME), ("benders", LITTLE_TIME), ("benders", ENOUGH_TIME)):
        found = bounded(random.compiled, method, seconds, settings | {"solver.algorithm": algorithm}, **given)
        assert_brackets(found.table, exact)
        assert found.status == "optimal"
        assert found.table.exact.all() == (seconds == ENOUGH_TIME) or seconds == LITTLE_TIME
        assert (found.table.status == np.where(found.table.exact, "optimal", "time_limit")).all()


@pytest.mark.parametrize("seed", range(3))
def test_on_many_scenarios_time_narrows_both_sides_and_each_inner_plan_holds(seed):
    random = RandomProblem(seed, integers=seed % 2 == 1)
    random.scenarios = Scenarios.equally_likely(NAMES, np.random.default_rng(seed).uniform(0.5, 1.5, (60, 4)))
    table, settings = table_of(random), {"ranges.epsilon": 3, "solver.algorithm": "benders"}
    exact, doubts = by_extensive_forms(random, random.optimum() + 3, [{}]), []

    for seconds in (NO_TIME, 1.5):
        found = bounded(random.compiled, "expected", seconds, settings, scenarios=table)
        assert_brackets(ends := found.table, exact)
        doubts.append([(ends["min"] - ends.outer_min).sum(), (ends.outer_max - ends["max"]).sum()])
    assert (doubts[0] > 2 * np.array(doubts[1])).all(), doubts
    for _, _, cost, _, *values in found.plans.itertuples(index=False):
        costs = hedgeplan.simulate(random.compiled, dict(zip(found.plans.columns[4:], values, strict=True)), table)
        assert costs.feasible.all()
        assert (costs.investment_cost + costs.operation_cost).mean() - 1e-5 <= cost <= found.optimum + 3 + 1e-5
        assert values == pytest.approx(random.compiled.first_stage.rounded(np.array(values)))


@pytest.mark.parametrize(
    ("method", "settings", "given"),
    [
        ("robust", {}, {}),
        ("regret", {"regret.across": "uniform,lognormal"}, {"samples": 3}),
        ("wasserstein", {"dro.support": "continuous"}, {"samples": 3, "radius": "5%"}),
        ("wasserstein", {"dro.parameters": "price.LNG", "dro.feasible_for": "sample"}, {"samples": 3, "radius": "5%"}),
        ("expected", {"reliability.max_unserved": 0.01}, {"samples": 3}),
    ],
)
def test_every_kind_of_hedge_against_its_ranges_in_one_piece(method, settings, given):
    settings = settings | {"ranges.epsilon": 2, "ranges.candidates": "WIND,PV", "dro.feasibility_samples": 3}
    exact = bounded("island", method, None, settings | {"solver.algorithm": "extensive"}, **given)
    found = bounded("island", method, LITTLE_TIME, settings | {"solver.algorithm": "benders"}, **given)

    assert found.optimum == pytest.approx(exact.optimum, abs=1e-3)
    assert_brackets(found.table, exact.table[["min", "max"]].to_numpy())
    assert (found.table["max"] > found.table["min"]).any()
    assert ("reliability standard" in found.note) == ("reliability.max_unserved" in settings)


def test_kept_cuts_spare_every_solve_and_a_percentage_of_a_regret_is_one_of_cost(tmp_path, monkeypatch):
    random = RandomProblem(0)
    p, problem = random.scenarios.probabilities, random.compiled
    tables = {"a": random.scenarios, "b": replace(random.scenarios, probabilities=p[::-1])}
    options = SolveOptions(gap=1e-7, algorithm="benders", memory=FinishedSolves())
    result = least_regret_across(tables, inputs := Inputs(problem, None, [], 0), options).result
    write_snapshot(tmp_path / "plan.cuts", options.memory, Provenance(), {})
    options = replace(options, memory=read_snapshot(tmp_path / "plan.cuts", FINISHED_PARTS))

    def ranges(tables):
        plan, names = partial(least_regret_across, tables, inputs), problem.first_stage.names
        return near_optimal_ranges(problem, plan, Epsilon.parse("1%"), names, options, time_limit=1, share_of_cost=True)

    monkeypatch.setattr(benders, "solve", lambda *_, **__: pytest.fail("solved again"))
    found = ranges(tables)
    assert found.table.at_optimum[:-1].tolist() == pytest.approx(result.x.tolist())
    costs = [(random.optimum(weights=weights) + result.objective) / 100 for weights in (p, p[::-1])]
    assert min(costs) - 1e-6 <= found.epsilon <= max(costs) + 1e-6
    with pytest.raises(pytest.fail.Exception, match="solved again"):
        ranges(tables | {"b": replace(tables["b"], values=tables["b"].values * 1.01)})


def test_verdicts_on_a_model_whose_ranges_are_plain_to_see():
    """Of a demand of 10, old plant serves 1. Sun is cheapest up to 3, then gas; oil is a dear stand-in for both."""
    model = model_with("demand")
    model.x = pyo.Var(range(5), bounds=lambda _, j: [(1, 1), (0, 3), (0, 9), (0, 9), (0, None)][j])
    model.y = pyo.Var(bounds=(0, 0))
    model.serve = pyo.Constraint(expr=sum(model.x[j] for j in range(4)) + model.y >= 10 * model.p["demand"])
    model.cost = pyo.Objective(expr=5 * model.x[0] + 0.9 * model.x[1] + model.x[2] + 2 * model.x[3] + model.y)
    problem, settings = compiled(model, [Parameter("demand", 1, 1)]), {"ranges.epsilon": 2}
    table = with_verdicts(bounded(problem, "deterministic", 10, settings).table, problem)

    assert table.verdict.tolist() == ["unused", "optional", "firm", "unused", "unused", ""]
    assert table.outer_max[4] == table["max"][4] == np.inf
    rows = safe_to_commit(table)
    assert rows.quantity.tolist() == ["x2", "x1"]
    assert rows[["safe", "safe_cost"]].to_numpy() == pytest.approx(np.array([[4, 4], [0, 0]]), abs=1e-3)
    hurried = with_verdicts(bounded(problem, "deterministic", NO_TIME, settings).table, problem)
    assert hurried.verdict[1] == "open"


def test_what_a_least_share_demands_in_the_highest_scenario_is_safe_without_any_search():
    model = model_with("demand")
    model.x, model.y = pyo.Var(range(2), bounds=(0, 50)), pyo.Var(range(2), bounds=(0, None))
    model.serve = pyo.Constraint(expr=model.y[0] + model.y[1] >= 10 * model.p["demand"])
    model.within = pyo.Constraint(range(2), rule=lambda m, j: m.y[j] <= m.x[j])
    model.share = pyo.Constraint(expr=model.y[1] >= 0.2 * (model.y[0] + model.y[1]))
    model.cost = pyo.Objective(expr=model.x[0] + 3 * model.x[1])
    problem, demands = compiled(model, [Parameter("demand", 0.5, 1.5)]), pd.DataFrame({"demand": [0.8, 1.0, 1.4]})
    required = required_amounts(
        expectation(problem, Scenarios.equally_likely(demands, demands.to_numpy())), ["x0", "x1"]
    )
    assert required == {"x1": pytest.approx(0.2 * 14, rel=1e-3)}

    table = with_verdicts(bounded(problem, "expected", NO_TIME, {}, scenarios=demands).table, problem, required)
    assert (table.verdict[1], table.outer_min[1]) == ("firm", pytest.approx(2.8, rel=1e-3))


def test_a_plan_without_an_objective_says_so():
    assert "minimises nothing" in why_no_commitments("mine", ["stochastic"])
    assert "No plan is recommended" in why_no_commitments(None, ["stochastic"])
    assert not why_no_commitments("stochastic", ["stochastic"])


def test_the_command_labels_both_sides():
    hurried = json_of("ranges", FARMER, "--epsilon", 1000, "--time-limit", NO_TIME)
    exact = json_of("ranges", FARMER, "--epsilon", 1000)
    assert (hurried["exact"], "outer_ranges" in exact) == (False, False)
    for name, (least, greatest) in exact["ranges"].items():
        (low, high), (lowest, highest) = hurried["ranges"][name], hurried["outer_ranges"][name]
        assert lowest is None or lowest <= least + 1e-6
        assert least - 1e-6 <= low <= high <= greatest + 1e-6
        assert highest is None or greatest <= highest + 1e-6
    assert json_of("ranges", FARMER, "--time-limit", 100)["exact"] is True
    assert "proven to lie between" in command("ranges", FARMER, "--time-limit", NO_TIME).stdout
    assert "ranges.time_limit" in command("ranges", FARMER, "--time-limit", 0).stderr


def test_scouts_steer_but_prove_nothing():
    random = RandomProblem(1, integers=True)
    random.scenarios = Scenarios.equally_likely(NAMES, np.random.default_rng(1).uniform(0.5, 1.5, (80, 4)))
    settings = {"ranges.epsilon": 3, "solver.algorithm": "benders"}
    found = bounded(random.compiled, "expected", ENOUGH_TIME, settings, scenarios=table_of(random))
    assert_brackets(found.table, by_extensive_forms(random, random.optimum() + 3, [{}]))
    assert found.table.exact.all()


def test_cuts_find_an_end_that_goes_on_for_ever_only_along_with_another():
    """Plant x0 pays for itself by sales, as far as the lines x1 reach. Each alone adds cost."""
    model = model_with("demand")
    model.x, model.y = pyo.Var([0, 1], bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.limits = pyo.Constraint([0, 1], rule=lambda m, j: m.y <= m.x[j] * m.p["demand"])
    model.cost = pyo.Objective(expr=model.x[0] + model.x[1] - 2 * model.y)
    problem, settings = compiled(model, [Parameter("demand", 1, 1)]), {"solver.algorithm": "benders"}
    table = pd.DataFrame({"demand": [0.5, 1.5]})
    found = bounded(problem, "expected", None, settings | {"ranges.epsilon": 1}, scenarios=table)
    assert found.table[["min", "max"]].to_numpy().tolist() == [[0, np.inf]] * 3


def test_the_recommended_plans_job_keeps_the_workers():
    settings = SimpleNamespace(settings={"plans": {"mean": {}}})
    job = Job(SimpleNamespace(input={}, output=[], wildcards={}, params=settings), workers=Workers(2))
    assert job_for(job, "mean").workers is job.workers

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from random_problems import NAMES, RandomProblem, compiled, model_with, random_ball

from benchmarks.baselines.extensive import solve_extensive
from hedgeplan.algorithms import cuts
from hedgeplan.algorithms.benders.loop import solve_benders
from hedgeplan.algorithms.benders.master import Master
from hedgeplan.algorithms.benders.plan_costs import PlanCosts
from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import WarmStart
from hedgeplan.analysis.simulation import simulate
from hedgeplan.deadline import time_limit
from hedgeplan.errors import SolverError
from hedgeplan.lp import branching
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.scaling import Scaled
from hedgeplan.risk.expectation import Expectation
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios

EXACT = SolveOptions(gap=1e-8)


def as_it_is(problem, scenarios, risk, also_feasible=None):
    """In the model's own units."""
    units = Scaled(problem, np.ones(len(problem.first_stage.names)), np.ones(len(problem.first_stage.rows)))
    return Objective(problem, scenarios, risk, also_feasible).scaled(units)


def expected(problem, scenarios, options=EXACT, also_feasible=None):
    with time_limit(options.time_limit):
        return solve_benders(as_it_is(problem, scenarios, Expectation(scenarios.probabilities), also_feasible), options)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("integers", [False, True])
@pytest.mark.parametrize("complete_recourse", [False, True])
def test_agrees_with_the_extensive_form(seed, integers, complete_recourse):
    random = RandomProblem(seed, integers, complete_recourse, bounded=seed % 3 > 0)
    problem, scenarios, optimum = random.problem(), random.scenarios, random.optimum()
    result = expected(problem, scenarios)

    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert solve_extensive(problem, scenarios, EXACT).objective == pytest.approx(optimum, rel=1e-6)
    assert bool(result.warm_start.cuts.feasibility_cuts) is not complete_recourse
    assert all(step.lower_bound <= optimum + 1e-5 and step.upper_bound >= optimum - 1e-5 for step in result.history)
    units = result.x[random.unit > 0] / random.unit[random.unit > 0]
    assert units == pytest.approx(np.round(units), abs=1e-9)
    operation = simulate(problem, result.x, scenarios)
    assert scenarios.probabilities @ (operation.investment_cost + operation.operation_cost) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(6))
def test_a_master_handed_to_the_mip_solver_gives_the_same(seed, monkeypatch):
    monkeypatch.setattr(branching, "_NODE_LIMIT", 1 + seed % 2)
    random = RandomProblem(seed, integers=True)
    assert expected(random.problem(), random.scenarios).objective == pytest.approx(random.optimum(), rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_wasserstein_agrees_with_its_extensive_form_and_never_falls_with_the_radius(seed):
    random = RandomProblem(seed, integers=seed % 2 == 1, complete_recourse=seed % 3 == 0)
    problem, costs = random.problem(), []
    start = WarmStart()
    for share in (0, 0.2, 0.6, 1, 3):
        ball = random_ball(random, share)
        result = solve_benders(as_it_is(problem, random.scenarios, ball), EXACT, start)
        start = WarmStart(cuts=result.warm_start.cuts)  # Cuts hold for every radius.
        costs.append(result.objective)
        assert costs[-1] == pytest.approx(random.optimum(ball=ball), rel=1e-6)
    assert (np.diff(costs) >= -1e-6).all()
    assert costs[-1] == pytest.approx(costs[-2], rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_further_scenarios_are_served_but_not_priced(seed):
    random = RandomProblem(seed, integers=seed % 2 == 1)
    hard = Scenarios.equally_likely(NAMES, np.array([[1, 1.6, 0.5, 1.5], [9, 1.7, 1, 1]]))
    both = Scenarios.equally_likely(NAMES, np.vstack([random.scenarios.values, hard.values]))
    optimum = random.optimum(both, weights=np.r_[random.scenarios.probabilities, 0, 0])

    assert optimum > random.optimum() + 1e-3
    assert expected(random.problem(), random.scenarios, also_feasible=hard).objective == pytest.approx(
        optimum, rel=1e-6
    )


@pytest.mark.parametrize("seed", range(2))
def test_a_large_sample_that_starts_from_a_sketch_gives_the_same(seed):
    random = RandomProblem(seed, integers=True)
    scenarios = Scenarios.equally_likely(NAMES, np.random.default_rng(seed).uniform(0.5, 1.5, (400, 4)))
    optimum = solve_extensive(random.problem(), scenarios, EXACT).objective
    assert solve_expected(random.problem(), scenarios, replace(EXACT, algorithm="benders")).objective == pytest.approx(
        optimum, rel=1e-6
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("end", ["lower", "upper"])
def test_the_bound_holds_from_any_start(seed, end):
    random = RandomProblem(seed, integers=True)
    problem = random.problem()
    near = getattr(problem.first_stage, end)
    result = solve_expected(problem, random.scenarios, replace(EXACT, algorithm="benders"), near)
    assert (result.lower_bound, result.objective) == pytest.approx((random.optimum(),) * 2, rel=1e-6)


def test_a_step_ends_early_only_if_it_is_proven_to_fail():
    problem = RandomProblem(0, complete_recourse=True).problem()
    scenarios = Scenarios.equally_likely(NAMES, np.random.default_rng(0).uniform(0.5, 1.5, (200, 4)))
    best, mean = solve_extensive(problem, scenarios, EXACT), Expectation(scenarios.probabilities)
    poor = problem.first_stage.lower

    def step(to_beat):
        pool = CutPool.empty(len(scenarios), len(poor))
        costs = PlanCosts(as_it_is(problem, scenarios, mean), pool, Master(problem, mean, pool))
        costs.exact(best.values[: len(poor)])
        return *costs.of_step(poor, to_beat), costs.solved - len(scenarios)

    true_cost, is_exact, solved = step(np.inf)
    assert (is_exact, solved) == (True, 200)
    assert step(true_cost + 1e-6) == (pytest.approx(true_cost), True, 200)
    guess, is_exact, solved = step(best.objective)
    assert (is_exact, solved < 200, guess >= best.objective) == (False, True, True)


def test_a_full_pool_forgets_cuts_but_not_the_optimum(monkeypatch):
    monkeypatch.setattr(cuts, "_MOST_NUMBERS", 0)
    monkeypatch.setattr(cuts, "_FEWEST_CUTS_PER_SCENARIO", 3)
    random = RandomProblem(4, integers=True, complete_recourse=True)
    result = expected(random.problem(), random.scenarios)

    assert result.objective == pytest.approx(random.optimum())
    assert len(result.warm_start.cuts.owners) < 4 * len(random.scenarios)


def test_listed_blocks_of_different_shapes_are_weighted_into_their_scenario():
    def newsvendor(demands):
        model = model_with()
        model.x = pyo.Var([0], bounds=(0, 10))
        model.bought = pyo.Var(range(len(demands)), bounds=(0, None))
        model.met = pyo.Constraint(range(len(demands)), rule=lambda m, t: m.x[0] + m.bought[t] >= demands[t])
        model.cost = pyo.Objective(expr=4 * model.x[0] + 3 * sum(model.bought.values()))
        return compiled(model, [])

    short, long = newsvendor([8]), newsvendor([2, 5, 6])
    years = {"dry": ((short.recourse.block, 2.0), (long.recourse.block, 0.5)), "wet": ((long.recourse.block, 1.0),)}
    problem = replace(short, recourse=Recourse(years, is_listed=True))
    scenarios = Scenarios((), np.empty((2, 0)), ("dry", "wet"), np.array([0.25, 0.75]))

    def by_hand(x):
        one, three = 3 * max(8 - x, 0), 3 * sum(max(demand - x, 0) for demand in (2, 5, 6))
        return 4 * x + 0.25 * (2 * one + 0.5 * three) + 0.75 * three

    optimum = min(map(by_hand, range(11)))
    assert expected(problem, scenarios).objective == pytest.approx(optimum)
    assert solve_extensive(problem, scenarios, EXACT).objective == pytest.approx(optimum)


def trader(*, most=None, price=2.0, market=None, unit=0.0, least=0.0):
    """Buys x at 1, and sells up to x at an uncertain price; must sell `least` times that."""
    model = model_with("p")
    model.x = pyo.Var([0], bounds=(0, most))
    model.sold = pyo.Var(bounds=(0, market))
    model.stock = pyo.Constraint(expr=model.sold <= model.x[0])
    model.contract = pyo.Constraint(expr=model.sold >= least * model.p["p"])
    model.cost = pyo.Objective(expr=model.x[0] - price * model.p["p"] * model.sold)
    problem = compiled(model, [Parameter("p", 0.1, 2)], unit_sizes={"x0": unit})
    return expected(problem, Scenarios.equally_likely(["p"], np.array([[0.1], [0.9], [2.0]])))


def test_an_unbounded_problem_is_called_so():
    assert trader().status is Status.UNBOUNDED


def test_an_optimum_far_away_is_not_called_unbounded():
    assert trader(price=1.05, market=1e8).objective == pytest.approx(-0.05e8)


def test_one_scenario_may_be_unbounded_alone():
    result = trader(price=0.99)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(0))


def test_an_infeasible_problem_names_a_scenario_and_its_rows():
    result = trader(most=5, least=3)
    assert (result.status, result.x) == (Status.INFEASIBLE, None)
    assert "In scenario 2: stock, contract" in result.detail


def test_a_problem_can_be_infeasible_only_in_whole_units():
    assert trader(most=7, least=3).status is Status.OPTIMAL
    assert trader(most=7, least=3, unit=4).status is Status.INFEASIBLE


def one_row(cost, row, values, weights=(0.5, 0.5), bounds=(0, 5), most=None, unit=0.0):
    model = model_with("a")
    model.x, model.y = pyo.Var([0], bounds=bounds), pyo.Var(bounds=(0, most))
    terms = model.x[0], model.y, model.p["a"]
    model.row, model.cost = pyo.Constraint(expr=row(*terms)), pyo.Objective(expr=cost(*terms))
    problem = compiled(model, [Parameter("a", 0, 1)], unit_sizes={"x0": unit})
    return expected(problem, Scenarios(("a",), np.array(values)[:, None], (0, 1), np.array(weights)))


def test_a_scenario_in_which_every_coefficient_vanishes():
    assert one_row(lambda x, y, a: x - 3 * y, lambda x, y, a: a * y <= x, [0.0, 1.0], most=3).objective == -6


def test_unbounded_in_fractions_but_infeasible_in_whole_units():
    result = one_row(lambda x, y, a: x - y, lambda x, y, a: y >= x, [0.0, 1.0], bounds=(0.2, 0.8), unit=1.0)
    assert (result.status, "fractions of a unit" in result.detail) == (Status.INFEASIBLE, True)


def test_an_unbounded_scenario_without_weight_is_named_and_not_taken_for_the_whole():
    problem = (lambda x, y, a: x + (a - 0.5) * y, lambda x, y, a: y >= x, [1.0, 0.0])
    assert one_row(*problem).status is Status.UNBOUNDED
    with pytest.raises(SolverError, match="no lower limit in scenario 1"):
        one_row(*problem, weights=(1.0, 0.0))


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iterations": 1}, Status.ITERATION_LIMIT), ({"time_limit": 1e-9}, Status.TIME_LIMIT)],
)
def test_a_limit_is_reported_with_a_whole_plan_and_true_bounds(limit, status):
    random = RandomProblem(4, integers=True, complete_recourse=True)
    result = expected(random.problem(), random.scenarios, replace(EXACT, **limit))

    assert result.status is status
    assert result.lower_bound <= random.optimum() < result.objective < np.inf
    assert (result.x[random.unit > 0] % random.unit[random.unit > 0] == 0).all()
    assert result.facts()["iterations"] == 1


@pytest.mark.parametrize("seed", range(6))
def test_a_gap_of_zero_ends(seed):
    random = RandomProblem(seed, integers=seed % 2 == 1)
    result = expected(random.problem(), random.scenarios, SolveOptions(gap=0))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(random.optimum(), rel=1e-7))

"""No wrong answer is called optimal, in any units, and every solve ends."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT, command, json_of
from random_problems import NAMES, RandomProblem, compiled, model_with
from rescaled_problems import METHODS, RescaledProblem, disagreement

import hedgeplan
from hedgeplan.algorithms import benders, extensive_form
from hedgeplan.algorithms.benders import loop
from hedgeplan.lp import branching, highs
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.scaling import scale
from hedgeplan.solving import attempts
from hedgeplan.uncertainty.parameters import Parameter

FAULTS = ROOT / "tests/data/faults"
each_algorithm = pytest.mark.parametrize("algorithm", ["benders", "extensive"])


def solved(problem, method, algorithm="auto", scenarios=None, **settings):
    config = hedgeplan.load_config(None, {"solver.algorithm": algorithm, "solver.gap": 1e-7, **settings})
    return hedgeplan.solve(problem, method, scenarios=scenarios and pd.DataFrame(scenarios), config=config)


@each_algorithm
@pytest.mark.parametrize(
    ("name", "cost", "plan"),
    [
        ("big_m_rounded_plan", 35.7, {"size": 0, "open": 0}),
        ("big_m_fractional_binary", 26.1, {"size": 5, "open": 1}),
        ("large_coefficient_hides_infeasibility", 32.1, {"size": 9, "line": 9e-10}),
        ("huge_bounds_never_end", 21.1, {"size": 5}),
    ],
)
def test_the_known_faults_are_right(name, cost, plan, algorithm):
    model = hedgeplan.load(FAULTS / f"{name}.py")
    solution = solved(model, "expected", algorithm)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(cost))
    assert solution.plan == pytest.approx(plan, rel=1e-6, abs=0)
    assert solution.plan.get("open") in (None, 0, 1)
    test = hedgeplan.simulate(model, solution)
    assert test.probability @ (test.investment_cost + test.operation_cost) == pytest.approx(cost)


@pytest.mark.parametrize(("money", "co2"), [(1, 1), (1, 1e-9), (1e-9, 1), (1e-18, 1e9)])
def test_money_and_emissions_may_be_in_any_unit(money, co2, monkeypatch):
    monkeypatch.setenv("MONEY", str(money))
    monkeypatch.setenv("CO2", str(co2))
    result = json_of("solve", FAULTS / "units.py", "--method", "deterministic")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(3.25e10 * money, rel=1e-6, abs=0))


@pytest.mark.parametrize("seed", range(8))
def test_every_method_finds_the_optimum_of_the_problem_in_plain_units(seed):
    problem = RescaledProblem(seed)
    for method in METHODS:
        for algorithm in ["auto"] if method in METHODS[:4] else ["benders", "extensive"]:
            assert disagreement(problem, method, **{"solver.algorithm": algorithm}) is None, (method, algorithm)


@pytest.mark.parametrize("seed", [697, 767, *range(8, 16)])
def test_so_does_the_mip_solver_where_it_takes_over(seed, monkeypatch):
    monkeypatch.setattr(branching, "_NODE_LIMIT", 1)
    assert disagreement(RescaledProblem(seed), METHODS[seed % 10]) is None


def test_a_master_that_fails_outside_the_trust_region_does_not_end_the_solve():
    assert disagreement(RescaledProblem(1034), "expected", **{"solver.algorithm": "benders"}) is None


def test_what_highs_prints_by_itself_stays_out_of_the_json():
    program = """
import ctypes
from hedgeplan.cli import main
from hedgeplan.lp import highs
run = highs._run
highs._run = lambda *given: (ctypes.CDLL(None).puts(b"stray"), run(*given))
main()
"""
    arguments = ["solve", "island", "--method", "deterministic", "--json"]
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["status"] == "optimal" and "stray" in done.stderr


@pytest.mark.parametrize("seed", [1741, 1807, 2074])
def test_a_penalty_and_a_far_bound_do_not_hide_the_gap(seed):
    assert disagreement(RescaledProblem(seed), METHODS[seed % 10], **{"solver.algorithm": "benders"}) is None


@pytest.mark.parametrize("seed", range(4))
def test_the_scaled_numbers_do_not_depend_on_the_units(seed):
    plain, wild = (scale(RescaledProblem(seed, spread).model).problem for spread in (0, 9))
    for part in (lambda p: p.recourse.block.recourse.values, lambda p: p.recourse.block.row_lower):
        ratios = part(wild).data / part(plain).data
        assert np.abs(np.log2(ratios)).max() < 4


@each_algorithm
@pytest.mark.parametrize("seed", range(3))
def test_ranges_do_not_depend_on_the_units(seed, algorithm):
    def ends(problem):
        table = pd.DataFrame(problem.values, columns=["price", "demand", "availability"])
        config = hedgeplan.load_config(None, {"solver.algorithm": algorithm, "ranges.investment_cost": False})
        found = hedgeplan.ranges(problem.model, "expected", scenarios=table, config=config)
        assert found.status == "optimal"
        return found.table[["min", "max"]].to_numpy() * problem.x_unit[:, None]

    assert ends(RescaledProblem(seed)) == pytest.approx(ends(RescaledProblem(seed, 0)), rel=5e-3, abs=5e-3)


def test_an_absolute_gap_is_in_the_users_units_of_cost():
    problem = RescaledProblem(24)
    rough = problem.solution("expected", **{"solver.algorithm": "benders", "solver.absolute_gap": 20 * problem.money})
    assert 1e-3 < rough.objective - rough.lower_bound <= 20


def corrupting(monkeypatch, change):
    solve = extensive_form.solve
    monkeypatch.setattr(extensive_form, "solve", lambda *arguments: change(solve(*arguments)))
    monkeypatch.setattr(benders, "seconds", lambda *_: np.inf)  # It would take over, and find the right answer.


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda result: replace(result, x=result.x * [1, 0]), "breaks needs_site"),
        (lambda result: replace(result, x=result.x * [1, 1 - 1e-9]), "no whole number of units of open"),
        (lambda result: replace(result, x=result.x * [0.5, 1]), "not within the gap"),
        (lambda result: replace(result, lower_bound=1.001 * result.lower_bound), "which cannot be"),
    ],
)
def test_a_wrong_answer_from_the_solver_is_not_called_optimal(monkeypatch, change, words):
    corrupting(monkeypatch, change)
    solution = solved(FAULTS / "big_m_fractional_binary.py", "expected")
    assert (solution.status, words in solution.details["message"]) == ("precision_limit", True)


def test_nor_is_a_plan_that_fails_a_scenario(monkeypatch):
    corrupting(monkeypatch, lambda result: replace(result, x=result.x * [1, 0.99]))
    result = json_of("solve", FAULTS / "large_coefficient_hides_infeasibility.py", exit_status=4)
    assert "breaks carried, serve in scenario" in result["message"]


def test_nor_is_a_design_that_breaks_a_row(monkeypatch):
    values = highs.HighsSolver.values
    monkeypatch.setattr(highs.HighsSolver, "values", lambda solver: 0.99 * values(solver))
    solution = solved(FAULTS / "units.py", "deterministic")
    assert (solution.status, "breaks balance" in solution.details["message"]) == ("precision_limit", True)


def plants_on_accounts(seed, count=12):
    """As frameworks export them: no plant has a cost or a bound, and the costs sit on accounts of the second stage."""
    rng, model = np.random.default_rng(seed), model_with("demand")
    yields, costs, needs = (
        rng.uniform(0, 1, (count, 6)),
        rng.uniform(1, 3, count) * (np.arange(count) % 4 > 0),
        rng.uniform(2, 9, 6),
    )
    model.x, model.made = pyo.Var(range(count), bounds=(0, None)), pyo.Var(range(count), bounds=(0, None))
    model.account, model.rows = pyo.Var(), pyo.ConstraintList()
    model.rows.add(model.account == sum(costs[j] * model.x[j] + (1 + j % 3) * model.made[j] for j in range(count)))
    for j in range(count):
        model.rows.add(model.made[j] <= model.x[j])
    for t in range(6):
        model.rows.add(
            sum(yields[j, t] * model.made[j] for j in range(count)) >= needs[t] * model.p["demand"] ** (t % 3)
        )
    model.cost = pyo.Objective(expr=model.account)
    return compiled(model, [Parameter("demand", 0.5, 1.5)])


@pytest.mark.parametrize("seed", range(4))
def test_benders_ends_where_capacities_have_no_bound_and_no_cost(seed):
    problem, table = plants_on_accounts(seed), {"demand": [0.6, 1.0, 1.4]}
    by_benders, whole = (solved(problem, "expected", algorithm, table) for algorithm in ("benders", "extensive"))
    assert (by_benders.status, by_benders.objective) == ("optimal", pytest.approx(whole.objective))
    assert solved(problem, "expected", "auto", table, **{"solver.time_limit": 100}).iterations == 1


def test_the_extensive_form_takes_over_from_a_slow_benders(monkeypatch, caplog):
    monkeypatch.setattr(loop, "_FEWEST_ROUNDS", 2)
    random = RandomProblem(4, complete_recourse=True)
    with caplog.at_level("INFO", "hedgeplan"):
        result = solve_expected(random.compiled, random.scenarios, SolveOptions(gap=1e-8, max_iterations=100))
    assert (result.status, result.objective) == ("optimal", pytest.approx(random.optimum()))
    assert "takes over" in caplog.text


@pytest.mark.parametrize(("failures", "needs_extensive"), [(1, False), (4, True)])
def test_a_failed_check_tries_other_tolerances_before_a_slow_extensive_form(
    monkeypatch, caplog, failures, needs_extensive
):
    check, checks = attempts.checked, []

    def failing(*arguments):
        checks.append(result := check(*arguments))
        return (
            replace(result, status=highs.Status.PRECISION_LIMIT, lower_bound=-1e9)
            if len(checks) <= failures
            else result
        )

    monkeypatch.setattr(attempts, "checked", failing)
    monkeypatch.setattr(extensive_form, "seconds", lambda *_: 10.0)
    random = RandomProblem(4, complete_recourse=True)
    with caplog.at_level("INFO", "hedgeplan"):
        result = solve_expected(random.compiled, random.scenarios, SolveOptions(gap=1e-8))
    assert (result.status, result.objective) == ("optimal", pytest.approx(random.optimum()))
    assert ("takes over" in caplog.text) == needs_extensive


def trade(money):
    """Selling pays where the price is above 1, and nothing limits it."""
    model = model_with("price")
    model.x, model.sold, model.bought = (
        pyo.Var([0], bounds=(0, None)),
        pyo.Var(bounds=(0, None)),
        pyo.Var(bounds=(0, None)),
    )
    model.need = pyo.Constraint(expr=model.x[0] + model.bought >= 3)
    model.cost = pyo.Objective(expr=money * (model.x[0] + 2 * model.bought + (1 - model.p["price"]) * model.sold))
    return compiled(model, [Parameter("price", 0, 2)])


@pytest.mark.parametrize("algorithm", ["auto", "benders"])
@pytest.mark.parametrize("money", [1e-9, 1, 4e13])
def test_an_unbounded_scenario_with_weight_is_named_at_any_size_of_cost(money, algorithm):
    solution = solved(trade(money), "expected", algorithm, {"scenario": ["low", "high"], "price": [0.5, 1.5]})
    assert solution.status == "unbounded"
    assert "in scenario high" in solution.details["message"] and "sold" in solution.details["message"]


@pytest.mark.parametrize("limit", [None, 50])
def test_without_weight_it_leaves_an_optimum(limit, caplog):
    table = {"scenario": ["low", "high"], "price": [0.5, 1.5]}
    solution = solved(trade(4e13), "min-max", "auto", table, **{"solver.max_iterations": limit})
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(3 * 4e13))
    assert "no lower limit in scenario high" in caplog.text
    assert solved(trade(1), "min-max", "auto", {"price": [1.2, 1.5]}).status == "unbounded"


def test_a_plan_with_four_decimals_costs_about_what_the_unrounded_one_does():
    table = FAULTS / "tables/clean.csv"
    test = hedgeplan.simulate("island", FAULTS / "tables/plan-4-decimals.csv", table)
    assert test.feasible.all()
    assert test.probability @ (test.investment_cost + test.operation_cost) == pytest.approx(440.69, abs=0.05)


def test_a_plan_that_cannot_be_operated_is_told_what_it_breaks(tmp_path):
    (plan := tmp_path / "plan.csv").write_text("variable,value\nsize,9\nline,5e-10\n")
    result = command("simulate", FAULTS / "large_coefficient_hides_infeasibility.py", "--plan", plan)
    assert "cannot be operated in 1 of 3 scenarios" in result.stderr and "carried" in result.stderr


def test_a_plan_that_hides_behind_a_big_m_is_refused():
    with pytest.raises(hedgeplan.InputError, match="needs_site"):
        hedgeplan.simulate(FAULTS / "big_m_fractional_binary.py", {"size": 5, "open": 5e-7})


def test_a_coefficient_that_the_solver_cannot_see_is_named(caplog):
    model = model_with()
    model.x, model.y = pyo.Var([0, 1], bounds=(0, 9)), pyo.Var(bounds=(0, None))
    model.rows = pyo.Constraint(range(4), rule=lambda m, k: (k + 1) * m.x[0] + m.x[1] + m.y >= k + 1)
    model.odd = pyo.Constraint(expr=1e-30 * model.x[0] + model.x[1] + model.y >= 1)
    model.cost = pyo.Objective(expr=model.x[0] + 2 * model.x[1] + 3 * model.y)
    assert solved(compiled(model, []), "deterministic").objective == pytest.approx(2.75)
    assert "coefficient of x0 in odd is too small" in caplog.text


def test_the_users_own_solves_may_take_any_count_of_threads():
    program = f"""
import hedgeplan, highspy
for threads in (3, 2):
    assert hedgeplan.solve({str(FAULTS / "units.py")!r}).status == "optimal"
    solver = highspy.Highs()
    solver.setOptionValue("threads", threads)
    solver.addVariable(0, 1)
    assert solver.run() == highspy.HighsStatus.kOk
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_the_extensive_form_takes_the_risk_of_many_scenarios_in_one_solve(monkeypatch):
    random, added, add_rows = RandomProblem(3, complete_recourse=True), [], highs.HighsSolver.add_rows
    table = pd.DataFrame(np.random.default_rng(0).uniform(0.5, 1.5, (150, 4)), columns=NAMES)

    def cost(algorithm):
        config = hedgeplan.load_config(None, {"solver.algorithm": algorithm, "solver.gap": 1e-7})
        return hedgeplan.solve(random.compiled, "wasserstein", scenarios=table, radius="25%", config=config).objective

    by_benders = cost("benders")
    monkeypatch.setattr(highs.HighsSolver, "add_rows", lambda *arguments: added.append(add_rows(*arguments)))
    assert cost("extensive") == pytest.approx(by_benders)
    assert not added

"""The interior-point method, against the extensive form and against answers worked out by hand."""

import gc
import logging
import math
import runpy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import shared
from random_networks import RandomNetwork, disagreement
from random_problems import RandomProblem, compiled, model_with

import hedgeplan
from hedgeplan.algorithms import interior
from hedgeplan.algorithms.interior import evaluator, loop, pieces, step
from hedgeplan.algorithms.interior.band import segments
from hedgeplan.algorithms.interior.program import BlockProgram
from hedgeplan.algorithms.objective import Objective, deterministic, expectation
from hedgeplan.algorithms.result import COLD_START
from hedgeplan.analysis.ranges.ends import Budget, Plan
from hedgeplan.analysis.ranges.search import searched_ends
from hedgeplan.analysis.ranges.work import Work
from hedgeplan.analysis.simulation import simulate
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.recourse.operator import Operator
from hedgeplan.risk.cvar import ConditionalValueAtRisk
from hedgeplan.solving.attempts import solve
from hedgeplan.solving.checks import checked
from hedgeplan.store.saved_cuts import SavedCuts
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.workers.pool import Workers

INTERIOR, EXTENSIVE = (SolveOptions(gap=1e-6, algorithm=name) for name in ("interior", "extensive"))


def network(seed=0, steps=24, **features):
    """Three buses in two years, with only the features that are asked for, beside gas and stores."""
    usual = ("gas", "store", "cyclic", "line", "shortage", "timeline")
    drawn = RandomNetwork(seed, spread=0, sizes=(3, steps, 1, 2))
    drawn.has = lambda feature, _: features.get(name := feature.rstrip("0123456789").replace(" ", "_"), name in usual)
    objective = drawn.objective()
    return (
        expectation(objective.problem, objective.scenarios)
        if len(objective.scenarios) > 1
        else network(seed + 1, steps, **features)
    )


def first_attempt(objective, options=INTERIOR):
    """Checked, and in the model's units."""
    scaled = objective.scaled()
    options = options.scaled(scaled.units)
    return checked(scaled, interior.solve(scaled, options, COLD_START), options).unscaled(scaled.units)


def plants(sells=False, least=3.0):
    """A cheap plant, a dear one, and a grid connection that costs nothing. The demand is 3 and then 5."""
    model = model_with("demand")
    model.x, model.y = pyo.Var(range(3), bounds=(0, None)), pyo.Var(range(2), range(2), bounds=(0, None))
    model.sold = pyo.Var(bounds=(0, None if sells else 0))
    model.within = pyo.Constraint(range(2), range(2), rule=lambda m, k, t: m.y[k, t] <= m.x[k])
    model.grid = pyo.Constraint(range(2), rule=lambda m, t: m.y[0, t] <= 2 * m.x[2])
    model.balance = pyo.Constraint(
        range(2), rule=lambda m, t: m.y[0, t] + m.y[1, t] == (3 + 2 * t) * m.p["demand"] + t * m.sold
    )
    model.cap = pyo.Constraint(expr=sum(model.y.values()) <= (least if least > 3 else 1e30))
    model.cost = pyo.Objective(expr=2 * model.x[0] + 9 * model.x[1] + sum(model.y.values()) - 5 * model.sold)
    return deterministic(compiled(model, [Parameter("demand", 0.5, 1.5)]))


@pytest.mark.parametrize(
    "seed", [2, 3, 8, 11, 12, 18, 19, 20, 22, 25, 26, 29, 30, 32, 33, 34, 35, 14, 21, 94, 225, 306]
)
def test_random_networks_in_wild_units_end_as_the_extensive_form_does(seed):
    assert disagreement(RandomNetwork(seed).objective())[1] == ""


def test_a_step_is_refined_once_the_rows_lose_digits(monkeypatch):
    refined, refinement = [], step._refinement
    monkeypatch.setattr(step, "_refinement", lambda part: refined.append(part) or refinement(part))
    objective = RandomNetwork(50).objective()
    relaxed = replace(objective, problem=objective.problem.relaxed())
    assert first_attempt(relaxed, replace(INTERIOR, gap=1e-8)).status is Status.OPTIMAL
    assert refined


def test_whole_units_under_a_risk_have_the_optimum_of_an_independent_formulation():
    random = RandomProblem(1, integers=True)
    risk = ConditionalValueAtRisk(random.scenarios.probabilities, 0.7, 0.5)
    result = first_attempt(Objective(random.compiled, random.scenarios, risk))
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(random.optimum(tail=(0.7, 0.5)), rel=1e-6)


def test_a_plan_has_no_dust_and_a_free_capacity_is_only_as_large_as_needed():
    result = first_attempt(plants(), replace(INTERIOR, gap=1e-4))
    assert result.x[1] == 0
    assert result.x == pytest.approx([5, 0, 2.5], rel=1e-3)
    assert result.lower_bound <= 18 <= result.objective * (1 + 1e-9)


def test_an_infeasible_model_names_the_rows_that_conflict_and_no_others():
    result = first_attempt(plants(least=7.0))
    assert result.status is Status.INFEASIBLE
    assert "scenario nominal: cap, balance[0], balance[1]." in result.detail


def test_an_unbounded_model_names_what_earns_first():
    result = first_attempt(plants(sells=True))
    assert result.status is Status.UNBOUNDED
    assert "without end: sold, " in result.detail


def test_every_limit_on_iterations_gives_true_bounds_and_the_later_ones_a_plan():
    objective = network(cap=True)
    optimum = solve(objective, EXTENSIVE).objective
    for most in (1, 4, 8):
        result = first_attempt(objective, replace(INTERIOR, max_iterations=most))
        assert (result.status, result.last.number) == (Status.ITERATION_LIMIT, most)
        assert result.lower_bound <= optimum <= result.objective
    assert result.objective - result.lower_bound < 0.5 * optimum


def test_a_limit_gives_a_plan_in_whole_units():
    objective = network()
    first = objective.problem.first_stage
    problem = replace(objective.problem, first_stage=replace(first, unit_size=np.where(first.upper > 5, 0.5, 0.0)))
    result = first_attempt(replace(objective, problem=problem), replace(INTERIOR, max_iterations=8))
    assert result.status is Status.ITERATION_LIMIT
    assert np.array_equal(problem.first_stage.rounded(result.x), result.x)


def test_a_time_limit_gives_a_plan_and_the_log_shows_the_gap(monkeypatch, caplog):
    monkeypatch.setattr(loop, "seconds_left", iter(range(8, -99, -1)).__next__)
    with caplog.at_level(logging.INFO, "hedgeplan"):
        result = first_attempt(network())
    assert result.status is Status.TIME_LIMIT
    assert -math.inf < result.lower_bound < result.objective < math.inf
    assert [record.bounds.iteration for record in caplog.records if "gap" in record.message] == list(range(9))


def test_scenarios_that_the_risk_does_not_weigh_get_their_least_cost():
    usual = network()
    objective = replace(usual, risk=ConditionalValueAtRisk(usual.scenarios.probabilities, 0.99))
    result, problem = first_attempt(objective), usual.problem
    investment = problem.first_stage.cost_of(result.x, problem.nominal_features[:, None])
    assert result.costs + investment == pytest.approx(Operator(problem).operate(result.x, usual.scenarios)[0], rel=1e-5)


def test_a_limit_on_mean_shortage_is_a_row_with_the_price_that_a_search_finds():
    objective = replace(network(), max_shortage=0.05)
    expected, result = (
        solve(objective, replace(EXTENSIVE, gap=1e-8)),
        first_attempt(objective, replace(INTERIOR, gap=1e-8)),
    )
    assert result.objective == pytest.approx(expected.objective, rel=1e-7)
    assert result.shortage == pytest.approx(0.05, rel=1e-4)
    assert expected.shortage_price > 0
    assert result.shortage_price == pytest.approx(expected.shortage_price, rel=1e-3)


def test_the_check_refuses_a_dispatch_that_is_above_the_limit_on_shortage():
    objective = network().scaled()
    result = interior.solve(objective, INTERIOR, COLD_START)
    assert "above its limit" in checked(replace(objective, max_shortage=0.05), result, INTERIOR).detail


@pytest.fixture
def in_pieces(monkeypatch):
    """Even small blocks are cut. It lists how many parts each point has."""
    counts = []
    monkeypatch.setattr(pieces, "_SECONDS_FOR_A_CUT", 1e-4)
    monkeypatch.setattr(loop, "step", lambda point, at: (counts.append(len(point.blocks)), step.step(point, at)))
    return counts


@pytest.mark.parametrize("features", [{"cap": True, "ramps": True, "voltage_law": True}, {"store": False}])
def test_years_in_pieces_take_the_steps_of_whole_ones(features, in_pieces, monkeypatch):
    monkeypatch.setattr(step, "_largest_numbers", lambda _: (100.0, 100.0))
    monkeypatch.setattr(step, "_MOST_CORRECTORS", 2)
    objective, few = network(steps=150, **features), replace(INTERIOR, max_iterations=6)
    cut, optimum = first_attempt(objective, few), first_attempt(objective)
    assert min(in_pieces) > len(objective.scenarios)
    monkeypatch.setattr(pieces, "_ENOUGH_BLOCKS", 0)
    assert cut.objective == pytest.approx(first_attempt(objective, few).objective, rel=1e-6)
    assert optimum.status is Status.OPTIMAL
    assert optimum.objective == pytest.approx(solve(objective, EXTENSIVE).objective, rel=1e-6)


@pytest.mark.parametrize(("blocks", "workers", "homes"), [(1, 2, [[0, 1]]), (3, 2, [[0], [0, 1], [1]]), (2, 2, [])])
def test_two_workers_get_equal_lengths(blocks, workers, homes):
    assert [[home for _, home in block] for block in pieces.stretches(blocks, 0.2, workers)] == homes


@pytest.mark.parametrize("saves", [12, 13, 14])
def test_a_solve_that_is_killed_while_it_saves_goes_on_to_the_same_numbers(saves, tmp_path, monkeypatch, in_pieces):
    objective, save, left = network(cap=True), SavedCuts.save, iter(range(saves))
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(SavedCuts, "save", lambda *arguments: (next(left), save(*arguments)))
        first_attempt(objective, replace(INTERIOR, checkpoints=SavedCuts(tmp_path, 0)))
    in_pieces.clear()
    resumed, steps = first_attempt(objective, replace(INTERIOR, checkpoints=SavedCuts(tmp_path, 1e9))), len(in_pieces)
    whole = first_attempt(objective)
    assert 0 < steps < whole.last.number == resumed.last.number
    assert (resumed.objective, resumed.lower_bound) == (whole.objective, whole.lower_bound)


@pytest.mark.parametrize("risk", [None, 0.8])
def test_near_optimal_ranges_are_those_of_the_extensive_form(risk):
    usual = network(steps=8, cap=True)
    objective = replace(usual, risk=ConditionalValueAtRisk(usual.scenarios.probabilities, risk)) if risk else usual
    scaled = objective.scaled()
    optimum = solve(objective, EXTENSIVE).scaled(scaled.units)
    budget = Budget(Plan(optimum.x, optimum.objective), 1.02 * optimum.objective, 1e-6)
    directions = [sign * row for row in np.eye(len(optimum.x))[:4] for sign in (1, -1)]
    found, expected = (
        searched_ends(scaled, None, budget, directions, options, Work(math.inf), exact=True)
        for options in (INTERIOR, EXTENSIVE)
    )
    assert [end.verdict for end in found] == [end.verdict for end in expected]
    for end, other in zip(found, expected, strict=True):
        assert end.inner == end.outer == pytest.approx(other.inner, rel=2e-4, abs=1e-3)
        assert other.plan.cost <= budget.total * (1 + 1e-7) >= end.plan.cost
    assert any(end.inner < end.at_optimum - 0.1 for end in found)


def test_no_number_depends_on_the_count_of_workers(in_pieces):
    usual, workers = network(steps=70, cap=True), Workers(2)
    objective = replace(usual, risk=ConditionalValueAtRisk(usual.scenarios.probabilities, 0.9))
    try:
        shared = first_attempt(replace(objective, problem=replace(objective.problem, workers=workers)))
    finally:
        workers.close()
    alone = first_attempt(objective)
    assert (shared.objective, shared.lower_bound) == (alone.objective, alone.lower_bound)
    assert np.array_equal(np.r_[shared.x, shared.costs], np.r_[alone.x, alone.costs])


def test_a_large_year_is_simulated_and_priced_as_by_the_simplex_method(monkeypatch):
    objective = network(cap=True)
    problem, scenarios, x = objective.problem, objective.scenarios, 0.8 * solve(objective, EXTENSIVE).x
    scaled = objective.scaled()

    def answers():
        chunks = evaluator.evaluator_for(scaled.problem).duals(scenarios, x / scaled.units.plan_unit, lambda c: c)
        by_scenario = {s: (c.answers[:, k], c.duals[:, k]) for c in chunks for k, s in enumerate(c.scenarios)}
        is_balance = [name.startswith(("balance", "cap")) for name in chunks[0].batch.block.rows]
        return simulate(problem, x, scenarios), by_scenario[0][0], by_scenario[0][1][is_balance]

    expected = answers()
    monkeypatch.setattr(evaluator, "_FEWEST_ENTRIES", 100)
    monkeypatch.setattr(evaluator, "BatchSolver", None)
    table, slopes, prices = answers()
    assert expected[0].shortage.min() > 0
    for column in ("operation_cost", "shortage"):
        assert table[column].to_numpy() == pytest.approx(expected[0][column].to_numpy(), rel=1e-6)
    assert slopes == pytest.approx(expected[1], abs=1e-5 * np.abs(expected[1]).max())
    assert prices == pytest.approx(expected[2], abs=1e-5 * np.abs(expected[2]).max())


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_plan_that_only_just_serves_its_year_from_large_reservoirs_is_operated_without_the_simplex_method(
    monkeypatch,
):
    build = runpy.run_path(str(shared("continent/networks.py")))["network"]
    weather = pd.read_parquet(shared("continent/weather.parquet")).query("year == 1980").reset_index(drop=True)
    problem = hedgeplan.load(build(["NO", "SE"], weather, 24))
    objective = deterministic(problem)
    x = solve(objective, replace(INTERIOR, gap=1e-4)).x
    expected = simulate(problem, x, objective.scenarios).iloc[0]
    monkeypatch.setattr(evaluator, "_FEWEST_ENTRIES", 100)
    monkeypatch.setattr(evaluator, "BatchSolver", None)
    found = simulate(problem, x, objective.scenarios).iloc[0]
    assert found.operation_cost == pytest.approx(expected.operation_cost, abs=1e-8 * expected.investment_cost)
    assert not found.short


def test_no_year_is_also_held_as_a_plain_program_while_the_method_iterates(monkeypatch):
    def programs():
        return sum(type(item) is BlockProgram for item in gc.get_objects())

    held = []
    monkeypatch.setattr(loop, "step", lambda *point: held.append(programs()) or step.step(*point))
    gc.collect()
    before = programs()
    first_attempt(network(), replace(INTERIOR, max_iterations=1))
    assert held == [before]


def test_a_plan_that_cannot_be_operated_is_left_to_the_simplex_method_to_explain():
    objective = network(shortage=False).scaled()
    nothing = np.zeros(len(objective.problem.first_stage.names))
    chunks = evaluator.InteriorEvaluator(objective.problem).operations(objective.scenarios, nothing, lambda c: c)
    assert all(np.isposinf(chunk.costs).all() and chunk.violations for chunk in chunks)


def test_what_does_not_fit_into_memory_is_refused_with_the_figure(monkeypatch):
    monkeypatch.setattr(interior.psutil, "virtual_memory", lambda: SimpleNamespace(total=1e5))
    with pytest.raises(SolverError, match=r"needs about 0\.00\d+ GB of memory, and there are 0\.0001 GB"):
        solve(network(), INTERIOR)


def test_auto_takes_it_only_for_large_blocks_with_a_narrow_band(monkeypatch):
    long = network().scaled()
    assert interior.seconds(long, INTERIOR, 1) == math.inf
    monkeypatch.setattr(interior, "_FEWEST_ENTRIES", 100)
    assert interior.seconds(long, INTERIOR, 1) < math.inf
    monkeypatch.setattr(segments, "_WIDEST", 2)
    assert interior.seconds(long, INTERIOR, 1) == math.inf
    with pytest.raises(segments.NoNarrowBand):
        interior.solve(long, INTERIOR, COLD_START)


def test_a_stall_is_given_up_so_that_the_next_algorithm_is_tried(monkeypatch):
    monkeypatch.setattr(loop, "step", lambda *_: None)
    result = interior.solve(plants().scaled(), INTERIOR, COLD_START)
    assert (result.status, result.gave_up) == (Status.PRECISION_LIMIT, True)

"""Blocks of many time steps, which stay in their solvers and start from coarser ones, against the plain LP."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from random_problems import compiled, model_with

import hedgeplan
from benchmarks.baselines.extensive import solve_extensive
from hedgeplan.algorithms.benders import starts
from hedgeplan.lp.highs import HighsSolver
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem import blocks
from hedgeplan.problem.coarse_blocks import coarser
from hedgeplan.recourse import cold_start, programs
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios

STEPS = 216
RNG = np.random.default_rng(0)
SUN, LOAD = np.maximum(np.sin(np.arange(STEPS) * np.pi / 12), 0) * RNG.uniform(0.3, 1, STEPS), RNG.uniform(4, 9, STEPS)
TABLE = pd.DataFrame({"price": [0.6, 1.0, 1.5], "demand": [1.2, 0.9, 1.0]})


def solar_and_store(hours=1):
    """Sun, gas and a store that ends as it began. No demand may go unserved."""
    sun, load = (series.reshape(-1, hours).mean(axis=1).tolist() for series in (SUN, LOAD))
    model, steps = model_with("price", "demand"), range(STEPS // hours)
    model.x = pyo.Var(range(3), bounds=(0, None))
    model.solar, model.gas, model.level = (pyo.Var(steps, bounds=(0, None)) for _ in range(3))
    model.shining = pyo.Constraint(steps, rule=lambda m, t: m.solar[t] <= sun[t] * m.x[0])
    model.burning = pyo.Constraint(steps, rule=lambda m, t: m.gas[t] <= m.x[1])
    model.full = pyo.Constraint(steps, rule=lambda m, t: m.level[t] <= m.x[2])
    model.balance = pyo.Constraint(
        steps,
        rule=lambda m, t: (
            m.level[t] - m.level[steps[t - 1]] == hours * (m.solar[t] + m.gas[t] - load[t] * m.p["demand"])
        ),
    )
    fuel = hours * model.p["price"] * sum(model.gas.values())
    model.cost = pyo.Objective(expr=20 * model.x[0] + 15 * model.x[1] + 2 * model.x[2] + fuel)
    problem = compiled(model, [Parameter(name, 0.5, 1.5, adverse="high") for name in ("price", "demand")])

    def places(names):
        families, indices = zip(*(name.rstrip("]").split("[") for name in names), strict=True)
        return np.array([np.unique(families, return_inverse=True)[1], list(map(int, indices))])

    def timed(block):
        return replace(block, timeline=blocks.Timeline(places(block.rows), places(block.columns)))

    return replace(problem, recourse=problem.recourse.mapped(timed))


def test_a_coarser_block_is_the_model_on_averaged_steps():
    fine, scenarios = solar_and_store(), Scenarios.equally_likely(TABLE.columns, TABLE.to_numpy())
    merged = replace(fine, recourse=fine.recourse.mapped(lambda block: coarser(coarser(block, 3), 2)))
    ours, averaged = (solve_extensive(p, scenarios, SolveOptions()).objective for p in (merged, solar_and_store(6)))
    assert ours == pytest.approx(averaged)
    assert ours < 0.999 * solve_extensive(fine, scenarios, SolveOptions()).objective


@pytest.mark.parametrize("method", ["deterministic", "robust", "wait-and-see", "expected", "cvar", "regret"])
def test_each_method_gives_what_it_gives_in_one_piece(method, monkeypatch, caplog):
    def solved(algorithm):
        config = hedgeplan.load_config(None, {"solver.gap": 1e-7, "solver.algorithm": algorithm, "robust.budget": 0.5})
        table = None if method in ("deterministic", "robust") else TABLE
        return hedgeplan.solve(solar_and_store(), method, scenarios=table, config=config)

    monkeypatch.setattr(starts, "FEWEST_STEPS", 20)
    monkeypatch.setattr(cold_start, "FEWEST_STEPS", 20)
    monkeypatch.setattr(blocks, "_LONG_FROM", 100)
    with caplog.at_level("INFO", "hedgeplan"):
        long = solved("benders")
    assert "iteration 1:" in caplog.text and ("9 times as long" in caplog.text or method == "robust")
    monkeypatch.setattr(blocks, "_LONG_FROM", np.inf)
    assert (long.status, long.objective) == ("optimal", pytest.approx(solved("extensive").objective, abs=1e-3))


def test_the_basis_of_longer_steps_saves_most_pivots_and_changes_no_cost(monkeypatch):
    def operated(fewest_steps):
        monkeypatch.setattr(cold_start, "FEWEST_STEPS", fewest_steps)
        solvers.clear()
        table = hedgeplan.simulate(solar_and_store(), {"x0": 20, "x1": 12, "x2": 30}, TABLE.head(1))
        return table.operation_cost[0], solvers[0]._highs.getInfo().simplex_iteration_count

    solvers = []
    monkeypatch.setattr(blocks, "_LONG_FROM", 100)
    monkeypatch.setattr(programs, "linear_solver", lambda: solvers.append(linear_solver()) or solvers[-1])
    monkeypatch.setattr(HighsSolver, "solve_cold", HighsSolver.solve)  # Presolve would hide its pivots.
    (cost, pivots), (cold_cost, cold_pivots) = operated(20), operated(STEPS)
    assert cost == pytest.approx(cold_cost, rel=1e-9) and cost > 0
    assert pivots < cold_pivots / 2


def test_the_ranges_of_the_deterministic_plan_are_those_in_one_piece(monkeypatch):
    found = []
    for threshold in (100, np.inf):
        monkeypatch.setattr(blocks, "_LONG_FROM", threshold)
        config = hedgeplan.load_config(None, {"solver.algorithm": "benders"})
        found.append(hedgeplan.ranges(solar_and_store(), config=config).table[["min", "max"]].to_numpy())
    assert found[0] == pytest.approx(found[1], rel=2e-3, abs=2e-3)

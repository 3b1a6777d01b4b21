"""`solver.name`, with the open solvers that Pyomo reaches as it does Gurobi, and with any other that is installed."""

import math
from importlib.util import find_spec

import numpy as np
import pytest
from conftest import ROOT, command, json_of
from pyomo.environ import SolverFactory
from random_problems import RandomProblem
from scipy import sparse

from hedgeplan.algorithms.objective import expectation
from hedgeplan.errors import InputError
from hedgeplan.lp import external
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.solving.attempts import solve

FARMER = ROOT / "examples/farmer.py"
# Pyomo 6.9 reaches HiGHS, but not yet SCIP's package.
SOLVERS = [
    "appsi_highs",
    *["scip"] * ("scip_direct" in SolverFactory),
    *(
        name
        for name, package in (("gurobi", "gurobipy"), ("cplex", "cplex"), ("xpress", "xpress"))
        if find_spec(package)
    ),
]
each_solver = pytest.mark.parametrize("name", SOLVERS)


@pytest.fixture
def given(monkeypatch):
    """The count of whole columns in each program that the other solver gets."""
    counts, solve_program = [], external.solve_program

    def counting(program, integers, *rest):
        counts.append(len(integers))
        return solve_program(program, integers, *rest)

    monkeypatch.setattr(external, "solve_program", counting)
    return counts


@each_solver
def test_the_farmer_gets_the_textbook_s_profit(name, given):
    answer = json_of("solve", FARMER, "--method", "expected", "--set", f"solver.name={name}")
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(-108_390))
    assert given == [1, 0]  # The trial of the licence, and the extensive form.


@each_solver
@pytest.mark.parametrize("algorithm", ["auto", "benders"])
@pytest.mark.parametrize("seed", range(4))
def test_problems_with_whole_units_meet_their_independent_optima(name, algorithm, seed, given):
    random = RandomProblem(seed, integers=True)
    options = SolveOptions(gap=1e-7, algorithm=algorithm, name=name)
    result = solve(expectation(random.compiled, random.scenarios), options)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(random.optimum(), rel=1e-6))
    assert any(given) == random.unit.any()


@each_solver
@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.parametrize(("least", "most", "status"), [(3, 1, Status.INFEASIBLE), (0, math.inf, Status.UNBOUNDED)])
def test_a_program_without_an_optimum_is_called_what_it_is(name, whole, least, most, status):
    bounds, rows = (np.zeros(2), np.full(2, np.inf)), sparse.csr_array([[1.0, -1.0], [1.0, -1.0]])
    program = Program.of(-np.ones(2), bounds, rows, (np.array([least, -np.inf]), np.array([np.inf, most])))
    assert external.solve_program(program, np.arange(whole), SolveOptions(name=name)).status is status


def test_a_wrong_answer_fails_the_final_check(monkeypatch):
    def too_good(program, *_):
        return Outcome(Status.OPTIMAL, program.offset, program.offset, np.zeros(len(program.cost)))

    monkeypatch.setattr(external, "solve_program", too_good)
    random = RandomProblem(0)
    options = SolveOptions(algorithm="extensive", name="appsi_highs")
    assert solve(expectation(random.compiled, random.scenarios), options).status is Status.PRECISION_LIMIT


def test_options_reach_the_solver():
    stopped = [
        "--set",
        "solver.options={presolve: 'off', time_limit: 1e3, simplex_iteration_limit: 0}",
    ]
    result = command("solve", FARMER, "--method", "expected", "--set", "solver.algorithm=extensive", *stopped)
    assert (result.exit_code, "highs ended with 'maxIterations'" in result.stderr) == (1, True)


@each_solver
def test_an_option_that_the_solver_lacks_is_refused(name):
    result = command("check", FARMER, "--set", f"solver.name={name}", "--set", "solver.options.no_such_option=1e-9")
    assert (result.exit_code, "solver.options" in result.stderr) == (2, True)


def test_an_algorithm_that_does_without_the_solver_says_so():
    result = command("solve", FARMER, "--set", "solver.name=appsi_highs", "--set", "solver.algorithm=interior")
    assert "so the algorithm interior does without it" in result.stderr


@pytest.mark.parametrize("verb", ["solve", "check"])
@pytest.mark.parametrize(("name", "words"), [("gurobbi", "Did you mean 'gurobi'"), ("baron", "baron is not installed")])
def test_a_missing_solver_is_refused_before_the_model_is_read(verb, name, words, tmp_path):
    (model := tmp_path / "model.py").write_text("raise SystemExit")
    result = command(verb, model, "--set", f"solver.name={name}")
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_a_licence_that_is_too_small_ends_the_solve(monkeypatch):
    class Unlicensed:
        def solve(self, *_, **__):
            raise RuntimeError("Model too large for size-limited license")

    monkeypatch.setattr(external, "_interface", lambda _: Unlicensed())
    random = RandomProblem(0)
    with pytest.raises(InputError, match=r"gurobi refused this program of \d+ variables .*size-limited.*its licence"):
        solve(expectation(random.compiled, random.scenarios), SolveOptions(name="gurobi"))

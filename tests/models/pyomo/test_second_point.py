import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import ROOT, command
from hypothesis import given
from hypothesis import strategies as st
from random_problems import compiled, model_with

from hedgeplan.errors import InputError
from hedgeplan.problem.formulas import OPERATORS
from hedgeplan.problem.two_stage import Indicator
from hedgeplan.uncertainty.parameters import Parameter

PLACES = {
    "cost": lambda m, term: m.cost.set_value(m.x[0] + m.y + term),
    "row": lambda m, term: m.row.set_value(m.y + term >= 1),
    "side": lambda m, term: m.row.set_value(pyo.inequality(term, m.y, 1e15)),
    "coefficient": lambda m, term: m.row.set_value((1 + term) * m.y >= 1),
    "bound": lambda m, term: m.y.setub(term),
    "plan's bound": lambda m, term: m.x[0].setub(term),
    "output": lambda m, term: m.output.set_value(term),
}


def small_model(nominal=0.0, start=0.0):
    m = model_with("a", "b")
    m.p.store_values(nominal)
    m.x, m.y, m.z = pyo.Var([0], bounds=(0, 9)), pyo.Var(initialize=start), pyo.Var(initialize=start)
    m.switch = pyo.Var(initialize=1)
    m.switch.fix()
    m.row, m.cost, m.output = pyo.Constraint(expr=m.y >= 1), pyo.Objective(expr=m.x[0]), pyo.Expression(expr=0)
    return m


def compile_small(m, high=1.0):
    parameters = [Parameter(name, pyo.value(p), high, pyo.value(p), "absolute") for name, p in m.p.items()]
    return compiled(m, parameters, indicators={Indicator("output", ""): m.output})


def test_the_square_of_a_nominal_zero_is_refused():
    result = command("solve", ROOT / "tests/data/faults/square_of_zero.py", "--method", "expected")
    assert result.exit_code == 2
    assert "cost is not linear in the variables" in result.stderr


@pytest.mark.parametrize("place", ["cost", "row", "side", "output"])
@pytest.mark.parametrize(
    "term",
    [
        lambda m: (m.p["a"] * m.z) ** 2,
        lambda m: 1e12 + (1e-9 * m.p["a"] * m.z) ** 3,
        lambda m: ((m.p["a"] - m.p["b"]) * m.z + 1) ** 0.5,
        lambda m: ((m.p["a"] - abs(m.p["a"])) * m.z) ** 2,
        lambda m: (m.p["a"] * m.z) ** 2 - (m.p["a"] * m.y) ** 2,
        lambda m: (2 + pyo.sin(m.p["a"] * m.z)) ** 2,
    ],
)
def test_a_variable_hidden_by_a_nominal_zero_is_refused(place, term):
    m = small_model()
    PLACES[place](m, term(m))
    with pytest.raises(InputError, match="is not linear in the variables"):
        compile_small(m)


def test_a_variable_in_a_branch_is_not_taken_at_its_starting_value():
    m = small_model()
    PLACES["cost"](m, pyo.Expr_if(m.switch, m.z, 0))
    with pytest.raises(InputError, match="cost is not linear"):
        compile_small(m)


def test_a_certain_zero_removes_a_term():
    m = small_model(start=None)
    m.wear = pyo.Param(initialize=0, mutable=True)
    PLACES["cost"](m, (m.wear * m.z + 3) ** 2)
    assert compile_small(m).first_stage.constant.sum() == 9


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_number_that_differs_from_pyomos_is_refused(place, unit, monkeypatch):
    monkeypatch.setitem(OPERATORS, "exp", lambda left, _: 1 + left)  # Right at 0 only.
    m = small_model()
    PLACES[place](m, unit * pyo.exp(m.p["a"]) if place != "coefficient" else pyo.exp(m.p["a"]))
    with pytest.raises(InputError, match="compiles only at the nominal values"):
        compile_small(m)
    assert m.p.extract_values() == {"a": 0, "b": 0}


def test_a_parameter_of_whole_numbers_is_checked_and_left_as_it_was():
    m = small_model()
    m.del_component(m.p)
    m.p = pyo.Param(["a"], initialize=1, within=pyo.Integers, mutable=True)
    PLACES["row"](m, pyo.log(1.1 - m.p["a"]))  # Without a value in most of the range.
    compile_small(m, high=5)
    assert repr(m.p["a"].value) == "1"


@given(st.integers(0, 10**6))
def test_terms_that_cancel_raise_no_alarm_in_any_units(seed):
    rng, m = np.random.default_rng(seed), small_model(nominal=1.0)
    small, large = sorted(10.0 ** rng.integers(-9, 7, 2) * rng.uniform(1, 2, 2))
    a, b = m.p.values()
    rest, nothing = (small * a + large * b) - large * b, (a + large) * small - small * a - small * large
    terms = [rest, nothing, rest * nothing, nothing**2, a / (small + abs(rest)), pyo.exp(nothing), pyo.sqrt(abs(rest))]
    m.rows = pyo.Constraint(range(len(terms)), rule=lambda _, k: m.y + (k + 1) * m.z >= terms[k])
    assert len(compile_small(m, high=2).recourse.blocks[0].rows) == 1 + len(terms)

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_problems import compiled, model_with

from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.errors import InputError
from hedgeplan.models.pyomo.formulas import FormulaTranslator
from hedgeplan.problem.formulas import stack
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import read_problem, write_snapshot
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.sampling import Sampler

OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: -a * b,
    lambda a, b: a / (1 + b * b),
    lambda a, b: (1 + abs(a)) ** (1 / (1 + abs(b))),
    lambda a, b: pyo.log(2 + a**2) + pyo.sqrt(1 + b**2),
    lambda a, b: pyo.exp(-abs(a)) * 3 * b,
]


@given(st.integers(0, 10**6))
def test_formulas_give_what_pyomo_gives(seed):
    rng, model = np.random.default_rng(seed), model_with("a", "b", "c")
    model.certain = pyo.Param(initialize=0.3, mutable=True)
    expressions = [*model.p.values(), model.certain, 1.5]
    for _ in range(12):
        left, right = rng.integers(len(expressions), size=2)
        expressions.append(OPERATIONS[rng.integers(len(OPERATIONS))](expressions[left], expressions[right]))
    translator = FormulaTranslator(list(model.p.values()))
    formulas = [translator.translate(expression) for expression in expressions]
    features, scenarios = translator.terms.features(), rng.uniform(-2, 2, (4, 3))
    values = stack(formulas, features.count) @ features.at(scenarios)

    for scenario, computed in zip(scenarios, values.T, strict=True):
        model.p.store_values(dict(zip("abc", scenario, strict=True)))
        assert computed == pytest.approx([pyo.value(expression) for expression in expressions], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("domain", "body", "message"),
    [
        (pyo.Reals, lambda m: m.x[0] * m.y, "limit is not linear"),
        (pyo.Integers, lambda m: m.y, "y is integer"),
        (pyo.Reals, lambda m: pyo.sin(m.p["a"]) * m.y, "cannot pass through 'sin'"),
    ],
)
def test_what_cannot_be_compiled_is_refused_by_name(domain, body, message):
    model = model_with("a")
    model.x, model.y = pyo.Var([0]), pyo.Var(domain=domain)
    model.limit, model.cost = pyo.Constraint(expr=body(model) <= 1), pyo.Objective(expr=model.x[0])
    with pytest.raises(InputError, match=message):
        compiled(model, [Parameter("a", 0, 2)])


def test_a_stored_problem_is_the_same_problem(swiss, tmp_path):
    write_snapshot(tmp_path / "problem.parquet", swiss, Provenance(), swiss.units)
    stored = read_problem(tmp_path / "problem.parquet")
    scenarios = Sampler(swiss.uncertainty, 1).draw("uniform", swiss.uncertainty.parameters, 2, "a")
    before, after = (extensive_form(problem.in_operation(), scenarios) for problem in (swiss, stored))

    assert (stored.uncertainty, stored.indicators, stored.units) == (swiss.uncertainty, swiss.indicators, swiss.units)
    assert (before.matrix != after.matrix).nnz == 0
    for side in ("cost", "lower", "upper", "row_lower", "row_upper", "offset"):
        assert np.array_equal(getattr(before, side), getattr(after, side))

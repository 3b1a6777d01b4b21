"""The box, the ellipsoid and the probabilities are the same in any units of rows, columns, costs and parameters."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.linalg import null_space

import hedgeplan


class Rescaled:
    """A y + B p <= b + x, with bounds, a tied state and a row without y. Units reach ten to the power of `spread`."""

    def __init__(self, seed, spread, parameter_unit=None):
        rng, n, k, m = np.random.default_rng(seed), 3, 2, 8
        A, B = rng.normal(size=(m, k)), rng.normal(size=(m, n))
        A[-1] = 0
        nominal, (below, above, sigma) = rng.uniform(0.1, 1, n), rng.uniform(0.3, 2, (3, n))
        built, y0 = rng.uniform(0.3, 3, m), rng.uniform(0.5, 1, k)
        b = A @ y0 + B @ nominal
        values = nominal + 0.6 * rng.normal(size=(30, n))
        row, column, capacity, self.unit, (money,) = (
            10.0 ** rng.integers(-spread, spread + 1, size) for size in (m + 1, k + 1, m, n, 1)
        )
        self.unit = self.unit if parameter_unit is None else np.full(n, parameter_unit)

        def in_units(numbers):
            return dict(enumerate((numbers * self.unit).tolist()))

        model = pyo.ConcreteModel()
        model.p = pyo.Param(range(n), initialize=in_units(nominal), mutable=True)
        model.x = pyo.Var(range(m), bounds=(0, None))
        model.y = pyo.Var(range(k + 1), bounds=lambda _, j: (0, 4 * column[j]) if j < k else (None, None))
        p, x, y = (
            [part[j] * (1 / unit) for j, unit in enumerate(units.tolist())]
            for part, units in ((model.p, self.unit), (model.x, capacity), (model.y, column))
        )

        def limit(_, i):
            used = sum(a * v for a, v in zip([*A[i].tolist(), *B[i].tolist()], [*y[:k], *p], strict=True) if a)
            return float(row[i]) * (used - x[i]) <= row[i] * b[i]

        model.c = pyo.Constraint(range(m), rule=limit)
        model.tie = pyo.Constraint(expr=float(row[m]) * (y[k] - y[0] - y[1]) == 0)
        model.cost = pyo.Objective(expr=float(money) * (sum(x) + sum(y)))
        ends = in_units(nominal - below), in_units(nominal + above)
        uncertain = [hedgeplan.Uncertain(model.p, *ends, family="normal", sigma=in_units(sigma))]
        correlations = [("p[0]", "p[1]", 0.5)]
        self.problem = hedgeplan.Model(model, [model.x], uncertain, correlations=correlations).compile()
        self.plan = dict(zip(self.problem.first_stage.names, built * capacity, strict=True))
        inside = np.clip(values, nominal - 0.99 * below, nominal + 0.99 * above)
        self.table = pd.DataFrame(inside * self.unit, columns=self.problem.uncertainty.names)
        self.on_y = np.vstack([A, np.eye(k), -np.eye(k)])
        self.slacks = np.c_[b + built - inside @ B.T, np.tile([4] * k + [0] * k, (len(inside), 1))]
        self.row_unit = np.r_[row[:m], column[:k], column[:k]]

    def least_misses(self):
        """The feasibility function in each row of the table, from every set of rows in whose sum y cancels."""
        misses = []
        for rows in (list(c) for size in (1, 2, 3) for c in itertools.combinations(range(len(self.on_y)), size)):
            weights = null_space(self.on_y[rows].T).T
            if len(weights) == 1 and (weights * weights[0, 0] > 1e-12).all():
                misses.append(-self.slacks[:, rows] @ weights[0] / (weights[0] @ (1 / self.row_unit[rows])))
        return np.max(misses, axis=0)

    def flexibility(self, **options):
        return hedgeplan.flexibility(self.problem, self.plan, **options)

    def plain(self, point):
        return np.array(list(point.values())) / self.unit


@pytest.mark.parametrize("seed", range(8))
def test_indices_limits_and_probabilities_do_not_depend_on_units(seed):
    plain, wild = Rescaled(seed, 0), Rescaled(seed, 9)
    box = {"shape": "box", "vulnerability": True, "rank": 2}
    ellipsoid = {"shape": "ellipsoid", "samples": 30, "gaussian": seed % 4 < 2}
    for options in (box, ellipsoid):
        right, found = (
            system.flexibility(
                **options | ({"scenarios": system.table} if options is box else {}), positive=seed % 2 == 1
            )
            for system in (plain, wild)
        )
        assert found.status == right.status == "optimal"
        for name in ("index", "change", *["confidence"] * (options is ellipsoid)):
            assert getattr(found, name) == pytest.approx(getattr(right, name), rel=1e-4)
        assert found.limiting_constraints == right.limiting_constraints
        assert wild.plain(found.critical_point) == pytest.approx(plain.plain(right.critical_point), abs=1e-4)
        for name in ("flexibility", "interval", "vulnerability"):
            assert found.details["stochastic"][name] == right.details["stochastic"][name]
        ranked = [[step["index"] for step in result.details.get("ranking", ())] for result in (found, right)]
        assert ranked[0] == pytest.approx(ranked[1], rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_analytic_centre_does_not_depend_on_units(seed):
    right, found = (
        system.plain(system.flexibility(centres=True).details["centres"]["analytic"]["point"])
        for system in (Rescaled(seed, 0), Rescaled(seed, 9))
    )
    assert found == pytest.approx(right, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 16, 26, 44])
def test_the_feasibility_function_is_right_with_rows_in_any_units(seed):
    wild = Rescaled(seed, 9)
    found = wild.flexibility(scenarios=wild.table).details["stochastic"]["feasibility"]
    assert found == pytest.approx(wild.least_misses(), rel=1e-6, abs=0)


@pytest.mark.parametrize("shape", ["l1", "l2", "linf"])
@pytest.mark.parametrize("unit", [1e-9, 5e8])
def test_a_norm_follows_the_unit_that_the_parameters_share(shape, unit):
    right, found = (system.flexibility(shape=shape) for system in (Rescaled(1, 0), Rescaled(1, 9, unit)))
    assert found.index / unit == pytest.approx(right.index, rel=1e-4)
    assert found.limiting_constraints == right.limiting_constraints

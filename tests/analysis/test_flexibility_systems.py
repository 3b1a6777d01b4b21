"""Flexibility on small systems, against corners, facets and closed forms that share no code with hedgeplan."""

import itertools
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats
from scipy.linalg import null_space
from scipy.optimize import LinearConstraint, linprog, minimize

import hedgeplan
from hedgeplan.analysis.flexibility import index as searching
from hedgeplan.analysis.flexibility import polar
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.models.pyomo.formulas import held
from hedgeplan.problem.recourse import Recourse

SHAPES = ["box", "ellipsoid", "l1", "l2", "linf"]


def settings(**keys):
    return hedgeplan.load_config(None, {f"flexibility.{key}": value for key, value in keys.items()})


def declared(rows, nominal, *, width=1, below=1.0, above=1.0, correlations=(), **more):
    """`rows(p, y)` gives the constraints, which are named c[0], c[1], ..."""
    m, count = pyo.ConcreteModel(), len(nominal)
    m.p = pyo.Param(range(count), initialize=dict(enumerate(map(float, nominal))), mutable=True)
    m.y = pyo.Var(range(width))
    listed = rows(list(m.p.values()), list(m.y.values()))
    m.c = pyo.Constraint(range(len(listed)), rule=lambda _, j: listed[j])
    m.cost = pyo.Objective(expr=0 * m.y[0])
    low, high = (dict(enumerate(np.add(nominal, side).tolist())) for side in (np.negative(below), above))
    uncertain = [hedgeplan.Uncertain(m.p, low, high, **more)]
    return hedgeplan.Model(m, first_stage=[], uncertain=uncertain, correlations=correlations).compile()


@dataclass
class RandomSystem:
    """A y + B p <= b, with room at the nominal point. Odd seeds add a state, tied by an equality or by two rows."""

    seed: int

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.n, self.k, m = rng.integers(2, 5), rng.integers(1, 4), rng.integers(7, 11)
        self.A, self.B = rng.normal(size=(m, self.k)), rng.normal(size=(m, self.n)) * (rng.random((m, self.n)) < 0.8)
        self.nominal = rng.uniform(0.05, 1, self.n)
        self.b = self.A @ rng.normal(size=self.k) + self.B @ self.nominal + rng.uniform(0.3, 3, m)
        self.below, self.above, self.sigma = rng.uniform(0.3, 2, (3, self.n))
        self.rank = rng.uniform(-0.8, 0.8)
        correlation = np.eye(self.n)
        correlation[0, 1] = correlation[1, 0] = 2 * np.sin(np.pi * self.rank / 6)
        self.covariance = correlation * np.outer(self.sigma, self.sigma)

    def problem(self):
        def rows(p, y):
            state = y[self.k] - p[0] if self.seed % 2 else y[0]
            free = [state, *y[1 : self.k]]
            listed = [
                pyo.quicksum(np.r_[a, b][i] * v for i, v in enumerate([*free, *p])) <= side for a, b, side in data
            ]
            ties = {1: [y[-1] == y[0] + p[0]], 3: [y[-1] <= y[0] + p[0], 2 * y[-1] >= 2 * y[0] + 2 * p[0]]}
            return listed + ties.get(self.seed % 4, [])

        data = list(zip(self.A, self.B, self.b, strict=True))
        spread = {"below": self.below, "above": self.above, "sigma": dict(enumerate(self.sigma.tolist()))}
        correlations = [("p[0]", "p[1]", self.rank)]
        return declared(rows, self.nominal, width=self.k + 1, family="normal", correlations=correlations, **spread)

    def reach(self, direction):
        cost, matrix = np.r_[np.zeros(self.k), -1], np.c_[self.A, self.B @ direction]
        result = linprog(cost, matrix, self.b - self.B @ self.nominal, bounds=(None, None))
        return -result.fun if result.status == 0 else np.inf

    def facets(self):
        """Each is k + 1 rows whose positive combination is free of y, as (rows, a, offset) with a'd <= offset."""
        for rows in map(list, itertools.combinations(range(len(self.b)), self.k + 1)):
            weights = null_space(self.A[rows].T)[:, 0]
            if abs(np.sign(weights).sum()) == len(rows) and (weights @ self.B[rows]).any():
                yield rows, abs(weights) @ self.B[rows], abs(weights) @ (self.b - self.B @ self.nominal)[rows]

    def distance(self, shape, a, offset):
        return {
            "box": offset / np.where(a > 0, a * self.above, -a * self.below).sum(),
            "ellipsoid": offset**2 / (a @ self.covariance @ a),
            "l1": offset / abs(a).max(),
            "l2": offset / np.linalg.norm(a),
            "linf": offset / abs(a).sum(),
        }[shape]

    def positive_distance(self, shape, a, offset):
        if (a <= 0).all() and -a @ self.nominal <= offset:
            return np.inf
        one, floor = np.eye(self.n), [(-value, None) for value in self.nominal]
        if shape in ("ellipsoid", "l2"):
            metric = np.linalg.inv(self.covariance) if shape == "ellipsoid" else one
            arguments = {"bounds": floor, "constraints": LinearConstraint(a, offset), "method": "SLSQP", "tol": 1e-13}
            value = minimize(lambda d: d @ metric @ d, 0 * a, jac=lambda d: 2 * metric @ d, **arguments).fun
            return value if shape == "ellipsoid" else value**0.5
        ones = np.ones((self.n, 1))
        above, below = {"box": (self.above[:, None], self.below[:, None]), "linf": (ones, ones), "l1": (one, one)}[
            shape
        ]
        sizes = np.ones(above.shape[1])
        matrix = np.block([[one, -above], [-one, -below], [-a, 0 * sizes]])
        bounds = floor + [(0, None)] * len(sizes)
        return linprog(np.r_[0 * a, sizes], matrix, np.r_[np.zeros(2 * self.n), -offset], bounds=bounds).fun


@pytest.mark.parametrize("seed", range(24))
def test_the_box_index_is_that_of_the_worst_corner(seed):
    system = RandomSystem(seed)
    corners = itertools.product(*zip(-system.below, system.above, strict=True))
    result = hedgeplan.flexibility(system.problem())

    assert result.status == "optimal"
    assert result.index == result.index_upper == pytest.approx(min(map(system.reach, corners)), rel=1e-6)


@pytest.mark.parametrize("seed", range(100, 112))
def test_every_shape_stops_at_the_nearest_facet(seed):
    system = RandomSystem(seed)
    problem, facets = system.problem(), list(system.facets())
    for shape in SHAPES:
        distance, rows = min(((system.distance(shape, a, b), r) for r, a, b in facets), default=(np.inf, []))
        result = hedgeplan.flexibility(problem, shape=shape)

        assert (result.status, result.index) == ("optimal", pytest.approx(distance, rel=1e-6))
        assert {name for name in result.limiting_constraints if int(name[2:-1]) < len(system.b)} == {
            f"c[{j}]" for j in rows
        }
        if rows:
            assert system.reach(np.array([*result.critical_point.values()]) - system.nominal) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(200, 210))
def test_a_positive_cut_stops_at_the_nearest_facet_that_it_can_cross(seed):
    system = RandomSystem(seed)
    problem, facets = system.problem(), list(system.facets())
    for shape in SHAPES:
        distance = min((system.positive_distance(shape, a, offset) for _, a, offset in facets), default=np.inf)
        result = hedgeplan.flexibility(problem, shape=shape, positive=True)

        assert (result.status, result.index) == ("optimal", pytest.approx(distance, rel=2e-5))
        assert min(result.critical_point.values(), default=0) >= -1e-12


@pytest.mark.parametrize("seed", range(300, 306))
def test_the_confidence_level_is_below_the_sampled_flexibility(seed):
    system = RandomSystem(seed)
    asked = {"shape": "ellipsoid", "samples": 500, "gaussian": True, "vulnerability": True}
    result = hedgeplan.flexibility(system.problem(), **asked)
    sampled = result.details["stochastic"]
    points = np.random.default_rng(0).multivariate_normal(np.zeros(system.n), system.covariance, 100_000)
    inside = np.all([np.ones(len(points)), *(points @ a <= offset for _, a, offset in system.facets())], axis=0)

    assert result.confidence == pytest.approx(stats.chi2.cdf(result.index, system.n))
    assert result.confidence <= sampled["interval"][1]
    assert sampled["flexibility"] == pytest.approx(inside.mean(), abs=3.5 * inside.std() / 500**0.5 + 1e-9)
    assert sampled["vulnerability"] == pytest.approx(1 - sampled["flexibility"])
    exact = stats.binomtest(round(500 * sampled["flexibility"]), 500).proportion_ci()
    assert sampled["interval"] == pytest.approx(tuple(exact))


@pytest.mark.parametrize("seed", [400, 401, 403])
def test_the_ranking_drops_each_limit_in_turn(seed):
    system = RandomSystem(seed)
    facets, expected = list(system.facets()), []
    while facets:
        distance, rows = min((system.distance("l2", a, offset), rows) for rows, a, offset in facets)
        expected.append(distance)
        facets = [facet for facet in facets if not set(facet[0]) & set(rows)]
    ranking = hedgeplan.flexibility(system.problem(), shape="l2", rank=9).details["ranking"]

    assert [entry["index"] for entry in ranking] == pytest.approx([*expected, np.inf])


def triangle(p, y):
    """The last three rows hold y[1] at zero, as if it were not built."""
    return [y[0] == p[0], y[0] >= 0, 2 * p[1] >= y[1], y[0] + p[1] <= 6, y[1] >= 0, y[1] <= 0 * p[0], 3 * y[1] <= 0]


@pytest.mark.parametrize("nominal", [(1, 1), (9, 9)])
def test_the_centres_of_a_triangle(nominal):
    """The slacks p0, 2 p1 and 6 - p0 - p1 are equal at one centre, and the other is the centroid."""
    result = hedgeplan.flexibility(declared(triangle, nominal, width=2), centres=True)

    assert result.details["centres"] == {
        "feasible": {"point": pytest.approx({"p[0]": 2.4, "p[1]": 1.2}), "within_ranges": False},
        "analytic": {"point": pytest.approx({"p[0]": 2, "p[1]": 2}), "within_ranges": False},
    }
    assert (result.status, result.index) == (("optimal", 1) if nominal == (1, 1) else ("infeasible", 0))


def test_a_region_without_end_has_its_centres_within_the_ranges():
    problem = declared(lambda p, y: [y[0] >= p[0], p[0] >= 0], [2])
    centres = hedgeplan.flexibility(problem, centres=True).details["centres"]

    assert centres["feasible"] == {"point": {"p[0]": pytest.approx(3)}, "within_ranges": True}
    # max log p + log(p - 1) + log(3 - p)
    assert centres["analytic"] == {"point": {"p[0]": pytest.approx((4 + 7**0.5) / 3)}, "within_ranges": True}


def test_the_feasibility_function_ignores_hidden_equalities():
    table = pd.DataFrame({"p[0]": [1, 3, 5], "p[1]": [1, 0.25, 3], "probability": [0.5, 0.3, 0.2]})
    result = hedgeplan.flexibility(declared(triangle, [1, 1], width=2), scenarios=table, vulnerability=True)
    stochastic = result.details["stochastic"]

    assert [result.feasibility, *stochastic["feasibility"]] == pytest.approx([-1, -1, -0.5, 2])
    assert (stochastic["flexibility"], stochastic["vulnerability"]) == pytest.approx((0.8, 0.2))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cut_set_may_rest_on_the_facets_at_zero(shape):
    """It starts on one of them, and touches the other, but crosses only the far side."""
    problem = declared(triangle, [0, 1], width=2, family="normal", sigma=1.0)
    far = {"box": 2.5, "linf": 2.5, "l1": 5, "l2": 12.5**0.5, "ellipsoid": 12.5}[shape]
    result = hedgeplan.flexibility(problem, shape=shape, positive=True)

    assert hedgeplan.flexibility(problem, shape=shape).index == 0
    assert (result.status, result.index, result.limiting_constraints) == (
        "optimal",
        pytest.approx(far),
        ["c[0]", "c[3]"],
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_nothing_may_limit_a_cut_set(shape):
    problem = declared(lambda p, y: [y[0] >= 0, y[0] <= p[0] + p[1]], [1, 2])
    result = hedgeplan.flexibility(problem, shape=shape, positive=True)
    assert (result.status, result.index, result.limiting_constraints) == ("optimal", np.inf, [])


def test_a_declared_adverse_end_that_holds_is_the_only_one_searched():
    problem = declared(triangle, [2, 2], width=2, adverse="high")
    one_way, both_ways = (hedgeplan.flexibility(problem, config=settings(both_ways=both)) for both in (False, True))

    assert (one_way.index, one_way.one_sided) == (pytest.approx(1), ["p[0]", "p[1]"])
    assert (both_ways.index, both_ways.one_sided) == (pytest.approx(1), [])


def test_the_signs_overrule_an_adverse_end_that_cannot_harm():
    result = hedgeplan.flexibility(declared(lambda p, y: [y[0] >= 1, y[0] <= p[0]], [3], adverse="high"))
    assert (result.index, result.one_sided) == (pytest.approx(2), [])


def test_a_box_may_have_one_side_where_the_region_has_none():
    problem = declared(triangle, [0, 1], width=2, below=[0, 0.1])
    assert hedgeplan.flexibility(problem).index == pytest.approx(2.5)


def test_the_covariance_is_that_of_the_distribution():
    problem = declared(lambda p, y: [y[0] == p[0] + p[1], y[0] <= 3], [1, 1], below=[1, 0], above=[1, 0])
    uniform, triangular = (
        hedgeplan.flexibility(problem, shape="ellipsoid", distribution=name) for name in ("uniform", "triangular")
    )
    assert (uniform.index, triangular.index) == pytest.approx((3, 6), rel=1e-4)
    assert uniform.confidence == pytest.approx(stats.chi2.cdf(3, df=1), rel=1e-4)


def test_only_affine_parameters_move():
    def rows(p, y):
        return [y[0] >= p[0] * p[1] + p[2] * p[3] + p[4] ** 2 + p[5] * held(p[5]), p[1] * y[0] <= 36]

    problem = declared(rows, [1, 2, 1, 3, 1, 2, 1])
    result = hedgeplan.flexibility(problem)
    assert result.left_out == {
        "in no constraint": ["p[6]"],
        "multiplying a second-stage variable": ["p[1]"],
        "in a nonlinear term": ["p[4]"],
        "multiplying another parameter": ["p[2]", "p[3]"],
    }
    assert (result.parameters, result.index) == (["p[0]", "p[5]"], pytest.approx(8 / (2 + 2)))
    assert hedgeplan.flexibility(problem, config=settings(parameters=["p[2]"])).index == pytest.approx(8 / 3)
    with pytest.raises(hedgeplan.InputError) as refusal:
        hedgeplan.flexibility(problem, config=settings(parameters=["p[0]", "p[1]", "p[4]"]))
    assert [fault.split("Leave out ")[1] for fault in refusal.value.faults] == ["p[1].", "p[4]."]


def test_a_listed_recourse_must_hold_in_every_block():
    wide, narrow = (declared(lambda p, y, most=most: [y[0] >= p[0], y[0] <= most], [1]) for most in (5, 3))
    blocks = {"wide": ((wide.recourse.block, 1.0),), "narrow": ((narrow.recourse.block, 1.0),)}
    result = hedgeplan.flexibility(replace(wide, recourse=Recourse(blocks, is_listed=True)))
    assert (result.index, result.limiting_constraints) == (pytest.approx(2), ["narrow: c[0]", "narrow: c[1]"])


def test_a_search_that_is_stopped_gives_true_bounds(monkeypatch):
    problem, stopped = RandomSystem(104).problem(), 0
    exact = hedgeplan.flexibility(problem, shape="l2").index
    monkeypatch.setattr(polar, "solve_nonconvex", lambda *_: Outcome(Status.TIME_LIMIT))
    for checks in range(0, 16, 3):
        clock = itertools.chain([-np.inf] * checks, itertools.repeat(np.inf))
        monkeypatch.setattr(searching, "time", SimpleNamespace(monotonic=clock.__next__))
        result = hedgeplan.flexibility(problem, shape="l2")
        assert result.status == "time_limit"
        assert result.index < exact <= result.index_upper * (1 + 1e-9)
        stopped += 0 < result.index < result.index_upper < np.inf
    assert stopped

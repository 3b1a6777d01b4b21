"""Random problems with big-M binaries and free variables, written down in wild units.

The right answers come from the problem in plain units, by trying every choice of sites in an extensive form of
SciPy's. A site that is closed fixes its capacity at zero there, so no big M reaches that solver.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

import hedgeplan

PARAMETERS = ("price", "demand", "availability")
LOW, HIGH = 0.5, 1.5
ADVERSE = np.array([[HIGH, HIGH, LOW]])
METHODS = (
    *("deterministic", "worst-case", "robust", "wait-and-see", "expected"),
    *("cvar", "min-max", "regret", "wasserstein", "optimistic"),
)
LEVEL, RADIUS = 0.7, 0.2


@dataclass
class RescaledProblem:
    """Capacities run activities that meet demands. Some need a site, and a free position hedges the first demand."""

    seed: int
    spread: int = 9
    """Each row, column and the cost is in a unit of up to ten to this power, or its inverse."""

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.n, self.m = n, m = rng.integers(2, 6), rng.integers(1, 4)
        k = self.k = n + rng.integers(0, 3)
        self.sites = rng.permutation(n)[: rng.integers(0, min(n, 3) + 1)]
        self.big_m = 10.0 ** rng.integers(3, 8, len(self.sites))
        self.is_site_in_operation = rng.random(len(self.sites)) < 0.3
        self.c = np.r_[rng.uniform(1, 6, n) * (rng.random(n) < 0.85), rng.uniform(0.5, 30, len(self.sites)), 3.0]
        self.is_whole = rng.random(n) < 0.15
        self.most = rng.choice([80, 1e9, 1e30, np.inf])
        self.owner = np.r_[np.arange(n), rng.integers(0, n, k - n)]
        self.q, self.priced, self.weather = rng.uniform(0.2, 5, k), rng.random(k) < 0.5, rng.random(k) < 0.5
        self.priced[0] = self.weather[-1] = True
        self.output = rng.uniform(0.3, 2, (m, k)) * (rng.random((m, k)) < 0.6)
        self.output[np.arange(m), rng.integers(0, k, m)] = 1.0
        self.demand, self.penalty = rng.uniform(2, 8, m), rng.choice([0, 12, 1e4])
        count = rng.integers(2, 7)
        self.values, self.p = rng.uniform(LOW, HIGH, (count, 3)), rng.dirichlet(np.ones(count))
        height, width = self.second_stage(1, 1, 1)[2].shape
        self.x_unit, self.y_unit, self.row_unit, self.site_unit, (self.money,) = (
            10.0 ** rng.integers(-self.spread, self.spread + 1, size)
            for size in (len(self.c), width, height, len(self.sites), 1)
        )
        self.x_unit[np.r_[self.is_whole, np.ones(len(self.sites), bool), False]] = 1.0

    def second_stage(self, price, demand, availability):
        """q, and rows T x + W y >= h. After the activities come purchases, a surplus, and the free imbalance."""
        m, k = self.m, self.k
        q = [cost * (price if priced else 1) for cost, priced in zip(self.q, self.priced, strict=True)]
        q += [float(self.penalty)] * m + [4.0, 0.0]
        T, W = np.zeros((k + m + 4, len(self.c)), dtype=object), np.zeros((k + m + 4, len(q)), dtype=object)
        for j in range(k):
            T[j, self.owner[j]], W[j, j] = availability if self.weather[j] else 1.0, -1.0
        W[k : k + m, :k], W[k : k + m, k : k + m] = self.output, np.eye(m) * bool(self.penalty)
        # imbalance = demand - 3 - position, of which the surplus covers all if positive, and half if not
        T[-4:-2, -1], W[-4:-2, -1] = (1.0, -1.0), (1.0, -1.0)
        W[-2:, -2], W[-2:, -1] = 1.0, (-1.0, 0.5)
        h = [0.0] * k + [float(d) * demand for d in self.demand] + [demand - 3, 3 - demand, 0.0, 0.0]
        return q, T, W, h

    @cached_property
    def model(self):
        model, n = pyo.ConcreteModel(), self.n
        model.price, model.demand, model.availability = (pyo.Param(initialize=1.0, mutable=True) for _ in PARAMETERS)
        q, T, W, h = self.second_stage(model.price, model.demand, model.availability)
        model.x, model.y = pyo.Var(range(len(self.c))), pyo.Var(range(len(q)))
        for j in range(n):
            model.x[j].domain = pyo.NonNegativeIntegers if self.is_whole[j] else pyo.NonNegativeReals
            model.x[j].setub(self.most / self.x_unit[j] if self.most < 1e20 else self.most)
        for j in range(len(q) - 1):
            model.y[j].setlb(0)
        x = [float(unit) * model.x[j] for j, unit in enumerate(self.x_unit)]
        y = [float(unit) * model.y[j] for j, unit in enumerate(self.y_unit)]

        def dot(numbers, variables):
            return sum(a * v for a, v in zip(numbers, variables, strict=True) if not isinstance(a, int | float) or a)

        model.rows, model.sites = pyo.ConstraintList(), pyo.ConstraintList()
        for i, unit in enumerate(self.row_unit.tolist()):
            model.rows.add(unit * (dot(T[i], x) + dot(W[i], y)) >= unit * h[i])
        for i, (j, unit) in enumerate(zip(self.sites, self.site_unit.tolist(), strict=True)):
            model.x[n + i].domain = pyo.Binary
            used = sum(y[a] for a in np.flatnonzero(self.owner == j)) if self.is_site_in_operation[i] else x[j]
            model.sites.add(unit * used <= unit * float(self.big_m[i]) * x[n + i])
        model.cost = pyo.Objective(expr=float(self.money) * (7 + dot(self.c.tolist(), x) + dot(q, y)))
        ends = zip(PARAMETERS, ("high", "high", "low"), strict=True)
        uncertain = [hedgeplan.Uncertain(getattr(model, name), LOW, HIGH, adverse=end) for name, end in ends]
        return hedgeplan.load(hedgeplan.Model(model, list(model.x.values()), uncertain))

    def solution(self, method, **settings):
        """In plain units."""
        config = hedgeplan.load_config(None, {"solver.gap": 1e-7, "cvar.level": LEVEL, **_SETTINGS, **settings})
        table = pd.DataFrame(self.values, columns=PARAMETERS).assign(probability=self.p)
        arguments = {} if method in METHODS[:3] else {"scenarios": table}
        arguments |= {"radius": RADIUS} if method in METHODS[-2:] else {}
        found = hedgeplan.solve(self.model, method, config=config, **arguments)
        plan = dict(enumerate(np.array(list(found.plan.values())) * self.x_unit[: len(found.plan)]))
        return replace(
            found, objective=found.objective / self.money, lower_bound=found.lower_bound / self.money, plan=plan
        )

    def optimum(self, method, plan=None):
        """With a `plan`, what that one costs."""
        if method in ("deterministic", "worst-case", "robust"):  # With one price, a budget of one is the worst case.
            return self._least(np.ones((1, 3)) if method == "deterministic" else ADVERSE, "expected", [1.0], plan)
        if method == "wait-and-see":
            return self.p @ self._foresight
        return self._least(self.values, method, self.p, plan)

    @cached_property
    def _foresight(self):
        return np.array([self._least(row[None, :], "expected", [1.0], None) for row in self.values])

    def _least(self, values, method, p, plan):
        """Columns: x, each scenario's y, a threshold t, a price of distance, and an excess per scenario."""
        stages = [[np.array(part, dtype=float) for part in self.second_stage(*row)] for row in values]
        n, size, k, count, p = self.n, len(self.c), len(stages[0][0]), len(stages), np.array(p)
        t, width = size + k * count, size + k * count + 2 + count
        cost, operation, one, rows = np.zeros(width), np.zeros((count, width)), np.eye(width), []
        lower, upper = np.zeros(width), np.full(width, np.inf)
        cost[:size], upper[:n], lower[[size - 1, t]] = self.c, self.most if self.most < 1e9 else np.inf, -np.inf
        for s, (q, T, W, h) in enumerate(stages):
            columns, block = slice(size + s * k, size + (s + 1) * k), np.zeros((len(h), width))
            block[:, :size], block[:, columns], operation[s, columns], lower[columns.stop - 1] = T, W, q, -np.inf
            rows.append(LinearConstraint(block, lb=h))
        if method == "expected":
            cost += p @ operation
        elif method == "cvar":
            cost[t], cost[t + 2 :] = 1, p / (1 - LEVEL)
            rows.append(LinearConstraint(one[t] + one[t + 2 :] - operation, lb=0))
        elif method in ("min-max", "regret"):
            cost[t] = 1
            rows.append(LinearConstraint(one[t] - operation, lb=-self._foresight if method == "regret" else 0))
        else:  # The dual of the transport problem.
            ranged = np.abs(values[:, None] - values).sum(axis=2) / (HIGH - LOW)
            distance = ranged if method == "wasserstein" else 1 - np.eye(count)
            cost[t + 1 :], lower[t + 2 :] = np.r_[RADIUS, p], -np.inf
            for j in range(count):
                rows.append(LinearConstraint(np.outer(distance[j], one[t + 1]) + one[t + 2 + j] - operation, lb=0))

        whole, least = np.pad(self.is_whole, (0, width - n)), np.inf
        choices = itertools.product([0, 1], repeat=len(self.sites))
        for opened in choices if plan is None else [[plan[n + i] for i in range(len(self.sites))]]:
            low, high = lower.copy(), upper.copy()
            if plan is not None:
                low[:size] = high[:size] = list(plan.values())
            low[n : size - 1] = high[n : size - 1] = opened
            for j, is_open, in_operation in zip(self.sites, opened, self.is_site_in_operation, strict=True):
                closed = [size + s * k + a for s in range(count) for a in np.flatnonzero(self.owner == j)]
                high[[] if is_open else closed if in_operation else [j]] = 0
            found = milp(
                cost, constraints=rows, bounds=Bounds(low, high), integrality=whole * (plan is None), options=_EXACT
            )
            least = min(least, 7 + found.fun if found.status == 0 else np.inf)
        return least


_SETTINGS = {"dro.support": "scenarios", "dro.feasible_for": "support"}
_EXACT = {"mip_rel_gap": 0}


def disagreement(problem, method, **settings):
    """What is wrong with hedgeplan's answer, if anything."""
    found, optimum = problem.solution(method, **settings), problem.optimum(method)
    if optimum == np.inf:
        return None if found.status == "infeasible" else f"{found.status}, not infeasible"
    tolerance = 2e-6 * (abs(optimum) + 10 + (problem._foresight.max() if method == "regret" else 0))
    if found.status != "optimal":
        return f"{found.status}: {found.details.get('message')}"
    if abs(found.objective - optimum) > tolerance or found.lower_bound > optimum + tolerance:
        return f"{found.lower_bound} to {found.objective}, not {optimum}"
    whole = np.r_[problem.is_whole, np.ones(len(problem.sites), bool), False]
    if any(value != round(value) for j, value in found.plan.items() if whole[j]):
        return f"not whole: {found.plan}"
    if found.plan and (cost := problem.optimum(method, found.plan)) > optimum + tolerance:
        return f"the plan costs {cost}, not {optimum}"
    return None

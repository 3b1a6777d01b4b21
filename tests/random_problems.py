"""Seeded two-stage problems, and their optima from a formulation that shares no code with hedgeplan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

from hedgeplan.models.pyomo.compiler import PyomoModel, compile_model
from hedgeplan.risk.wasserstein import Transport, Wasserstein
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios

NAMES = ("price", "demand", "availability", "efficiency")


def compiled(model, parameters, **declared):
    """For a model whose first stage is `x` and whose uncertain parameters are `p`."""
    first_stage = {f"x{j}": variable for j, variable in model.x.items()}
    mutable = {parameter.name: model.p[parameter.name] for parameter in parameters}
    return compile_model(PyomoModel(model, first_stage, Uncertainty(tuple(parameters)), mutable, **declared))


def model_with(*names):
    model = pyo.ConcreteModel()
    model.p = pyo.Param(names, initialize=1.0, mutable=True)
    return model


def random_ball(random, share):
    rng = np.random.default_rng(random.seed)
    distance = np.abs(rng.uniform(0.5, 1.5, (6, 1, 4)) - random.scenarios.values).sum(axis=2)
    transport = Transport(distance, rng.dirichlet(np.ones(6)))
    smallest, largest = transport.smallest_radius, transport.largest_radius
    return Wasserstein(transport, smallest + share * (largest - smallest))


@dataclass
class RandomProblem:
    """Capacities x run activities y, which meet demands; parameters sit in q, T, W and the right-hand side."""

    seed: int
    integers: bool = False
    complete_recourse: bool = False
    bounded: bool = True

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        n, k, m = rng.integers(3, 7), rng.integers(5, 9), rng.integers(2, 5)
        self.c, self.q = rng.uniform(1, 6, n), rng.uniform(-1, 5, k)
        self.owner = np.r_[np.arange(min(n, k)), rng.integers(0, n, max(k - n, 0))]
        self.output = rng.uniform(0.3, 2, (m, k)) * (rng.random((m, k)) < 0.6)
        self.output[np.arange(m), rng.permutation(k)[:m]] = 1.0
        self.demand, self.priced, self.weather = rng.uniform(2, 8, m), rng.random(k) < 0.5, rng.random(k) < 0.5
        self.lossy = rng.random((m, k)) < 0.3
        self.unit = np.where(rng.random(n) < 0.6, rng.choice([0.5, 1.0, 3.0], n), 0.0) * self.integers
        self.most = 60.0 if self.bounded else np.inf
        count = rng.integers(3, 12)
        labels, weights = tuple(range(count)), rng.dirichlet(np.ones(count))
        self.scenarios = Scenarios(NAMES, rng.uniform(0.5, 1.5, (count, 4)), labels, weights)

    def second_stage(self, price, demand, availability, efficiency):
        """q, and rows T x + W y >= h. The last activities are expensive purchases, if there are any."""
        (m, k), n = self.output.shape, len(self.c)
        purchases = m if self.complete_recourse else 0
        q = [cost * (price if priced else 1) for cost, priced in zip(self.q, self.priced, strict=True)]
        T, W = np.zeros((k + m, n), dtype=object), np.zeros((k + m, k + purchases), dtype=object)
        for j in range(k):
            T[j, self.owner[j]], W[j, j] = availability if self.weather[j] else 1.0, -1.0
            for i in range(m):
                W[k + i, j] = float(self.output[i, j]) / (efficiency if self.lossy[i, j] else 1)
        W[k : k + purchases, k:] = np.eye(purchases)
        return [*q, *[12.0] * purchases], T, W, [0.0] * k + [float(d) * demand for d in self.demand]

    @cached_property
    def compiled(self):
        return self.problem()

    def problem(self):
        model = model_with(*NAMES)
        q, T, W, h = self.second_stage(*(model.p[name] for name in NAMES))
        model.x = pyo.Var(range(len(self.c)), bounds=(0, self.most))
        model.y = pyo.Var(range(len(q)), bounds=(0, None))
        x, y = list(model.x.values()), list(model.y.values())
        model.link = pyo.Constraint(expr=x[0] <= 2 * x[1] + 5)
        model.rows = pyo.Constraint(
            range(len(h)), rule=lambda _, i: pyo.sum_product(T[i], x, index=range(len(x))) + W[i] @ y >= h[i]
        )
        model.cost = pyo.Objective(expr=7 + self.c @ x + np.array(q, dtype=object) @ y)
        unit_sizes = {f"x{j}": size for j, size in enumerate(self.unit)}
        return compiled(model, [Parameter(name, 0.5, 1.5) for name in NAMES], unit_sizes=unit_sizes)

    def optimum(self, scenarios=None, *, ball=None, weights=None, tail=None, baselines=None, within=None):
        """Columns: x in units, each scenario's y, and then those of the measure of risk.

        That is the mean, or a `ball`, or CVaR's `tail` of level and weight, or the worst cost above `baselines`.
        With `within`, a budget and a direction, it is the least direction'x of the plans within that budget.
        """
        scenarios = scenarios or self.scenarios
        stages = [[np.array(part, dtype=float) for part in self.second_stage(*row)] for row in scenarios.values]
        size, n, k = np.where(self.unit > 0, self.unit, 1.0), len(self.c), len(stages[0][0])
        p = np.array(scenarios.probabilities if weights is None else weights)
        more = 1 + len(ball.transport.distance) if ball else 1 + len(p) if tail else int(baselines is not None)
        width = n + k * len(stages) + more
        cost, link, operation = np.zeros(width), np.zeros((1, width)), np.zeros((len(stages), width))
        cost[:n], link[0, :2] = self.c * size, (-size[0], 2 * size[1])
        rows = [LinearConstraint(link, lb=-5)]
        for s, (q, T, W, h) in enumerate(stages):
            columns, block = slice(n + s * k, n + (s + 1) * k), np.zeros((len(h), width))
            block[:, :n], block[:, columns], operation[s, columns] = T * size, W, q
            rows.append(LinearConstraint(block, lb=h))
        lower, upper, integer = np.zeros(width), np.full(width, np.inf), np.zeros(width)
        upper[:n], integer[:n] = self.most / size, self.unit > 0

        def cover(scenario, own_columns, slack=0.0):
            """Some sums of the measure's own columns are each at least that scenario's cost, less `slack`."""
            padded = np.pad(np.atleast_2d(own_columns), [(0, 0), (width - more, 0)])
            rows.append(LinearConstraint(padded - operation[scenario], lb=-slack))

        if ball:  # price * distance_js + value_j >= cost_s
            cost[-more:], lower[1 - more :] = np.r_[ball.radius, ball.transport.probabilities], -np.inf
            for s in range(len(p)):
                cover(s, np.c_[ball.transport.distance[:, s], np.eye(more - 1)])
        elif tail:  # threshold + excess_s >= cost_s
            level, weight = tail
            cost += (1 - weight) * p @ operation
            cost[-more:], lower[-more] = weight * np.r_[1, p / (1 - level)], -np.inf
            for s in range(len(p)):
                cover(s, np.r_[1, np.eye(len(p))[s]])
        elif baselines is not None:
            cost[-1], lower[-1] = 1, -np.inf
            for s in range(len(p)):
                cover(s, [1.0], baselines[s])
        else:
            cost += p @ operation
        if within:
            rows.append(LinearConstraint(cost, ub=within[0] - 7))
            cost = np.pad(within[1] * size, (0, width - n))
        result = milp(
            cost, constraints=rows, bounds=Bounds(lower, upper), integrality=integer, options={"mip_rel_gap": 0}
        )
        constant = 0 if within else 7
        return constant + result.fun if result.status == 0 else {2: np.inf, 3: -np.inf, 4: -np.inf}[result.status]

"""Seeded small energy networks in wild units, written straight as blocks, with all that makes an interior point hard.

python tests/random_networks.py 500     # compares the interior-point method with the extensive form
"""

import math
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.objective import Objective
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.blocks import Block, Entries, Linear, Timeline
from hedgeplan.problem.formulas import Features, constants
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, FirstStage, TwoStageProblem
from hedgeplan.risk.cvar import ConditionalValueAtRisk
from hedgeplan.risk.expectation import Expectation
from hedgeplan.risk.wasserstein import Transport, Wasserstein
from hedgeplan.risk.worst_case import WorstCost, WorstRegret
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios

PARAMETERS = (Parameter("price", 0.5, 1.5), Parameter("demand", 0.8, 1.2), Parameter("investment", 0.8, 1.2))
ONE, PRICE, DEMAND, INVESTMENT = np.eye(4)
NONE = np.inf


class RandomNetwork:
    """Buses with plants, stores, lines and a cap on emissions, in a few years of one or two seasons."""

    def __init__(self, seed, spread=4, sizes=None):
        """Each kind of row and column, and the cost, is in a unit of up to ten to the power `spread`, or its inverse.

        `sizes` are the counts of buses, steps, seasons and years.
        """
        self.seed, self._spread, self._units = seed, spread, {}
        self._rng = rng = np.random.default_rng(seed)
        drawn = rng.integers(1, 5), rng.choice([1, 3, 8, 24, 70, 150]), rng.choice([1, 1, 2]), rng.integers(1, 3)
        self._buses, self._steps, self._seasons, self._years = sizes or drawn
        self._chances = {}
        self._plan = {}
        self._cost_unit = self._unit("cost")

    def has(self, feature, chance):
        """The same in every block."""
        return self._chances.setdefault(feature, self._rng.random()) < chance

    def objective(self):
        rng = self._rng
        years = {
            f"y{k}": tuple((self._block(f"s{s}"), 1.0 + s) for s in range(self._seasons)) for k in range(self._years)
        }
        year = Parameter.category("year", dict.fromkeys(years, 1.0), "y0")
        problem = TwoStageProblem(
            self._first_stage(),
            Recourse(years, picker=year),
            Uncertainty((*PARAMETERS, year)),
            Features.linear(4),
            allows_shortage=self.has("shortage", 0.7),
        )
        scenarios = self._scenarios(rng.integers(1, 5))
        count, p = len(scenarios), scenarios.probabilities
        distances = np.abs(scenarios.values[:, None, :3] - scenarios.values[:, :3]).sum(axis=2)
        risks = [
            *[Expectation(p)] * 3,
            ConditionalValueAtRisk(p, rng.uniform(0.3, 0.9), rng.choice([0.5, 1.0])),
            WorstCost(),
            WorstRegret(rng.uniform(0, 300, count) * self._steps / self._cost_unit),
            Wasserstein(Transport(distances, p), rng.uniform(0, 0.3)),
        ]
        also_feasible = self._scenarios(1, "further") if self.has("further scenarios", 0.2) else None
        objective = Objective(problem, scenarios, risks[rng.integers(len(risks))], also_feasible)
        if problem.allows_shortage and objective.risk.is_linear and self.has("standard", 0.3):
            return replace(objective, max_shortage=rng.choice([0.0, 0.05, 1.0]) * self._steps)
        return objective

    def _scenarios(self, count, label="s"):
        rng = self._rng
        values = np.c_[
            rng.uniform(*np.array([(p.low, p.high) for p in PARAMETERS]).T, (count, 3)),
            rng.integers(0, self._years, count),
        ]
        labels = tuple(f"{label}{k}" for k in range(count))
        return Scenarios((*(p.name for p in PARAMETERS), "year"), values, labels, rng.dirichlet(np.ones(count)))

    def _unit(self, kind):
        return self._units.setdefault(kind, 10 ** self._rng.uniform(-self._spread, self._spread))

    def _capacity(self, name, cost):
        is_free = self.has(f"free {name}", 0.07)
        self._plan.setdefault(name, cost * self._steps * self._rng.uniform(0.5, 1.5) * (not is_free))
        return name

    def _first_stage(self):
        rng, names = self._rng, list(self._plan)
        units, count = np.array([self._unit(name) for name in names]), len(names)
        lower = np.where(rng.random(count) < 0.15, rng.uniform(0, 3, count), 0.0)
        upper = lower + rng.choice([NONE, NONE, NONE, 1e9, 60.0, 5.0, 0.0], count)
        whole = rng.choice([0, 0, 1.0, 4.0], count) * (np.arange(count) < 4) * self.has("whole units", 0.15)
        rows = {}
        if count > 1 and self.has("ratio", 0.4):
            one, other = rng.choice(count, 2, replace=False)
            whole[[one, other]] = 0
            rows["ratio"] = rows["ratio again"] = (np.eye(count)[one] - 2 * np.eye(count)[other], 0.0, 0.0)
        if self.has("land", 0.3):
            rows["land"] = (rng.random(count) * (rng.random(count) < 0.5), -NONE, rng.uniform(5, 80))
        if self.has("target", 0.3):
            rows["target"] = (rng.random(count), rng.uniform(1, 30), rng.choice([NONE, 300.0]))
        matrix = np.reshape([row[0] for row in rows.values()], (len(rows), count))
        row_units = np.array([self._unit(name) for name in rows])
        cost = np.array([self._plan[name] for name in names])[:, None] * np.where(
            rng.random((count, 1)) < 0.3, INVESTMENT, ONE
        )
        constant = _formulas([50 * INVESTMENT / self._cost_unit])
        return FirstStage(
            *(tuple(names), _formulas(cost * units[:, None] / self._cost_unit), constant, 0 * constant),
            *(lower / units, upper / units, whole / units),
            *(tuple(rows), sparse.csr_array(matrix * units / row_units[:, None])),
            *(np.array([row[side] for row in rows.values()]) / row_units for side in (1, 2)),
        )

    def _block(self, name):
        rng, steps, has = self._rng, self._steps, self.has
        columns, rows = {}, {}

        def series(kind, cost=0 * ONE, lower=0.0, upper=NONE):
            columns.update({(kind, t): (cost, lower, upper) for t in range(steps)})
            return [(kind, t) for t in range(steps)]

        def row(kind, t, terms, lower=-NONE, upper=NONE):
            rows[kind, t] = (terms, lower, upper)

        def within(flow, capacity, most=1.0, least=None):
            for t, share in enumerate(np.broadcast_to(most, steps)):
                row(f"{flow[t][0]}-upper", t, [(flow[t], 1), (capacity, -share)], upper=0.0)
                if least is not None:
                    row(f"{flow[t][0]}-lower", t, [(flow[t], 1), (capacity, -least)], lower=0.0)

        balances, burning = [[[] for _ in range(steps)] for _ in range(self._buses)], []

        def feeds(bus, flow, share=1.0):
            for t in range(steps):
                balances[bus][t].append((flow[t], share))

        for bus in range(self._buses):
            feeds(bus, series(f"shed{bus}", ONE * (200 if has("dear shortage", 0.5) else 8), upper=1e3))
            feeds(bus, wind := series(f"wind{bus}"))
            within(wind, self._capacity(f"Wind{bus}", 1.0), rng.random(steps) * (rng.random(steps) < 0.8))
            if has(f"gas{bus}", 0.8):
                feeds(bus, gas := series(f"gas{bus}", 3 * PRICE))
                least = 1.0 if has(f"must run{bus}", 0.1) else 0.2 if has(f"least{bus}", 0.2) else None
                within(gas, capacity := self._capacity(f"Gas{bus}", 0.7), least=least)
                burning += gas
                for t in range(1, steps * has(f"ramps{bus}", 0.3)):
                    row(f"ramp{bus}", t, [(gas[t], 1), (gas[t - 1], -1), (capacity, -0.3)], upper=0.0)
            if has(f"old{bus}", 0.3):
                feeds(bus, series(f"old{bus}", 2 * ONE, *((1.0, 1.0) if has(f"fixed{bus}", 0.5) else (0.0, 2.0))))
            if has(f"store{bus}", 0.6):
                level, power = series(f"level{bus}"), series(f"power{bus}", lower=-NONE)
                within(level, self._capacity(f"Store{bus}", 0.1))
                feeds(bus, power)
                kept = 1.0 if has(f"lossless{bus}", 0.5) else 0.98
                for t in range(steps):
                    before = [(level[t - 1], -kept)] * (t > 0 or has(f"cyclic{bus}", 0.7))
                    row(f"storage{bus}", t, [(level[t], 1), (power[t], 1), *before], 0.0, 0.0)
        has_angles = has("voltage law", 0.4)
        angles = [series(f"angle{bus}", lower=-NONE) for bus in range(self._buses * has_angles)]
        for one, other in ((a, b) for a in range(self._buses) for b in range(a) if has(f"line{a}{b}", 0.7)):
            flow = series(f"flow{one}{other}", lower=-NONE)
            within(flow, self._capacity(f"Line{one}{other}", 0.1), least=-1.0)
            feeds(one, flow)
            feeds(other, flow, -1.0)
            for t in range(steps * has_angles):
                row(
                    f"voltage{one}{other}",
                    t,
                    [(flow[t], 1), (angles[one][t], 1 + other), (angles[other][t], -1 - other)],
                    0.0,
                    0.0,
                )
        if has("market", 0.15):
            feeds(0, series("sales", -(6 if has("rich market", 0.5) else 0.5) * PRICE), -1.0)
        demands = rng.uniform(3, 10, (self._buses, steps))
        for (bus, t), demand in np.ndenumerate(demands):
            row(f"balance{bus}", t, balances[bus][t], demand * DEMAND, demand * DEMAND)
            if bus == 0 and has("repeated rows", 0.2):
                row("balance again", t, balances[bus][t], demand * DEMAND, demand * DEMAND)
        if has("cap", 0.5):
            row(
                "cap",
                0,
                [(flow, 0.4) for flow in burning],
                upper=demands.sum() * (0.0 if has("net zero", 0.2) else 0.1),
            )
        if has("empty row", 0.2):
            row("empty", 0, [], -1.0, 1.0)
        if has("row of the plan", 0.2):
            row("reserve", 0, [("Wind0", 1.0), (self._capacity("Reserve", 0.2), 1.0)], 9 * DEMAND)
        return self._as_block(name, columns, rows, demands.sum())

    def _as_block(self, name, columns, rows, demand):
        column_units, row_units = (np.array([self._unit(kind) for kind, _ in keys]) for keys in (columns, rows))
        matrices = []
        for keys, units in ((self._plan, [self._unit(key) for key in self._plan]), (columns, column_units)):
            at = {key: j for j, key in enumerate(keys)}
            matrix = sparse.dok_array((len(rows), len(keys)))
            for i, (terms, *_) in enumerate(rows.values()):
                for key, value in (term for term in terms if term[0] in at):
                    matrix[i, at[key]] += value * units[at[key]] / row_units[i]
            matrices.append(Entries.of(matrix, 5))

        def sides(table, side, units):
            return _formulas(
                [
                    (v if np.ndim(v := values[side]) else np.r_[v, 0, 0, 0]) / unit
                    for values, unit in zip(table.values(), units, strict=True)
                ]
            )

        def in_time(keys):
            return np.array([np.unique([kind for kind, _ in keys], return_inverse=True)[1], [t for _, t in keys]])

        is_shed, nothing = (
            np.array([kind.startswith("shed") for kind, _ in columns]),
            constants(np.zeros(len(self._plan)), 5),
        )
        return Block(
            *(tuple(f"{kind}[{t}]" for kind, t in keys) for keys in (columns, rows)),
            *(sides(columns, 0, self._cost_unit / column_units), _formulas([3 * PRICE / self._cost_unit])),
            *(sides(columns, side, column_units) for side in (1, 2)),
            *(sides(rows, side, row_units) for side in (1, 2)),
            *(*matrices, is_shed, np.zeros(len(rows), dtype=bool)),
            outputs={
                SHORTAGE: Linear(nothing, constants(is_shed * column_units, 5), _formulas([0 * ONE])),
                SHEDDABLE_DEMAND: Linear(nothing, constants(0 * column_units, 5), _formulas([demand * DEMAND])),
            },
            name=name,
            timeline=Timeline(in_time(rows), in_time(columns)) if self.has("timeline", 0.75) else None,
        )


def _formulas(numbers):
    """The year is a feature too, on which nothing depends."""
    return sparse.csr_array(np.pad(numbers, [(0, 0), (0, 1)]))


def disagreement(objective, gap=1e-6):
    """How the solve ends, and what is wrong with the interior-point method's answer, if anything."""
    expected = solve(objective, SolveOptions(gap=gap / 10, algorithm="extensive"))
    found = solve(objective, SolveOptions(gap=gap, algorithm="interior"))
    if found.status is not expected.status:
        return expected.status, f"{found.status} in place of {expected.status}. {found.detail}"
    if expected.status is not Status.OPTIMAL:
        return expected.status, ""
    noise = 1e-7 * abs(expected.objective)
    if found.lower_bound > expected.objective + noise or found.objective < expected.lower_bound - noise:
        return expected.status, f"[{found.lower_bound}, {found.objective}] misses {expected.objective}"
    if not math.isclose(found.objective, expected.objective, rel_tol=1.2 * gap):
        return expected.status, f"{found.objective} is not within the gap of {expected.objective}"
    return expected.status, ""


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        status, fault = disagreement(RandomNetwork(seed).objective())
        counts["wrong" if fault else str(status)] += 1
        if fault:
            print(f"seed {seed}: {fault}", flush=True)
    print(dict(counts))
    sys.exit(counts["wrong"] > 0)

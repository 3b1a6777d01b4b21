"""Plans in stages, against trees that are written out with a plan for each scenario and no code of hedgeplan."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from random_problems import NAMES, RandomProblem
from scipy.optimize import Bounds, LinearConstraint, milp

import hedgeplan

DATA = ROOT / "tests/data/stages"
EXPECTED = pd.read_csv(DATA / "expected.csv", index_col="what").value
EXACT = {"solver.gap": 1e-9}


@pytest.fixture(scope="module")
def pathway():
    return hedgeplan.load(DATA / "pathway.py")


def total(table):
    return (table.investment_cost + table.operation_cost + table.penalty_cost).to_numpy()


@pytest.mark.parametrize("algorithm", ["benders", "extensive"])
def test_the_pathway_has_its_known_values(pathway, algorithm):
    def solved(method, **more):
        keys = {"solver.gap": 1e-7, "solver.algorithm": algorithm, "cvar": {"level": 0.8, "weight": 0.5}, **more}
        config = hedgeplan.load_config(DATA / "stages.yaml", keys)
        solution = hedgeplan.solve(pathway, method, scenarios=DATA / "scenarios.csv", config=config)
        assert solution.status == "optimal"
        return solution

    adaptive = solved("expected")
    found = {
        "expected without stages": solved("expected", stages=[]).objective,
        "expected": adaptive.objective,
        "cvar at level 0.8 and weight 0.5": solved("cvar").objective,
        "mean total cost of the expected plan in fresh.csv": total(
            hedgeplan.simulate(pathway, adaptive, DATA / "fresh.csv")
        ).mean(),
        "wait-and-see": solved("wait-and-see").objective,
    }
    assert found == pytest.approx(EXPECTED.to_dict(), rel=1e-6)


class RandomTree:
    """x0 and x1 share a first-stage row, and fall into any stages. A threshold is a scenario's own value."""

    def __init__(self, seed, integers=False):
        self.random = random = RandomProblem(seed, integers, complete_recourse=True)
        rng, self.values, self.p = np.random.default_rng(seed), random.scenarios.values, random.scenarios.probabilities
        self.table = pd.DataFrame(self.values, columns=NAMES).assign(probability=self.p)
        self.depth = rng.permutation(np.r_[1, 2, rng.integers(0, 3, len(random.c) - 2)])
        self.branch, self.stages = [np.zeros(len(self.p), dtype=int)], []
        for depth in (1, 2):
            knowing, branch = {}, self.branch[-1]
            for k, row in itertools.product(rng.permutation(4), rng.permutation(len(self.p))):
                finer = 2 * branch + (self.values[:, k] > self.values[row, k])
                if len(set(finer)) == 2 * len(set(branch)) and not knowing:
                    knowing = {NAMES[k]: [float(self.values[row, k])]}
                    self.branch.append(finer)
            self.branch += [] if knowing else [branch]
            self.stages.append({"decide": [f"x{j}" for j in np.flatnonzero(self.depth == depth)], "knowing": knowing})

    def solve(self, method="expected", radius=None, **keys):
        config = hedgeplan.load_config(settings={"stages": self.stages, **EXACT, **keys})
        return hedgeplan.solve(self.random.compiled, method, scenarios=self.table, radius=radius, config=config)

    def optimum(self, baselines=None, within=None):
        """The mean, or the worst cost above `baselines`, or the least mean of the plans whose worst is `within`."""
        random, count = self.random, len(self.p)
        parts = [[np.array(part, dtype=float) for part in random.second_stage(*row)] for row in self.values]
        size, n = np.where(random.unit > 0, random.unit, 1.0), len(random.c)
        each = n + len(parts[0][0])
        width = count * each + 1
        costs, rows, upper, whole = np.zeros((count, width)), [], np.full(width, np.inf), np.zeros(width)
        for s, (q, T, W, h) in enumerate(parts):
            x, y, block = s * each + np.arange(n), s * each + np.arange(n, each), np.zeros((len(h) + 1, width))
            block[:-1, x], block[:-1, y], block[-1, x[:2]] = T * size, W, (-size[0], 2 * size[1])
            costs[s, x], costs[s, y], upper[x], whole[x] = random.c * size, q, random.most / size, random.unit > 0
            rows.append(LinearConstraint(block, lb=np.r_[h, -5]))
            for j, depth in enumerate(self.depth):
                first = list(self.branch[depth]).index(self.branch[depth][s])
                rows.append(LinearConstraint(np.eye(width)[x[j]] - np.eye(width)[first * each + j], 0, 0))
        worst, lower = np.eye(width)[-1], np.r_[np.zeros(width - 1), -np.inf]
        if baselines is not None:
            rows.append(LinearConstraint(costs - worst, ub=baselines - 7))
        if within is not None:
            upper[-1] = within
        is_mean = baselines is None or within is not None
        found = milp(
            self.p @ costs if is_mean else worst,
            constraints=rows,
            bounds=Bounds(lower, upper),
            integrality=whole,
            options={"mip_rel_gap": 0},
        )
        return found.fun + 7 * is_mean


seeds = st.integers(0, 10_000)


@given(seeds, st.booleans(), st.sampled_from(["benders", "extensive"]))
@settings(max_examples=10)
def test_stages_cost_between_foresight_and_one_plan_for_all(seed, integers, algorithm):
    tree = RandomTree(seed, integers)
    adaptive = tree.solve(**{"solver.algorithm": algorithm})
    foresight, rigid = tree.solve("wait-and-see").objective, tree.solve(stages=[]).objective

    assert adaptive.objective == pytest.approx(tree.optimum(), rel=1e-6)
    assert foresight - 1e-6 <= adaptive.objective <= rigid + 1e-6
    blind = tree.solve(stages=[stage | {"knowing": {}} for stage in tree.stages])
    assert blind.objective == pytest.approx(rigid, rel=1e-7)
    assert [(branch["when"], branch["probability"]) for branch in blind.branches] == [({}, pytest.approx(1))] * 2


@given(seeds)
@settings(max_examples=6)
def test_scenarios_in_one_branch_get_one_decision_and_pay_for_it(seed):
    tree = RandomTree(seed)
    problem, solution = tree.random.compiled, tree.solve()
    fresh = pd.DataFrame(np.r_[tree.values, np.random.default_rng(seed).uniform(0.5, 1.5, (6, 4))], columns=NAMES)
    tested = hedgeplan.simulate(problem, solution, fresh)

    def holds(when, row):
        return all(ends.get("above", 0) < row[name] <= ends.get("at_most", 2) for name, ends in when.items())

    for k, row in fresh.iterrows():
        path = [branch for branch in solution.branches if holds(branch["when"], row)]
        assert [branch["position"] for branch in path] == [0, 1]
        plan = solution.plan | path[0]["plan"] | path[1]["plan"]
        assert tested.investment_cost[k] == pytest.approx(
            7 + sum(c * plan[f"x{j}"] for j, c in enumerate(tree.random.c))
        )
    assert total(tested)[-1] == pytest.approx(total(hedgeplan.simulate(problem, plan, fresh.tail(1)))[0])
    assert total(tested)[: len(tree.p)] @ tree.p == pytest.approx(solution.objective)


@given(seeds, st.sampled_from(["min-max", "regret", "wasserstein", "cvar"]), st.sampled_from(["benders", "extensive"]))
@settings(max_examples=14)
def test_among_the_optima_of_a_risk_the_plan_has_the_least_mean(seed, method, algorithm):
    tree = RandomTree(seed)
    # The greatest ball and the thinnest tail are both the worst case.
    keys = {"solver.algorithm": algorithm, "cvar.level": 1 - tree.p.min() / 2, "dro.feasible_for": "support"}
    solution = tree.solve(method, "max" if method == "wasserstein" else None, **keys)
    alone = (replace(tree.random.scenarios.take(np.array([s])), probabilities=np.ones(1)) for s in range(len(tree.p)))
    baselines = np.array([tree.random.optimum(one) if method == "regret" else 0.0 for one in alone])
    worst = tree.optimum(baselines)
    costs = total(hedgeplan.simulate(tree.random.compiled, solution, tree.table))

    assert (solution.status, solution.details.get("message")) == ("optimal", None)
    assert [solution.objective, (costs - baselines).max()] == pytest.approx([worst] * 2, rel=1e-6, abs=1e-5)
    assert costs @ tree.p <= tree.optimum(baselines, within=worst + 1e-9) * (1 + 1e-5)


def test_a_reliability_standard_holds_over_the_whole_tree():
    island = hedgeplan.load(ROOT / "config/cases/island")
    stages = [{"decide": ["*_PLANT", "capacity.PV"], "knowing": {"demand.ELECTRICITY.HOUSEHOLDS": 2}}]
    table = pd.DataFrame({"demand.ELECTRICITY.HOUSEHOLDS": np.linspace(0.8, 1.3, 8)})

    def solved(**keys):
        config = hedgeplan.load_config(settings={"solver.gap": 1e-6, **keys})
        return hedgeplan.solve(island, "expected", scenarios=table, config=config)

    for standard in ({"max_unserved": 0.0}, {"max_short_share": 0.0}):
        adaptive, rigid = solved(stages=stages, reliability=standard), solved(reliability=standard)
        tested = hedgeplan.simulate(island, adaptive, table)
        assert (adaptive.status, tested.short.any()) == ("optimal", False)
        assert total(tested).mean() == pytest.approx(adaptive.objective, rel=1e-5)
        assert adaptive.objective < rigid.objective


def test_the_gap_is_that_among_plans_in_stages(pathway):
    ladder = {"ladder": [{"samples": 60, "replications": 2}], "evaluation_samples": 200, "value_samples": 10}
    stages = [{"decide": ["*,2040]", "*,2050]"], "knowing": {"demand[2040]": 2, "demand[2050]": 2}}]
    adaptive, rigid = (
        hedgeplan.gap(pathway, config=hedgeplan.load_config(settings={"stochastic": ladder, "stages": s})).iloc[-1]
        for s in (stages, [])
    )
    assert adaptive.lower_bound < 0.99 * rigid.lower_bound
    assert 0 <= adaptive.paired_gap < 0.02
    saved = rigid.value_of_perfect_information - adaptive.value_of_perfect_information
    assert adaptive.value_of_stochastic_solution - rigid.value_of_stochastic_solution == pytest.approx(saved)


def test_ranges_are_of_what_is_built_now_or_of_each_branch(pathway):
    def ranges(**keys):
        config = hedgeplan.load_config(DATA / "stages.yaml", {"ranges.investment_cost": False, **keys})
        return hedgeplan.ranges(pathway, scenarios=DATA / "scenarios.csv", config=config)

    now, later = ranges(), ranges(**{"ranges.candidates": ["build[gas,2040]"]})
    assert now.optimum == pytest.approx(EXPECTED["expected"], rel=1e-6)
    assert now.table.quantity.tolist() == ["build[gas,2030]", "build[wind,2030]"]
    assert later.table.quantity.tolist() == [f"build[gas,2040] | demand[2040] {sign} 1.4" for sign in ("<=", ">")]
    config = hedgeplan.load_config(DATA / "stages.yaml", EXACT)
    fix = {"build[gas,2030]": now.table["max"][0]}
    at_end = hedgeplan.solve(pathway, scenarios=DATA / "scenarios.csv", fix=fix, config=config)
    assert at_end.objective == pytest.approx(now.optimum + now.epsilon, rel=1e-5)
    assert at_end.details["cost_of_fixing"]["with_penalty_mean"] == pytest.approx(now.epsilon, rel=1e-2)


def test_auto_finds_the_one_parameter_that_matters_and_its_threshold():
    """Wind is worth building exactly if gas costs more than 60."""
    m = pyo.ConcreteModel()
    m.gas, m.noise = (pyo.Param(initialize=value, mutable=True) for value in (50, 1))
    m.wind, m.burned, m.other = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(1, None))
    m.balance = pyo.Constraint(expr=m.wind + m.burned >= 10)
    m.cost = pyo.Objective(expr=60 * m.wind + m.gas * m.burned + 900 * m.noise * m.other)
    uncertain = [hedgeplan.Uncertain(m.noise, 0.5, 1.5), hedgeplan.Uncertain(m.gas, 20, 80)]
    model = hedgeplan.load(hedgeplan.Model(m, first_stage=[m.wind], uncertain=uncertain))

    def solved(**more):
        stages = [{"decide": "wind", "knowing": "auto", **more}]
        return hedgeplan.solve(model, samples=60, config=hedgeplan.load_config(settings={"stages": stages}))

    found = solved()
    assert found.plan == {}
    assert [(b["when"], b["plan"]) for b in found.branches] == [
        ({"gas": {"at_most": pytest.approx(60, abs=1)}}, {"wind": pytest.approx(0)}),
        ({"gas": {"above": pytest.approx(60, abs=1)}}, {"wind": pytest.approx(10)}),
    ]
    # Above 60 it saves 10 * (70 - 60) on average, in a third of the futures.
    saved = float(found.details["findings"][0].partition("saves about ")[2].split()[0].rstrip("."))
    assert saved == pytest.approx(100 / 3, rel=0.15)
    blind = solved(among="noise")
    assert ([b["when"] for b in blind.branches], "nothing more" in blind.details["findings"][0]) == ([{}], True)

"""The reduced, warm-started programs against the plain one, solved from scratch."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import REFERENCE

from hedgeplan.algorithms.programs import single_scenario_forms
from hedgeplan.lp.solver import solve_program
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.store.plans import read_plan
from hedgeplan.uncertainty.sampling import Sampler


def plain_costs(problem, scenarios, x):
    costs = []
    for program in single_scenario_forms(problem, scenarios):
        n = len(x)
        rows = len(problem.first_stage.rows)
        fixed = replace(
            program,
            cost=np.r_[np.zeros(n), program.cost[n:]],
            offset=0.0,
            lower=np.r_[x, program.lower[n:]],
            upper=np.r_[x, program.upper[n:]],
            row_lower=np.r_[np.full(rows, -np.inf), program.row_lower[rows:]],
            row_upper=np.r_[np.full(rows, np.inf), program.row_upper[rows:]],
        )
        costs.append(solve_program(fixed, np.array([], dtype=int), 0, 0).objective)
    return np.array(costs)


def random_plans(problem, seed, count):
    """The reference plan with some technologies removed, and others, solar among them, added."""
    rng, first, plan = np.random.default_rng(seed), problem.first_stage, read_plan(REFERENCE / "plan.csv", problem)
    movable = np.array([not any(word in name for word in ("CAR", "BUS", "TRA", "TRU")) for name in first.names])
    for _ in range(count):
        changed = plan * rng.choice([0, 0.9, 1, 1.2], len(plan), p=[0.04, 0.16, 0.4, 0.4])
        changed += (rng.random(len(plan)) < rng.choice([0.1, 0.6])) * rng.random(len(plan))
        yield np.clip(np.where(movable, changed, plan), first.lower, first.upper)


@pytest.mark.parametrize("seed", range(3))
def test_costs_are_exact_and_cuts_hold_for_every_other_plan(swiss, seed):
    problem = swiss.with_paid_shortage()
    scenarios = Sampler(swiss.uncertainty, seed).draw("uniform", swiss.uncertainty.second_stage, 4, "a")
    evaluator, plans = Evaluator(problem), list(random_plans(swiss, seed, 8))
    truth = [plain_costs(problem, scenarios, x) for x in plans]

    for x, costs in zip(plans, truth, strict=True):
        evaluation = evaluator.cuts(scenarios, x, np.full(4, True))
        assert evaluation.costs == pytest.approx(costs, rel=1e-7)
        for other, other_costs in zip(plans, truth, strict=True):
            assert (evaluation.costs + evaluation.slopes @ (other - x) <= other_costs * (1 + 1e-7)).all()
        # Nearby, where a slope that is too flat for an unbuilt technology cannot hide.
        near = x + 1e-3 * (x == 0) * (swiss.first_stage.upper > 0) * (np.random.default_rng(seed).random(len(x)) < 0.5)
        bound = evaluation.costs + evaluation.slopes @ (near - x)
        assert (bound <= plain_costs(problem, scenarios, near) + 1e-6 * costs).all()


def test_a_feasibility_cut_removes_its_plan_and_no_feasible_one(swiss):
    scenarios = Sampler(swiss.uncertainty, 0).draw("uniform", swiss.uncertainty.second_stage, 2, "a")
    plans = list(random_plans(swiss, 5, 24))
    feasible = np.array([np.isfinite(plain_costs(swiss, scenarios, x)).all() for x in plans])
    assert 3 <= feasible.sum() <= 21

    for x, is_feasible in zip(plans, feasible, strict=True):
        violations = Evaluator(swiss).cuts(scenarios, x, np.full(2, True)).violations
        assert bool(violations) != is_feasible
        for _, violation in violations:
            assert violation.cut.slope @ x + violation.cut.intercept > 1e-6
            assert (np.array(plans)[feasible] @ violation.cut.slope + violation.cut.intercept <= 1e-7).all()

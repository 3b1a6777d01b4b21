import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from random_problems import compiled, model_with

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.adverse import adverse_values, cost_parameters, robust, worst_case
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.parameters import Parameter

EXACT = SolveOptions(gap=1e-9)
COSTS, RISES = np.array([4.0, 5.0, 6.0]), np.array([2.0, 1.4, 1.1])


def suppliers(*, balance=False):
    """Three suppliers in whole units, whose costs may rise, for a demand that may rise too."""
    model = model_with("c0", "c1", "c2", "demand")
    model.x = pyo.Var(range(3), bounds=(0, 12), domain=pyo.Integers)
    model.used = pyo.Var(bounds=(0, None))
    model.capacity = pyo.Constraint(expr=model.used <= sum(model.x.values()))
    demand = 8 * model.p["demand"]
    model.demand = pyo.Constraint(expr=model.used == demand if balance else model.used >= demand)
    model.cost = pyo.Objective(expr=sum(float(COSTS[j]) * model.p[f"c{j}"] * model.x[j] for j in range(3)))
    parameters = [Parameter(f"c{j}", 0.5, RISES[j]) for j in range(3)]
    return compiled(model, [*parameters, Parameter("demand", 0.5, 1.5)])


@pytest.mark.parametrize("budget", [0, 0.5, 1, 1.5, 2, 3])
def test_the_robust_plan_agrees_with_an_enumeration(budget):
    def worst_cost(x):
        rises = np.sort(COSTS * (RISES - 1) * x)[::-1]
        return COSTS @ x + np.clip(budget - np.arange(3), 0, 1) @ rises

    plans = [np.array(x) for x in itertools.product(range(13), repeat=3) if sum(x) == 12]
    assert solve(robust(suppliers(), budget), EXACT).objective == pytest.approx(min(map(worst_cost, plans)))


def test_the_default_budget_is_the_root_of_the_number_of_costs():
    assert solve(robust(suppliers()), EXACT).objective == solve(robust(suppliers(), np.sqrt(3)), EXACT).objective


def test_signs_settle_adverse_ends_where_they_can():
    assert adverse_values(suppliers()) == {"c0": 2.0, "c1": 1.4, "c2": 1.1, "demand": 1.5}
    assert solve(worst_case(suppliers()), EXACT).objective == pytest.approx(12 * 6.6)
    with pytest.raises(InputError, match="demand can both help and harm"):
        worst_case(suppliers(balance=True))


def test_the_swiss_worst_case_is_worse_than_any_sampled_one_and_builds_what_the_paper_does(swiss):
    worst = hedgeplan.solve(swiss, "worst-case")

    assert worst.objective > max(hedgeplan.solve(swiss, "wait-and-see", samples=10).details["objectives"])
    assert (worst.plan["capacity.PV"], worst.plan["capacity.WIND"]) == (0, 5.3)
    assert not hedgeplan.simulate(swiss, worst.plan, samples=200).short.any()
    assert len(cost_parameters(swiss)) == 160  # As the paper counts them.

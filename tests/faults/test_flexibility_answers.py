"""Flexibility that was overstated unless a warning or a caveat was read."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgeplan


def plant(adverse=None):
    """It must run at 3.5 or more and can make 8. It burns at most 10 of fuel. Demand is 4, from 2 to 6."""
    m = pyo.ConcreteModel()
    m.demand, m.efficiency = pyo.Param(initialize=4.0, mutable=True), pyo.Param(initialize=1.0, mutable=True)
    m.made, m.fuel = pyo.Var(bounds=(3.5, 8)), pyo.Var(bounds=(0, 10))
    m.serve, m.burn = pyo.Constraint(expr=m.made == m.demand), pyo.Constraint(expr=m.made == m.efficiency * m.fuel)
    m.cost = pyo.Objective(expr=m.fuel)
    uncertain = [hedgeplan.Uncertain(m.demand, 2, 6, adverse=adverse), hedgeplan.Uncertain(m.efficiency, 0.3, 1)]
    return hedgeplan.Model(m, first_stage=[], uncertain=uncertain).compile()


def test_plant_that_must_run_overrules_a_declared_adverse_end():
    found = hedgeplan.flexibility(plant(adverse="high"))
    assert (found.index, found.one_sided) == (pytest.approx((4 - 3.5) / 2), [])


def test_a_table_is_operated_with_its_efficiencies_too():
    table = pd.DataFrame({"demand": [4, 4, 7, 9], "efficiency": [1, 0.3, 0.8, 1]})
    found = hedgeplan.flexibility(plant(), scenarios=table).details["stochastic"]
    assert found["flexibility"] == pytest.approx(0.5)
    assert [miss > 0 for miss in found["feasibility"]] == [False, True, False, True]

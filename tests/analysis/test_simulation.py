import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE, SWISS_CASE
from scipy import stats

import hedgeplan
from hedgeplan.analysis.summary import differences, summarise

NOMINAL = pd.DataFrame({"scenario": ["nominal"]})
PLAN = pd.read_csv(REFERENCE / "plan.csv", index_col="variable").value.to_dict()


def test_a_plan_costs_in_its_own_scenario_what_the_solve_said(swiss):
    solution = hedgeplan.solve(swiss)
    row = hedgeplan.simulate(swiss, solution.plan, NOMINAL).iloc[0]

    assert row.investment_cost + row.operation_cost == pytest.approx(solution.objective, rel=1e-9)
    assert row.committed_cost == pytest.approx(6653.8, abs=0.05)
    assert not row.short


def test_without_industrial_boilers_their_whole_demand_is_short_and_the_penalty_stays_out(swiss):
    plan = {name: 0.0 if name.startswith("capacity.IND_") else value for name, value in PLAN.items()}
    short, served = (hedgeplan.simulate(swiss, built, NOMINAL).iloc[0] for built in (plan, PLAN))

    assert short.shortage == pytest.approx(19021.5)
    assert short.penalty_cost == pytest.approx(10 * 19021.5)
    assert short.operation_cost < served.operation_cost


def test_shortage_also_lowers_the_peak_that_district_heat_must_cover(swiss):
    plan = PLAN | {"capacity.DHN_BOILER_OIL": 4.84 - 1.0, "capacity.DHN": 9.31}
    december = (12075.6 / 8760 + 48961.5 * 0.2194 / 744) * 0.3
    assert hedgeplan.simulate(swiss, plan, NOMINAL).shortage[0] == pytest.approx(744 * (december - 9.31 / 2 * 0.95))


def test_the_deterministic_plan_is_short_as_often_as_in_the_paper_and_never_of_vehicles(swiss):
    solution = hedgeplan.solve(swiss)
    table = hedgeplan.simulate(swiss, solution.plan, samples=1000)

    assert solution.plan["capacity.CAR_BEV"] == 16.7
    assert table.feasible.all()
    assert table.short.mean() == pytest.approx(0.537, abs=3 * np.sqrt(0.25 / 1000))


def test_a_scenario_that_is_infeasible_even_with_shortage_is_kept_and_counted(swiss):
    scenarios = pd.DataFrame({"demand.MOBILITY_FREIGHT.TRANSPORTATION": [1.0, 3.0, 1.01]})
    table = hedgeplan.simulate(swiss, PLAN, scenarios)
    row = summarise({("plan", "own"): table}, ["emissions"]).iloc[0]

    assert table.feasible.tolist() == [True, False, True]
    assert table.operation_cost.isna().tolist() == [False, True, False]
    assert (row.samples, row.infeasible, row.shortage_rate) == (3, 1, pytest.approx(1 / 3))
    assert row.operation_mean == row.total_mean == row.total_with_penalty_mean == np.inf


def test_a_simulation_that_ignores_the_emissions_cap_reports_the_excess(swiss):
    capped = hedgeplan.load_config(settings={"case.emissions_cap": 20000, "simulation.enforce_cap": False})
    free, row = hedgeplan.simulate(swiss, PLAN, NOMINAL), hedgeplan.simulate(SWISS_CASE, PLAN, NOMINAL, config=capped)

    assert row.operation_cost[0] == pytest.approx(free.operation_cost[0])
    assert row.emissions_excess[0] == pytest.approx(free.emissions[0] - 20000)


def test_summary_and_paired_differences_agree_with_scipy(swiss):
    plans = {"a": PLAN, "b": hedgeplan.solve(swiss).plan}
    tables = {(name, "uniform"): hedgeplan.simulate(swiss, plan, samples=40) for name, plan in plans.items()}
    a, b = (table.investment_cost - table.committed_cost + table.operation_cost for table in tables.values())
    row, paired = summarise(tables, []).iloc[0], differences(tables).iloc[0]

    interval = stats.ttest_1samp(a, 0).confidence_interval()
    assert (row.total_mean - row.total_half_width, row.total_mean + row.total_half_width) == pytest.approx(interval)
    interval = stats.ttest_rel(a, b).confidence_interval()
    assert (paired.difference_mean - paired.half_width, paired.difference_mean + paired.half_width) == pytest.approx(
        interval
    )

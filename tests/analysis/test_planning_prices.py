"""The prices of a planning solve, against peak-load pricing worked out by hand."""

import numpy as np
import pytest
from small_networks import loaded, network

from hedgeplan.algorithms.objective import under
from hedgeplan.analysis.planning_prices import PlanningPrices
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.risk.expectation import Expectation
from hedgeplan.risk.worst_case import WorstCost
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.scenarios import Scenarios

pytestmark = pytest.mark.xdist_group("pypsa")
YEARS = Scenarios(("network",), np.array([[0.0], [1.0]]), ("mild", "harsh"), np.array([0.75, 0.25]))


@pytest.fixture(scope="module")
def problem():
    """DE takes 10 MW and FR 1, but for one hour of each year. The harsh one's 31 MW set the capacity."""
    return loaded(
        [network(name, {"DE": [10] * 39 + [peak], "FR": [1] * 40}) for name, peak in (("mild", 20), ("harsh", 30))]
    )


@pytest.mark.parametrize(("risk", "harsh"), [(Expectation(YEARS.probabilities), 0.25), (WorstCost(), 1.0)])
def test_the_peak_hour_pays_for_the_plant_under_the_solves_own_weights(problem, risk, harsh):
    objective = under(risk, problem, YEARS)
    planned = Planned.of(objective, solve(objective, SolveOptions(gap=1e-8)))
    table = PlanningPrices.of(planned, {"Bus.nodal_balance[DE bus]": 0, "Bus.nodal_balance[FR bus]": 1}, []).pooled(
        [0, 1]
    )

    demand = np.array([410 + 10 * harsh, 40, 450 + 10 * harsh])
    assert table["mean"].tolist() == pytest.approx(1 + 100 * np.array([30, 1, 31]) / demand, rel=2e-3)
    assert table["mean"][2] * demand[2] == pytest.approx(planned.result.objective, rel=2e-3)
    assert table.scarcity_hours.tolist() == pytest.approx([harsh] * 3, rel=2e-3)
    assert table.mean_outside_scarcity.tolist() == pytest.approx([1] * 3, rel=2e-3)

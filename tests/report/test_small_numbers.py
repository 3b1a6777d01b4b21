"""What a reader sees does not depend on the size of the units."""

import numpy as np
import pandas as pd
import pytest

from hedgeplan.analysis.gap.estimates import estimate_gap
from hedgeplan.analysis.recommendation import recommend
from hedgeplan.cli.terminal import print_solution
from hedgeplan.report.advice import Advice
from hedgeplan.report.charts import layer
from hedgeplan.report.headline import Footing


def test_the_terminal_shows_a_small_plan_and_its_cost(capsys):
    print_solution({"objective": 3.25e-10, "seconds": 0.0}, {"wind": 9e-10, "gas": 2.5e-12}, {})
    assert {"3.25e-10", "9e-10", "2.5e-12"} <= set(capsys.readouterr().out.split())


def test_a_chart_keeps_the_digits_of_small_numbers():
    marks = layer("point", {"x": [1.234e-11, np.nan, np.inf], "y": np.arange(3)})
    assert marks["data"]["values"] == [{"x": 1.234e-11, "y": 0}, {"x": None, "y": 1}, {"x": None, "y": 2}]


@pytest.mark.parametrize(("unit", "lead"), [(1, "2"), (1e-12, "2e-12")])
def test_the_advice_names_a_lead_in_any_unit_and_no_rounding_error(unit, lead):
    zeros = dict.fromkeys(["investment_cost", "committed_cost", "penalty_cost", "shortage", "shortage_share"], 0.0)
    common = {"feasible": True, "short": False, "probability": 0.25, **zeros}
    costs = np.array([0.3, 0.1 + 0.2] * 2)
    simulations = {
        (name, "d"): pd.DataFrame({"operation_cost": unit * (costs + more), **common})
        for name, more in (("a", 0), ("b", 2))
    }
    table = recommend(simulations, 0.05, seed=1).assign(plan_shift_share=0.0)
    assert f"b, would cost {lead} more" in " ".join(Advice(table, Footing(["d"], 0.05, "")).reasons())
    assert table.expected_cost_half_width[0] == 0


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_sampling_gap_is_a_share_in_any_unit(unit):
    costs = {"lower_bound": [8 * unit, 10 * unit], "plan_cost": 10.0 * unit}
    replications = pd.DataFrame({**costs, "samples": 5, "status": "optimal"})
    evaluation = pd.DataFrame({"cost": [9 * unit, 11 * unit], "short": False})
    (row,) = estimate_gap(replications, evaluation, 0.95).itertuples()
    assert (row.relative_gap, row.paired_gap) == pytest.approx((0.1, 0.1))

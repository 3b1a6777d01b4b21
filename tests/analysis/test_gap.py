"""On the newsvendor problem, whose true costs have a closed form."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from random_problems import compiled, model_with

import hedgeplan
from hedgeplan.analysis.gap.estimates import Assessment, estimate_gap
from hedgeplan.analysis.gap.ladder import Step, climb
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.models.pyomo.compiler import Shedding
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.sampling import Sampler


def true_cost(x):
    """Capacity costs 1 and shortage 4, and demand is uniform on 0 to 2."""
    return x + (2 - x) ** 2


OPTIMUM = true_cost(1.5)


@pytest.fixture(scope="module")
def newsvendor():
    model = model_with("demand")
    model.x, model.short = pyo.Var([0], bounds=(0, 5)), pyo.Var(bounds=(0, None))
    model.met = pyo.Constraint(expr=model.x[0] + model.short >= model.p["demand"])
    model.cost = pyo.Objective(expr=model.x[0] + 4 * model.short)
    return compiled(
        model, [Parameter("demand", 0, 2)], shedding=Shedding([model.short], model.short, model.p["demand"])
    )


@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube"])
def test_the_confidence_limits_cover_the_true_gap_and_pairing_tightens_them(newsvendor, method):
    x, estimates = np.array([1.9]), []
    for seed in range(20):
        assess = Assessment(
            newsvendor, x, Sampler(newsvendor.uncertainty, seed, method), "uniform", "a", SolveOptions()
        )
        replications = pd.concat(assess.replicate(20, number) for number in range(4))
        estimates.append(estimate_gap(replications, assess.evaluate(100), 0.95))
    table, true_gap = pd.concat(estimates), 1 - OPTIMUM / true_cost(1.9)

    assert (table.paired_gap_upper >= true_gap).mean() >= 0.85
    assert (table.relative_gap_upper >= true_gap).mean() >= 0.85
    assert table.paired_gap_upper.mean() < table.relative_gap_upper.mean()
    assert table.upper_bound.mean() == pytest.approx(true_cost(1.9), abs=0.005)
    assert table.lower_bound.mean() == pytest.approx(OPTIMUM, abs=0.06)
    assert table.shortage_rate.mean() == pytest.approx(0.05, abs=0.015)


def test_values_of_information(newsvendor):
    assess = Assessment(newsvendor, np.array([1.5]), Sampler(newsvendor.uncertainty, 1), "uniform", "a", SolveOptions())
    row = assess.values(1500).iloc[0]
    for name, value in {"stochastic_solution": true_cost(1) - OPTIMUM, "perfect_information": OPTIMUM - 1}.items():
        assert row[f"value_of_{name}"] == pytest.approx(value, abs=1.5 * row[f"value_of_{name}_half_width"])


@pytest.mark.parametrize(
    ("passing", "steps"),
    [
        (1, [(1, "trial"), (1, "final")]),
        (2, [(1, "trial"), (2, "trial"), (2, "final")]),
        (None, [(1, "trial"), (2, "trial"), (3, "final")]),
    ],
)
def test_the_ladder_stops_at_the_first_success(passing, steps):
    assert climb(3, lambda step: step.rung == passing) == [Step(*step) for step in steps]


def test_the_final_assessment_has_fresh_samples(newsvendor):
    ladder = [{"samples": 10, "replications": 3}, {"samples": 20, "replications": 3}]
    config = hedgeplan.load_config(
        settings={"stochastic": {"ladder": ladder, "target_gap": 10, "evaluation_samples": 200}}
    )
    table = hedgeplan.gap(newsvendor, config=config)

    assert (table.final.tolist(), table.samples.tolist()) == ([False, True], [10, 10])
    assert table.lower_bound.nunique() == table.upper_bound.nunique() == 2

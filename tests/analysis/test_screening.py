from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from random_problems import RandomProblem
from sklearn import metrics

from hedgeplan.analysis.screening import (
    Boosting,
    Dataset,
    compare_learners,
    errors,
    rank_parameters,
    screen,
    selected,
    target_table,
)
from hedgeplan.uncertainty.scenarios import Scenarios

BOOSTING = Boosting(trees=40, depth=3, learning_rate=0.2)


def dataset(*plan_columns, missing=0):
    """Designs whose first variables are the given functions of eight parameters."""
    problem = RandomProblem(0).problem()
    inputs = np.random.default_rng(0).random((400, 8))
    designs = pd.DataFrame(0.0, index=range(400), columns=list(problem.first_stage.names))
    for position, column in enumerate(plan_columns):
        designs.iloc[:, position] = column(inputs)
    designs.iloc[:missing] = np.nan
    targets = {name: np.eye(designs.shape[1])[k] for k, name in enumerate(["x0", "x1", "x2"])}
    scenarios = Scenarios.equally_likely([f"p{k}" for k in range(8)], inputs)
    return Dataset.of(
        target_table(replace(problem, targets=targets)), scenarios, designs.assign(scenario=range(400))[::-1]
    )


def test_planted_parameters_are_found_whatever_the_size_of_their_target():
    data = dataset(lambda p: 1000 * (p[:, 5] > 0.5), lambda p: 0.1 * (2 * p[:, 2] + p[:, 7]), missing=7)
    scores, gains = screen(data, [1, 2, 3], 1, 0.7, BOOSTING)
    ranking = rank_parameters(gains, select=3)

    assert (data.constant_targets, len(data.inputs)) == (("x2",), 393)
    assert selected(ranking) == ["p5", "p2", "p7"]
    assert ranking.gain[:3].tolist() == pytest.approx([1, 0.8, 0.2], abs=0.05)  # Their shares of the variance.
    assert ranking.mean_rank[:3].tolist() == [1, 2, 3]
    assert scores.r2.median() > 0.95


def test_errors_are_measured_on_rows_that_the_model_has_not_seen():
    data = dataset(lambda p: np.random.default_rng(1).random(len(p)))
    train, test = data.split(1, 1, 0.7)

    assert (len(train), len(test), len({*train, *test})) == (280, 120, 400)
    assert set(test) != set(data.split(1, 2, 0.7)[1])
    assert (screen(data, [1], 1, 0.7, BOOSTING)[0].r2 < 0.05).all()
    assert (compare_learners(data, 1, 0.7).r2 < 0.05).all()


def test_a_linear_target_is_won_by_the_linear_learner():
    scores = compare_learners(dataset(lambda p: 3 * p[:, 1] - p[:, 4]), 1, 0.7).set_index("model")
    assert set(scores.index) == {"random_forest", "tree", "gradient_boosting", "linear_subset"}
    assert scores.r2["linear_subset"] == pytest.approx(1)
    assert (scores.r2 > 0.7).all()


def test_errors_agree_with_scikit_learn():
    pair = np.random.default_rng(0).random((2, 30))
    measures = (metrics.root_mean_squared_error, metrics.r2_score, metrics.mean_absolute_error)
    assert errors(*pair) == pytest.approx([measure(*pair) for measure in measures])


def test_designs_that_never_vary_select_nothing():
    _, gains = screen(dataset(), [1], 1, 0.7, BOOSTING)
    assert selected(rank_parameters(gains, select=3)) == []


@pytest.mark.parametrize(("target_unit", "offset"), [(1e-9, 0), (1e-4, 0), (1e9, 0), (1, 1e4)])
def test_the_ranking_does_not_depend_on_units(target_unit, offset):
    inputs = np.random.default_rng(0).random((100, 4))
    y = np.column_stack([2 * inputs[:, 2] + inputs[:, 0] ** 2, inputs[:, 1] * inputs[:, 2], 1 + 1e-12 * inputs[:, 3]])
    weights = pd.DataFrame({"target": list("abc"), "variable": list("abc"), "weight": 1.0})

    def screened(inputs, y):
        designs = pd.DataFrame(y, columns=list("abc")).assign(scenario=range(100))
        data = Dataset.of(weights, Scenarios.equally_likely(list("pqrs"), inputs), designs)
        scores, gains = screen(data, [1, 2], 1, 0.7, BOOSTING)
        return data.constant_targets, rank_parameters(gains, 2), scores

    _, ranking, scores = screened(inputs, y)
    constant, other_ranking, other_scores = screened(
        inputs * [1e-9, 1, 1e9, 1] + [0, 1e6, 0, 0], y * target_unit + offset
    )
    assert constant == ("c",)
    pd.testing.assert_frame_equal(other_ranking, ranking, rtol=1e-4)
    assert other_scores.r2.tolist() == pytest.approx(scores.r2.tolist(), rel=1e-4)
    assert (other_scores.rmse / target_unit).tolist() == pytest.approx(scores.rmse.tolist(), rel=1e-4)

"""The total cost that `simulate` prints, and the gap that `solve` does."""

import math
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from conftest import command
from scipy import stats

from hedgeplan.cli.gap_line import share_closed
from hedgeplan.progress import Bounds


@pytest.mark.parametrize(
    ("settings", "count_penalty"), [([], True), (["--set", "recommendation.count_penalty=false"], False)]
)
def test_simulate_leads_with_the_total_cost_that_the_study_counts(tmp_path, settings, count_penalty):
    plan, out = tmp_path / "plan.csv", tmp_path / "costs.csv"
    command("solve", "island", "--out", plan)
    options = ["--samples", 30, "--out", out, *settings]
    shown, table = command("simulate", "island", "--plan", plan, *options), pd.read_csv(out)
    rows = re.findall(r"^with (no charge|shortage)\D+(.*)", shown.stdout, re.MULTILINE)

    assert [label == "shortage" for label, _ in rows] == [count_penalty, not count_penalty]
    assert "no effect" not in shown.stderr
    for label, text in rows:
        cost = table.eval(
            "investment_cost - committed_cost + operation_cost" + " + penalty_cost" * (label == "shortage")
        )
        mean, margin, *percentiles = map(float, text.replace("+-", "").replace(",", "").split())
        expected = [cost.mean(), *np.quantile(cost, [0.05, 0.5, 0.95], method="inverted_cdf")]
        assert [mean, *percentiles] == pytest.approx(expected, rel=5e-4)
        assert margin == pytest.approx(stats.t.ppf(0.975, 29) * cost.sem(), rel=0.05)


def test_the_gap_is_shown_to_close_before_there_is_a_plan_in_whole_units():
    options = ["--method", "expected", "--samples", 3, "--gap", 0.01, "--set", "solver.algorithm=benders"]
    shown = command("solve", "switzerland", *options).stderr
    relaxed = list(map(float, re.findall(r"gap (\S+)% before whole units", shown)))
    lower, upper, gap = map(float, re.findall(r"lower bound (\S+), upper bound (\S+), gap (\S+)%\n", shown)[-1])

    assert sum(later < earlier for earlier, later in pairwise(relaxed)) > 3
    assert 1 >= gap == pytest.approx(100 * (upper - lower) / upper, rel=5e-3)


@pytest.mark.parametrize(
    ("lower", "upper", "target", "share"),
    [
        (99, 100, 1e-4, 0.5),
        (-101, -100, 1e-4, 0.5),
        (100, 100, 0, 1),
        (0, 0, 1e-4, 1),
        (-1, 0, 1e-4, 0),
        (50, 100, 2, 1),
        (-math.inf, 100, 1e-4, 0),
        (5, math.inf, 1e-4, 0),
    ],
)
def test_the_bar_counts_powers_of_ten(lower, upper, target, share):
    assert share_closed(Bounds(1, lower, upper, target)) == pytest.approx(share)

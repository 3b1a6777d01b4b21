"""`solver.time_limit` bounds all of a solve. The clock here is a count of the solver's runs, so nothing is timed."""

import time

import highspy
import numpy as np
import pandas as pd
import pytest
from random_problems import NAMES, RandomProblem

import hedgeplan

LIMIT = 60


@pytest.fixture
def runs(monkeypatch):
    """The seconds that each run of the solver was allowed. Each takes a second."""
    allowed, now = [], time.time()

    class Counted(highspy.Highs):
        def run(self):
            allowed.append(self.getOptions().time_limit - self.getRunTime())
            return super().run()

    monkeypatch.setattr(highspy, "Highs", Counted)
    monkeypatch.setattr(time, "time", lambda: now + len(allowed))
    return allowed


def solved(random, method, limit, algorithm="benders", **arguments):
    settings = {"solver.time_limit": limit, "solver.gap": 1e-8, "solver.algorithm": algorithm}
    table = pd.DataFrame(random.scenarios.values, columns=NAMES).assign(probability=random.scenarios.probabilities)
    config = hedgeplan.load_config(None, settings)
    return hedgeplan.solve(random.compiled, method, scenarios=table, config=config, **arguments)


@pytest.mark.parametrize(
    ("method", "arguments"),
    [("expected", {}), ("regret", {}), ("wait-and-see", {}), ("wasserstein", {"radius": "auto"})],
)
def test_no_run_of_the_solver_may_outlast_the_limit(runs, method, arguments):
    solution = solved(RandomProblem(4, integers=True), method, LIMIT, **arguments)

    assert solution.status == "time_limit"
    assert all(number + seconds <= LIMIT + 1e-3 for number, seconds in enumerate(runs))


def test_nor_may_the_extensive_form(runs):
    assert solved(RandomProblem(4), "cvar", LIMIT, "extensive").status == "optimal"
    assert max(runs) <= LIMIT + 1e-3


def test_wherever_it_is_cut_off_its_bounds_are_true(runs):
    random, statuses = RandomProblem(4, integers=True), set()
    optimum = random.optimum()
    for limit in np.geomspace(5, 3000, 16).round():
        solution = solved(random, "expected", limit)
        assert solution.lower_bound - 1e-6 <= optimum <= solution.objective + 1e-6
        statuses.add((solution.status, bool(solution.plan)))
    assert statuses == {("time_limit", False), ("time_limit", True), ("optimal", True)}


def test_a_radius_is_chosen_from_the_folds_that_there_was_time_for(runs):
    random = RandomProblem(4, complete_recourse=True)
    assert solved(random, "wasserstein", None, "extensive", radius="auto").status == "optimal"
    solution = solved(random, "wasserstein", len(runs) / 2, "extensive", radius="auto")

    assert (solution.status, bool(solution.plan)) == ("time_limit", True)
    assert "in 5 folds" not in solution.details["findings"][0]


def test_a_search_for_whole_units_that_finds_none_in_time_says_so(monkeypatch):
    from hedgeplan.lp import branching

    monkeypatch.setattr(branching, "_MOST_INTEGERS", 0)
    monkeypatch.setattr(branching, "solve_with_units", lambda *_: branching.Outcome(branching.Status.TIME_LIMIT))
    solution = solved(RandomProblem(4, integers=True), "expected", 1e-9)
    assert (solution.status, solution.plan) == ("time_limit", {})
    assert "Raise solver.time_limit" in solution.details["message"]

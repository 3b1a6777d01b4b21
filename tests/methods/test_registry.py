"""What holds for the list of methods, and for the one path to them."""

import subprocess
import sys

import pytest

import hedgeplan
from hedgeplan.progress import log


def test_listing_the_methods_imports_no_solver():
    code = "import sys, hedgeplan.methods.registry; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()

    assert "hedgeplan.methods.wasserstein" in modules
    assert not {"highspy", "pandas", "pyomo"} & {*modules}


@pytest.mark.parametrize("feasible_for", [None, "support", "sample"])
def test_solve_warns_of_a_plan_that_is_feasible_only_on_a_grid(feasible_for, caplog, monkeypatch):
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    problem = hedgeplan.load("island")
    settings = {"dro.parameters": [problem.uncertainty.second_stage[0].name], "dro.feasibility_samples": 3}
    config = hedgeplan.load_config(settings=settings | ({"dro.feasible_for": feasible_for} if feasible_for else {}))
    solution = hedgeplan.solve(problem, "wasserstein", samples=3, radius="min", config=config)

    assert solution.status == "optimal"
    assert ("feasible only on the support" in caplog.text) == (feasible_for != "sample")

"""What it costs to hold part of a plan fixed."""

from dataclasses import replace
from typing import Any

from hedgeplan.analysis.simulation import simulate
from hedgeplan.analysis.summary import paired_difference
from hedgeplan.api.loading import ScenarioSource
from hedgeplan.methods.base import Solution
from hedgeplan.problem.plan import plan_vector


def cost_of_fixing(source: ScenarioSource, tied: Solution, free: Solution) -> dict[str, Any]:
    """Both plans meet the user's table, or else fresh scenarios."""
    if not (tied.plan and free.plan):
        return {"free_objective": free.objective}
    problem, fresh = source.problem, replace(source, samples=None)
    scenarios, is_sample = fresh.for_a_test()
    tables = [
        simulate(problem, plan_vector(problem, own.plan), scenarios, enforce_cap=source.config.simulation.enforce_cap)
        for own in (tied, free)
    ]
    return {"free_objective": free.objective, "cost_of_fixing": paired_difference(*tables, is_exact=not is_sample)}

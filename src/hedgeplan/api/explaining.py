"""What is worth finding out, and when a plan fails."""

from typing import Any

from hedgeplan.analysis.explanation.explainer import Explainer
from hedgeplan.analysis.simulation import simulate
from hedgeplan.api.loading import ScenarioSource
from hedgeplan.api.plans import AnyPlan, vector_of
from hedgeplan.lp.solve_options import SolveOptions


def explain(source: ScenarioSource, plan: AnyPlan) -> dict[str, Any]:
    problem, config, x = source.problem, source.config, vector_of(source.problem, plan)
    scenarios, is_sample = source.for_a_test(config.explain.distribution)
    options, enforce_cap = SolveOptions(**config.solver.limits()), config.simulation.enforce_cap
    explainer = Explainer(problem, scenarios, not is_sample, config.seed, options, config.explain.effort, enforce_cap)
    return explainer.explain(simulate(problem, x, scenarios, enforce_cap=enforce_cap))

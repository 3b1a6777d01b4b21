"""First-stage costs that are not nominal."""

from dataclasses import replace

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.uncertainty.sampling import Sampler
from hedgeplan.uncertainty.scenarios import Scenarios

_DRAWS = 2000
_MEAN_MATTERS, _SPREAD_MATTERS = 0.02, 0.1
"""As shares of what the plan invests."""


def at_mean_costs(problem: TwoStageProblem, scenarios: Scenarios) -> TwoStageProblem:
    """With the first-stage costs that the scenarios give on average, for a support that lacks their parameters."""
    if not problem.uncertainty.samples_first_stage:
        return problem
    first, own = problem.first_stage, scenarios.of([p for p in problem.uncertainty.parameters if p.stage == 1])
    change = (problem.features_of(own) - problem.nominal_features[:, None]) @ scenarios.probabilities
    cost, constant = (part + constants(part @ change, len(change)) for part in (first.cost, first.constant))
    return replace(problem, first_stage=replace(first, cost=cost, constant=constant))


def warn_of_overruns(problem: TwoStageProblem, x: Floats, distribution: str | None, *, is_averse: bool) -> None:
    """Where costs that the plan took as nominal are far from that: on average or, if it is averse to risk, at all."""
    uncertainty, first = problem.uncertainty, problem.first_stage
    if not (unseen := [p for p in uncertainty.parameters if p.stage == 1 and p not in uncertainty.in_plans]):
        return
    name = (distribution or uncertainty.defaults[0]).lower()
    drawn = Sampler(uncertainty, 0).draw(name, unseen, _DRAWS, "overruns")
    overruns = (x @ first.cost) @ (problem.features_of(drawn) - problem.nominal_features[:, None])
    if not (invested := float(np.abs(x) @ np.abs(first.cost @ problem.nominal_features))):
        return
    mean, spread = overruns.mean() / invested, overruns.std() / invested
    if abs(mean) > _MEAN_MATTERS or (is_averse and spread > _SPREAD_MATTERS):
        log.warning(
            "This plan takes first-stage costs as nominal, but under the %s distribution they differ from that by %s "
            "on average, give or take %s. To plan for that, set uncertainty.first_stage to sampled.",
            name,
            f"{mean:+.0%}",
            f"{spread:.0%}",
        )

"""What the Wasserstein and the optimistic method share: balls of distributions, on a grid or on scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import COLD_START, WarmStart
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.risk.expectation import Expectation
from hedgeplan.risk.total_variation import UnitTransport
from hedgeplan.risk.wasserstein import Transport, Wasserstein
from hedgeplan.solving.attempts import solve
from hedgeplan.solving.least import solve_least
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.uncertainty.support import Metric, distances, grid_support

_POOL_GAP = 1e-3


def ball(parameters: Sequence[Parameter], reference: Scenarios, metric: Metric, radius: Radius) -> Wasserstein:
    """On the grid of `parameters`."""
    transport = Transport(distances(reference, grid_support(parameters), parameters, metric), reference.probabilities)
    return transport.ball(radius.between(transport.smallest_radius, transport.largest_radius))


def at_mean_costs(problem: TwoStageProblem, scenarios: Scenarios, on_grid: Sequence[Parameter]) -> TwoStageProblem:
    """With the first-stage costs that the scenarios give on average, by the parameters that the grid lacks."""
    first, others = problem.first_stage, scenarios.of([p for p in problem.uncertainty.in_plans if p not in on_grid])
    change = (problem.features_of(others) - problem.nominal_features[:, None]) @ scenarios.probabilities
    cost, constant = (part + constants(part @ change, len(change)) for part in (first.cost, first.constant))
    return replace(problem, first_stage=replace(first, cost=cost, constant=constant))


@dataclass(frozen=True)
class Grid:
    """What all radii and references share."""

    problem: TwoStageProblem
    parameters: Sequence[Parameter]
    also_feasible: Scenarios | None = None
    """The support keeps all other parameters nominal, so it protects against none of them."""

    def shared_cuts(self, options: SolveOptions) -> WarmStart:
        """For every radius and reference, from a rough solve in which all support points are equally likely."""
        support = grid_support(self.parameters)
        equal = Objective(self.problem.relaxed(), support, Expectation(support.probabilities), self._guard)
        return solve(equal, replace(options, gap=max(options.gap, _POOL_GAP), algorithm="benders")).warm_start

    def plan(self, risk: Wasserstein, options: SolveOptions, start: WarmStart | None = None) -> Planned:
        details = _radii(risk.radius, [risk.transport]) | {"parameters": [p.name for p in self.parameters]}
        support = grid_support(self.parameters)
        points = tuple(
            ", ".join(f"{name}={value:g}" for name, value in zip(support.names, row, strict=True))
            for row in support.values.tolist()
        )
        objective = Objective(self.problem, replace(support, labels=points), risk, self._guard)
        return Planned.of(objective, solve(objective, options, start or COLD_START), **details)

    @property
    def _guard(self) -> Scenarios | None:
        return self.also_feasible.as_planned(self.problem.uncertainty) if self.also_feasible else None


@dataclass(frozen=True, eq=False)
class Reference:
    """A distribution on the scenarios that the planner may take as the centre of the ball."""

    name: str
    probabilities: Floats
    cost: float = 0.0


def scenario_distances(scenarios: Scenarios, parameters: Sequence[Parameter], metric: Metric) -> Floats | None:
    """None stands for total variation, the one distance that needs no parameters."""
    if metric == "total-variation" or all(p.choices for p in parameters):
        return None
    return distances(scenarios, scenarios, parameters, metric)


def on_scenarios(
    problem: TwoStageProblem,
    scenarios: Scenarios,
    distance: Floats | None,
    radius: Radius,
    options: SolveOptions,
    references: Sequence[Reference] = (),
    also_feasible: Scenarios | None = None,
) -> Planned:
    """A ball on the scenarios themselves, around their own weights or around the best mix of `references`.

    For a fixed plan the worst expectation is concave in the centre, so the best mix is one reference alone.
    """
    centres = references or [Reference("", scenarios.probabilities)]
    transports = [
        UnitTransport(centre.probabilities) if distance is None else Transport(distance, centre.probabilities)
        for centre in centres
    ]
    ends = _radii(0.0, transports)
    size = radius.between(ends["smallest_radius"], ends["largest_radius"])
    planned = scenarios.as_planned(problem.uncertainty)
    objectives = [
        Objective(problem, planned, transport.ball(size), also_feasible, constant=centre.cost)
        for centre, transport in zip(centres, transports, strict=True)
    ]
    best, result = solve_least(objectives, options)
    details: dict[str, Any] = ends | {"radius": size}
    if references and (result.x is not None or len(references) == 1):
        centre = references[objectives.index(best)]
        details |= {"reference": centre.name, "centre": scenarios.by_label(centre.probabilities)}
    rivals = tuple(objective for objective in objectives if objective is not best)
    return replace(Planned.of(best, result, **details), rivals=rivals)


def perturbed(probabilities: Floats, count: int, spread: float, rng: np.random.Generator) -> Floats:
    """A row per reference: each weight is scaled by up to `spread` either way, and the total is kept."""
    scaled = probabilities * rng.uniform(1 - spread, 1 + spread, (count, len(probabilities)))
    return scaled * probabilities.sum() / scaled.sum(axis=1, keepdims=True)


def _radii(radius: float, transports: Sequence[Transport | UnitTransport]) -> dict[str, float]:
    return {
        "radius": radius,
        "smallest_radius": max(transport.smallest_radius for transport in transports),
        "largest_radius": max(transport.largest_radius for transport in transports),
    }

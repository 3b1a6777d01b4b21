"""What is minimised, as plain data."""

import math
from dataclasses import dataclass, replace

from hedgeplan.errors import InputError
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.risk.base import Risk, ScaledRisk
from hedgeplan.risk.expectation import Expectation
from hedgeplan.store.snapshots import digest
from hedgeplan.uncertainty.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class Objective:
    """min over x of   c'x + constant + risk(the cost of operating x in each scenario)"""

    problem: TwoStageProblem
    scenarios: Scenarios
    risk: Risk
    also_feasible: Scenarios | None = None
    """Further scenarios that the plan must serve, at whatever cost."""
    max_shortage: float = math.inf
    """A limit on the mean shortage over `scenarios`, for a risk that is their `Expectation`."""
    constant: float = 0.0
    resolution: float = 0.0
    """The least absolute gap that can be resolved, where the objective is a small difference of large costs."""

    @property
    def tables(self) -> list[Scenarios]:
        """All that the plan must serve."""
        return [table for table in (self.scenarios, self.also_feasible) if table]

    @property
    def entries(self) -> int:
        """The coefficients of all scenarios."""
        return sum(map(len, self.tables)) * self.problem.entries_per_scenario

    @property
    def is_one_program(self) -> bool:
        """There is one scenario, and taking the plan out of it would gain nothing."""
        return sum(map(len, self.tables)) == 1 and not self.problem.is_long

    def scaled(self, units: Scaled | None = None, evaluator: Evaluator | None = None) -> "ScaledObjective":
        """An `evaluator` must be one of the problem in these `units`."""
        units = units or scale(self.problem)
        return ScaledObjective(
            units.problem,
            self.scenarios,
            ScaledRisk(self.risk, units.cost_unit, self.constant),
            self.also_feasible,
            self.max_shortage,
            units=units,
            evaluator=evaluator or Evaluator(units.problem),
            original=self.problem,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ScaledObjective(Objective):
    """In the units that every tolerance is meant in. Algorithms see only these."""

    units: Scaled
    evaluator: Evaluator
    """Operates a plan in scenarios, and keeps their bases."""
    original: TwoStageProblem
    """In the model's units."""

    def on(self, problem: TwoStageProblem) -> "ScaledObjective":
        """For another problem in the same units."""
        return replace(self, problem=problem, evaluator=Evaluator(problem))


def fingerprint(objective: Objective, evaluator: Evaluator) -> object:
    """All numbers of the problem in its scenarios. Each block is digested where it is."""
    batches = [evaluator.of_batches(table, digest) for table in objective.tables]
    return objective.problem.first_stage, objective.problem.nominal_features, batches


def expectation(problem: TwoStageProblem, scenarios: Scenarios) -> Objective:
    return under(Expectation(scenarios.probabilities), problem, scenarios)


def under(risk: Risk, problem: TwoStageProblem, scenarios: Scenarios) -> Objective:
    """Parameters that plans take as nominal are made so."""
    return Objective(problem, scenarios.as_planned(problem.uncertainty), risk)


def certain(problem: TwoStageProblem, scenario: Scenarios) -> Objective:
    """For one scenario that is known to come, with its own first-stage costs."""
    return Objective(problem, scenario, Expectation(scenario.probabilities))


def deterministic(problem: TwoStageProblem, scenario: Scenarios | None = None) -> Objective:
    """For some values of the parameters, by default the nominal ones."""
    if problem.recourse.is_listed:
        raise InputError(
            "The model lists its scenarios and has no parameters, so none is nominal or adverse. "
            "Use the method expected or min-max."
        )
    return certain(problem, scenario or Scenarios.nominal())

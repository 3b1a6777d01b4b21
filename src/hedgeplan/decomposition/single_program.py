"""Objectives that are one program, of the size of one scenario."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from hedgeplan.decomposition.designs import solve_alone
from hedgeplan.decomposition.extensive import single_scenario_forms
from hedgeplan.decomposition.objective import Explorer, explorer_of
from hedgeplan.decomposition.undivided import ExactLevelSet, Undivided
from hedgeplan.errors import InputError
from hedgeplan.lp.highs import Program, Status
from hedgeplan.lp.options import SolveOptions
from hedgeplan.lp.result import Budget, Extreme, Result
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class SingleProgram:
    """`combine` makes it from the programs of `scenarios`. Its constraints are those of the first."""

    problem: TwoStageProblem
    scenarios: Scenarios
    combine: Callable[[Iterator[Program]], Program] = next

    def __post_init__(self) -> None:
        if self.problem.recourse.is_listed:
            raise InputError(
                "The model lists its scenarios and has no parameters, so none is nominal or adverse. "
                "Use the method expected or min-max."
            )

    def solve(self, options: SolveOptions) -> Result:
        return solve_alone(self.problem, self.scenarios, options, self.combine)

    def details(self, result: Result) -> dict[str, Any]:
        return {}

    def explorer(self, result: Result, budget: Budget, options: SolveOptions, *, exact: bool) -> Explorer:
        units = scale(self.problem)
        inside = Extreme(Status.OPTIMAL, result.plan() / units.plan_unit, result.objective / units.cost_unit)
        undivided = Undivided(
            units.problem, self.scenarios, self.combine(single_scenario_forms(units.problem, self.scenarios))
        )
        return explorer_of([ExactLevelSet(undivided, inside, budget.scaled(units))], units, options, exact=exact)


def deterministic(problem: TwoStageProblem) -> SingleProgram:
    """With every parameter nominal."""
    return SingleProgram(problem, Scenarios.nominal())

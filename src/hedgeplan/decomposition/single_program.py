"""Objectives that are one program, of the size of one scenario. A long one is decomposed all the same."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from hedgeplan.decomposition.checking import solve_checked
from hedgeplan.decomposition.conflict import names_of
from hedgeplan.decomposition.extensive import single_scenario_forms
from hedgeplan.decomposition.free_capacity import FreeCapacity
from hedgeplan.decomposition.objective import LevelSets, Plain
from hedgeplan.decomposition.on_scenarios import Decomposed, certain
from hedgeplan.decomposition.undivided import ExactLevelSet, Undivided
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.result import Budget, Extreme, Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import Features, constants
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.scaling import Scaled, scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class SingleProgram:
    """`combine` makes it from the programs of `scenarios`. Its constraints are those of the first."""

    problem: TwoStageProblem
    scenarios: Scenarios
    combine: Callable[[Iterator[Program]], Program] = next
    caveat: ClassVar[str] = ""

    def __post_init__(self) -> None:
        if self.problem.recourse.is_listed:
            raise InputError(
                "The model lists its scenarios and has no parameters, so none is nominal or adverse. "
                "Use the method expected or min-max."
            )

    def solve(self, options: SolveOptions) -> Result:
        if self.problem.is_long:
            return self._decomposed.solve(options)
        return solve_checked(self.problem, options, lambda units, options: self._undivided(units).solve(options))

    def details(self, result: Result) -> dict[str, Any]:
        return {}

    def final(self, result: Result, options: SolveOptions) -> tuple[Plain, Result]:
        return self._decomposed.final(result, options) if self.problem.is_long else (self, result)

    def full_cost(self, result: Result) -> float:
        return result.objective

    def level_sets(self, result: Result, budget: Budget, options: SolveOptions) -> LevelSets:
        units = scale(self.problem)
        inside = Extreme(Status.OPTIMAL, result.plan() / units.plan_unit, result.objective / units.cost_unit)
        return units, [ExactLevelSet(self._undivided(units), inside, budget.scaled(units))]

    def _undivided(self, units: Scaled) -> Undivided:
        program = self.combine(single_scenario_forms(units.problem, self.scenarios))
        return Undivided(units.problem, self.scenarios.alone(0), program, FreeCapacity(units.problem, self.scenarios))

    @cached_property
    def _decomposed(self) -> Decomposed:
        if self.combine is next:
            return certain(self.problem, self.scenarios.alone(0))
        program = self.combine(single_scenario_forms(self.problem, self.scenarios))
        return certain(_split(self.problem, self.scenarios.alone(0), program), Scenarios.nominal())


def _split(problem: TwoStageProblem, scenario: Scenarios, program: Program) -> TwoStageProblem:
    """The program as a problem of two stages again, with one block and no parameters."""
    first, names = problem.first_stage, names_of(problem, scenario)
    size, height = len(first.names), len(first.rows)
    columns, rows = (
        (*own[start:], *["the budget of adverse costs"] * (count - len(own)))
        for own, start, count in (
            (names.columns, size, len(program.cost)),
            (names.rows, height, len(program.row_lower)),
        )
    )
    matrix, none = sparse.csr_array(program.matrix)[height:], constants(np.zeros(1))
    block = Block(
        columns=columns,
        rows=rows,
        cost=constants(program.cost[size:]),
        constant=constants(np.array([program.offset])),
        lower=constants(program.lower[size:]),
        upper=constants(program.upper[size:]),
        row_lower=constants(program.row_lower[height:]),
        row_upper=constants(program.row_upper[height:]),
        technology=Entries.of(matrix[:, :size]),
        recourse=Entries.of(matrix[:, size:]),
        shortage_columns=np.zeros(len(columns), dtype=bool),
        planning_rows=np.zeros(len(rows), dtype=bool),
    )
    plain = replace(first, cost=constants(program.cost[:size]), constant=none, committed_cost=none)
    return TwoStageProblem(plain, Recourse.of(block), Uncertainty(), Features.linear(0))


def deterministic(problem: TwoStageProblem) -> SingleProgram:
    """With every parameter nominal."""
    return SingleProgram(problem, Scenarios.nominal())

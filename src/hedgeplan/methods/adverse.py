"""What the robust and the worst-case method share: each parameter's adverse end, and the programs at those ends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.decomposition.conflict import listed
from hedgeplan.decomposition.extensive import single_scenario_forms
from hedgeplan.decomposition.single_program import SingleProgram
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Program
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios


class NoAdverseEnd(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"A robust plan needs each parameter's adverse end, but {reason}. Declare it in the model.")
        self.reason = reason


def worst_case(problem: TwoStageProblem) -> SingleProgram:
    return SingleProgram(problem, _scenarios(problem, [adverse_values(problem)]))


def robust(problem: TwoStageProblem, budget: float | None = None) -> SingleProgram:
    """Constraints hold at their worst; at most `budget` cost parameters are adverse (Bertsimas and Sim, 2004).

        min  cost(v) + budget * z + sum_k p_k   with   z + p_k >= deviation_k(v),   z, p >= 0

    A deviation is the change in cost when one parameter alone goes to its adverse end.
    """
    adverse = adverse_values(problem)
    costs = cost_parameters(problem)
    protected = {name: value for name, value in adverse.items() if name not in costs}
    scenarios = _scenarios(problem, [protected, *(protected | {name: adverse[name]} for name in costs)])
    return SingleProgram(problem, scenarios, lambda programs: _counterpart(budget, *programs))


def _counterpart(budget: float | None, base: Program, *deviating: Program) -> Program:
    if not deviating:
        return base
    count = len(deviating)
    deviations = sparse.vstack([sparse.csr_array([program.cost - base.cost]) for program in deviating])
    protection = sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)])
    return Program.of(
        np.r_[base.cost, math.sqrt(count) if budget is None else budget, np.ones(count)],
        (np.r_[base.lower, np.zeros(1 + count)], np.r_[base.upper, np.full(1 + count, np.inf)]),
        sparse.block_array([[base.matrix, None], [-deviations, protection]]),
        (
            np.r_[base.row_lower, [program.offset - base.offset for program in deviating]],
            np.r_[base.row_upper, np.full(count, np.inf)],
        ),
        base.offset,
    )


def cost_parameters(problem: TwoStageProblem) -> list[str]:
    """Those that change costs and no constraint."""
    blocks, first = problem.leading_blocks, problem.first_stage
    costs = [first.cost, first.constant, *(formulas for b in blocks for formulas in (b.cost, b.constant))]
    constraints = [block.constraint_formulas() for block in blocks]
    in_costs, in_constraints = (
        problem.features.parameters_in(sparse.vstack(formulas, format="csr")) for formulas in (costs, constraints)
    )
    return [name for name, only in zip(problem.uncertainty.names, in_costs & ~in_constraints, strict=True) if only]


def adverse_values(problem: TwoStageProblem) -> dict[str, float]:
    scaled = scale(problem).problem  # For its infinite bounds.
    ends = {p: p.adverse or _adverse_by_sign(scaled, p) for p in problem.uncertainty.parameters}
    if unsettled := [p.name for p, end in ends.items() if end is None]:
        raise NoAdverseEnd(f"{listed(unsettled)} can both help and harm")
    return {p.name: p.high if end == "high" else p.low for p, end in ends.items()}


def _adverse_by_sign(problem: TwoStageProblem, parameter: Parameter) -> str | None:
    ends = [{parameter.name: parameter.low}, {parameter.name: parameter.high}]
    low, high = single_scenario_forms(problem, _scenarios(problem, ends))
    return "high" if _is_no_easier(high, low) else "low" if _is_no_easier(low, high) else None


def _is_no_easier(program: Program, than: Program) -> bool:
    """Whether every change, by its sign alone, raises a cost or tightens a constraint."""
    change = sparse.coo_array(program.matrix - than.matrix)
    can_be_positive, can_be_negative = program.upper > 0, program.lower < 0

    def can_raise(amount: Floats, columns: Ints) -> Bools:
        return ((amount > 0) & can_be_positive[columns]) | ((amount < 0) & can_be_negative[columns])

    loosens = (can_raise(change.data, change.col) & np.isfinite(program.row_lower[change.row])) | (
        can_raise(-change.data, change.col) & np.isfinite(program.row_upper[change.row])
    )
    return not (
        loosens.any()
        or can_raise(than.cost - program.cost, np.arange(len(program.cost))).any()
        or program.offset < than.offset
        or (np.r_[program.lower, program.row_lower] < np.r_[than.lower, than.row_lower]).any()
        or (np.r_[program.upper, program.row_upper] > np.r_[than.upper, than.row_upper]).any()
    )


def _scenarios(problem: TwoStageProblem, changes: Sequence[Mapping[str, float]]) -> Scenarios:
    parameters = problem.uncertainty.parameters
    values = [[changed.get(p.name, p.nominal) for p in parameters] for changed in changes]
    scenarios = Scenarios.equally_likely(problem.uncertainty.names, np.array(values, dtype=float))
    return replace(scenarios, labels=("adverse", *scenarios.labels[1:]))

"""What the robust and the worst-case method share: each parameter's adverse end, and the programs at those ends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.conflict import listed, names_of
from hedgeplan.algorithms.objective import Objective, certain, deterministic
from hedgeplan.algorithms.programs import single_scenario_forms
from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Program
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import Features, constants
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios

_BUDGET = "the budget of adverse costs"


class NoAdverseEnd(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"A robust plan needs each parameter's adverse end, but {reason}. Declare it in the model.")
        self.reason = reason


def worst_case(problem: TwoStageProblem) -> Objective:
    return deterministic(problem, _scenarios(problem, [adverse_values(problem)]))


def robust(problem: TwoStageProblem, budget: float | None = None) -> Objective:
    """Constraints hold at their worst; at most `budget` cost parameters are adverse (Bertsimas and Sim, 2004).

        min  cost(v) + budget * z + sum_k p_k   with   z + p_k >= deviation_k(v),   z, p >= 0

    A deviation is the change in cost when one parameter alone goes to its adverse end.
    """
    adverse = adverse_values(problem)
    costs = cost_parameters(problem)
    protected = {name: value for name, value in adverse.items() if name not in costs}
    scenarios = _scenarios(problem, [protected, *(protected | {name: adverse[name]} for name in costs)])
    constrained = deterministic(problem, scenarios.alone(0))
    if not costs:
        return constrained
    program = _counterpart(budget, *single_scenario_forms(problem, scenarios))
    return certain(_in_two_stages(problem, constrained.scenarios, program), Scenarios.nominal())


def _counterpart(budget: float | None, base: Program, *deviating: Program) -> Program:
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


def _in_two_stages(problem: TwoStageProblem, scenario: Scenarios, program: Program) -> TwoStageProblem:
    """The counterpart as a problem again, with one block and no parameters."""
    first, names = problem.first_stage, names_of(problem, scenario)
    size, height = len(first.names), len(first.rows)
    columns = (*names.columns[size:], *[_BUDGET] * (len(program.cost) - len(names.columns)))
    rows = (*names.rows[height:], *[_BUDGET] * (len(program.row_lower) - len(names.rows)))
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
    return TwoStageProblem(plain, Recourse.of(block), Uncertainty(), Features.linear(0), workers=problem.workers)


def cost_parameters(problem: TwoStageProblem) -> list[str]:
    """Those that change costs and no constraint."""
    blocks, first = problem.leading_blocks, problem.first_stage
    costs = [first.cost, first.constant, *(formulas for b in blocks for formulas in (b.cost, b.constant))]
    constraints = [block.constraint_formulas() for block in blocks]
    in_costs, in_constraints = (
        problem.features.parameters_in(sparse.vstack(formulas, format="csr")) for formulas in (costs, constraints)
    )
    is_cost = zip(problem.uncertainty.parameters, in_costs & ~in_constraints, strict=True)
    return [p.name for p, only in is_cost if only and not p.choices]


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

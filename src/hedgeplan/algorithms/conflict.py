"""Why no optimum exists: constraints that cannot all hold, or variables without a limit, in the model's names."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from hedgeplan import abridgement
from hedgeplan.algorithms.programs import extensive_form
from hedgeplan.algorithms.recession import endless_direction
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import linear_solver
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.feasibility import TOLERANCE, FeasibilityCut, elastic
from hedgeplan.uncertainty.scenarios import Scenarios

NO_WHOLE_PLAN = "Only plans with fractions of a unit serve every scenario."
_SHOWN_OF_A_FAMILY = 3
_SHOWN = 12
_NONZERO = 1e-9

Owner: TypeAlias = str | int | None
"""A scenario's label, or None for the first stage."""


class Names(NamedTuple):
    """Of the rows and the columns of an extensive form."""

    rows: list[str]
    columns: list[str]
    row_owners: list[Owner]
    column_owners: list[Owner]


def listed(names: Iterable[str]) -> str:
    """The rarest kinds of constraint come first: one cap says more than the hundred balances it squeezes."""
    families: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        families.setdefault(name.partition("[")[0], []).append(name)
    shown = [name for family in sorted(families.values(), key=len) for name in family[:_SHOWN_OF_A_FAMILY]][:_SHOWN]
    hidden = [name for family in families.values() for name in family if name not in shown]
    return abridgement.listed(shown + hidden, len(shown))


def growing_without_end(names: Iterable[str], where: str = "") -> str:
    return f"The cost has no lower limit{where}, since these can move without end: {listed(names)}. Bound one of them."


def explain_unbounded(problem: TwoStageProblem, scenarios: Scenarios, program: Program | None = None) -> str:
    """`program` starts with the columns of their extensive form, which it is by default."""
    program, names = program or extensive_form(problem, scenarios), names_of(problem, scenarios)
    direction = endless_direction(program)
    moving = [] if direction is None else np.flatnonzero(np.abs(direction[: len(names.columns)]) > _NONZERO).tolist()
    owners = {names.column_owners[j] for j in moving} - {None} if len(scenarios) > 1 else {scenarios.labels[0]}
    where = f" in scenario {owners.pop()}" if len(owners) == 1 else ""
    if direction is None or not moving:
        return f"The cost has no lower limit{where}. Look for a variable that earns money and has no bound."
    gain = program.cost * direction
    return growing_without_end((names.columns[j] for j in sorted(moving, key=gain.__getitem__)), where)


def explain(problem: TwoStageProblem, scenarios: Scenarios, cuts: Sequence[FeasibilityCut] = ()) -> str:
    """For the extensive form of some scenarios, and the cuts of any others."""
    first, program = problem.first_stage, extensive_form(problem, scenarios)
    rows, columns, row_owners, column_owners = names_of(problem, scenarios)
    if len(crossed := np.flatnonzero(program.lower > program.upper)):
        owner = column_owners[crossed[0]]
        names = listed(columns[j] for j in crossed if column_owners[j] == owner)
        return f"In {_place(owner)}, the lower bound is above the upper for: {names}."

    slopes = sparse.csr_array(np.reshape([cut.slope for cut in cuts], (len(cuts), len(first.names))))
    slopes.resize(len(cuts), len(columns))
    limits = (
        np.r_[program.row_lower, np.full(len(cuts), -np.inf)],
        np.r_[program.row_upper, [-c.intercept for c in cuts]],
    )
    matrix = sparse.vstack([program.matrix, slopes])
    solver = linear_solver()
    solver.load(elastic(Program.of(program.cost, (program.lower, program.upper), matrix, limits))[0])
    if solver.solve() is not Status.OPTIMAL or solver.objective <= TOLERANCE * 1e-3:
        return NO_WHOLE_PLAN if first.unit_size.any() else "No plan serves every scenario."
    by_row, by_column = solver.duals()
    binding = np.flatnonzero(np.abs(by_row) > _NONZERO).tolist()
    conflict: dict[Owner, list[str]] = {}
    for i in (i for i in binding if i < len(rows)):
        conflict.setdefault(row_owners[i], []).append(rows[i])
    for j, dual in enumerate(by_column[: len(columns)].tolist()):
        # That a variable is not negative goes without saying, and so does that there may be no shortage.
        is_closed = column_owners[j] is not None and program.upper[j] == 0
        if not is_closed and (dual < -_NONZERO or (dual > _NONZERO and program.lower[j] != 0)):
            bound = f"the {'lower' if dual > 0 else 'upper'} bound of {columns[j]}"
            conflict.setdefault(column_owners[j], []).append(bound)
    in_plan = conflict.pop(None, [])
    parts = [f"{_place(owner)}: {listed(names)}" for owner, names in conflict.items()]
    parts += dict.fromkeys(cuts[i - len(rows)].origin for i in binding if i >= len(rows))
    parts = parts[: 1 + _SHOWN_OF_A_FAMILY] + ([f"{_place(None)}: {listed(in_plan)}"] if in_plan else [])
    return f"No plan is feasible, since these cannot all hold. In {'. In '.join(parts)}. Loosen one of them."


def _place(owner: Owner) -> str:
    return "the first stage" if owner is None else f"scenario {owner}"


def names_of(problem: TwoStageProblem, scenarios: Scenarios) -> Names:
    first = problem.first_stage
    names = Names([*first.rows], [*first.names], [None] * len(first.rows), [None] * len(first.names))
    for batch in problem.batches(scenarios, problem.features_of(scenarios)):
        block = batch.block
        for member in batch.members:
            names.rows.extend(map(block.called, block.rows))
            names.columns.extend(map(block.called, block.columns))
            names.row_owners.extend([scenarios.labels[member]] * len(block.rows))
            names.column_owners.extend([scenarios.labels[member]] * len(block.columns))
    return names

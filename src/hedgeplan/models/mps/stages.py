"""Cutting a first stage and a second stage out of one program."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.lp.reader import NamedProgram
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.two_stage import FirstStage

_PLAN_COST = "cost_of_plan"


def as_block(program: NamedProgram) -> Block:
    """The whole program, to be minimised."""
    sign = -1.0 if program.is_maximised else 1.0
    cost, constant = constants(sign * program.cost), constants(np.array([sign * program.constant]))
    return Block.of(program, program.columns, cost, constant)


def first_stage(whole: Block, unit_size: Floats | Bools, columns: Ints, rows: Ints) -> FirstStage:
    """The `rows` may hold only the `columns`, and only their costs may vary."""
    entries, shape = whole.recourse, (len(whole.rows), len(whole.columns))
    matrix = sparse.csr_array((entries.values.sum(axis=1), (entries.rows, entries.columns)), shape)
    matrix.eliminate_zeros()
    return FirstStage(
        names=distinct(whole.columns[column] for column in columns),
        cost=whole.cost[columns],
        constant=whole.constant,
        committed_cost=sparse.csr_array(whole.constant.shape),
        lower=whole.lower[columns].sum(axis=1),
        upper=whole.upper[columns].sum(axis=1),
        unit_size=unit_size[columns].astype(float),
        rows=tuple(whole.rows[row] for row in rows),
        matrix=matrix[rows][:, columns],
        row_lower=whole.row_lower[rows].sum(axis=1),
        row_upper=whole.row_upper[rows].sum(axis=1),
    )


def second_stage(whole: Block, in_plan: Ints, is_row: Bools) -> Block:
    """`in_plan` has each column's position in the first stage, or -1 for a column of the second."""
    columns, rows, matrix = np.flatnonzero(in_plan < 0), np.flatnonzero(is_row), whole.recourse
    row_position = np.cumsum(is_row, dtype=np.int32) - 1
    column_position = np.where(in_plan < 0, np.cumsum(in_plan < 0) - 1, in_plan).astype(np.int32)

    def entries(is_column: Bools) -> Entries:
        kept = np.flatnonzero(is_row[matrix.rows] & is_column[matrix.columns] & (np.diff(matrix.values.indptr) > 0))
        places = row_position[matrix.rows[kept]], column_position[matrix.columns[kept]]
        return Entries.sorted(*places, matrix.values[kept])

    return replace(
        whole,
        columns=tuple(map(whole.columns.__getitem__, columns.tolist())),
        rows=tuple(map(whole.rows.__getitem__, rows.tolist())),
        technology=entries(in_plan >= 0),
        recourse=entries(in_plan < 0),
        **{name: getattr(whole, name)[columns] for name in ("cost", "lower", "upper", "shortage_columns")},
        **{name: getattr(whole, name)[rows] for name in ("row_lower", "row_upper", "planning_rows")},
    )


def paying_for_plan(program: NamedProgram, in_plan: Ints, is_row: Bools) -> Block:
    """The second stage, with the costs that `program` has on the plan. A new column is held equal to those."""
    if (costs := np.where(in_plan >= 0, program.cost, 0.0)).any():
        program = replace(
            program,
            columns=(*program.columns, _PLAN_COST),
            cost=np.r_[program.cost, 1.0],
            lower=np.r_[program.lower, -np.inf],
            upper=np.r_[program.upper, np.inf],
            matrix=sparse.hstack([program.matrix, sparse.csr_array((len(program.rows), 1))], format="csr"),
        )
        program = with_rows(program, [_PLAN_COST], sparse.csr_array([np.r_[costs, -1.0]]), np.zeros(1), np.zeros(1))
        in_plan, is_row = np.r_[in_plan, -1], np.r_[is_row, True]
    return second_stage(as_block(program), in_plan, is_row)


def with_rows(
    program: NamedProgram, names: Iterable[str], matrix: sparse.csr_array, lower: Floats, upper: Floats
) -> NamedProgram:
    return replace(
        program,
        rows=(*program.rows, *names),
        matrix=sparse.vstack([program.matrix, matrix], format="csr"),
        row_lower=np.r_[program.row_lower, lower],
        row_upper=np.r_[program.row_upper, upper],
    )


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """MPS tells `x` from `X`, and plans and tables do not. So the later one becomes `X~2`."""
    taken: dict[str, str] = {}
    counts: dict[str, int] = {}
    for name in names:
        spelled = name
        while spelled.casefold() in taken:
            counts[name.casefold()] = count = counts.get(name.casefold(), 1) + 1
            spelled = f"{name}~{count}"
        taken[spelled.casefold()] = spelled
    return tuple(taken.values())

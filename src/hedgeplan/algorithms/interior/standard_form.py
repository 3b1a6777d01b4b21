"""The two shapes that the method works on: that of a block, and that of the plan.

A row such as  dispatch <= availability * capacity  has one operating variable. It counts as a bound and not as a row,
which leaves a small share of the rows for the linear system.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.presolve import Presolved, Rows
from hedgeplan.algorithms.interior.program import BlockProgram
from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.lp.program import Program

_SAME, _CONTRADICTS = 1e-13, 1e-9


@dataclass(frozen=True, eq=False)
class BlockForm:
    """min cost'y + plan_cost'x + constant, with  A y + T x = b  and  G (y, x) <= h.

    Row i of G has one entry on y, which is `sign[i]` in the column `bounded[i]`. The slacks of rows end y.
    Here x is only the part of the plan that the block depends on, `plan_columns`.
    """

    cost: Floats
    plan_cost: Floats
    constant: float
    A: sparse.csr_array
    T: sparse.csr_array
    b: Floats
    G: sparse.csr_array
    h: Floats
    bounded: Ints
    sign: Ints
    plan_columns: Ints
    steps: Ints | None
    series: Ints | None
    numbers: Ints
    """In presolve, of the rows of A and then of G. The bounds of the slacks come last, and have none."""
    bound_units: Floats
    """What the rows of G were divided by."""

    @classmethod
    def of(cls, program: BlockProgram, presolved: Presolved) -> "BlockForm":
        is_bound = (presolved.rows.lengths == 1) & ~presolved.rows.is_equality
        general = np.flatnonzero((presolved.rows.lengths > 0) & ~is_bound)
        rows = presolved.rows[general[np.argsort(presolved.rows.numbers[general])]]
        bounds = presolved.rows[is_bound]
        is_used = presolved.plan_cost != 0
        is_used[rows.plan.indices] = is_used[bounds.plan.indices] = True
        plan_columns = np.flatnonzero(is_used[:-1])

        has_slack, left = np.flatnonzero(~rows.is_equality), int(presolved.is_left.sum())
        slacks, size = len(has_slack), left + len(has_slack)
        identity = sparse.eye_array(len(general), format="csc")
        A = sparse.hstack([rows.operation[:, presolved.is_left], identity[:, has_slack].tocsr()], format="csr")
        bounded = np.r_[(np.cumsum(presolved.is_left) - 1)[bounds.operation.indices], left:size].astype(np.int32)
        sign, units = np.r_[np.sign(bounds.operation.data), -np.ones(slacks)], np.abs(bounds.operation.data)
        on_operation = sparse.csr_array((sign, bounded, np.arange(len(sign) + 1, dtype=np.int32)), (len(sign), size))
        on_plan = sparse.csr_array(sparse.diags_array(1 / units) @ bounds.plan[:, plan_columns])
        on_plan.resize(len(sign), len(plan_columns))

        steps = series = None
        if program.steps is not None and program.series is not None:
            steps = program.steps[presolved.is_left]
            steps = np.r_[steps, steps[A.indices[A.indptr[has_slack]]]]
            of_origin = np.r_[program.series, np.full(len(program.cost), program.series.max(initial=0) + 1)]
            series = of_origin[presolved.origins[rows.numbers]]
        return cls(
            cost=np.r_[presolved.cost[presolved.is_left], np.zeros(slacks)],
            plan_cost=presolved.plan_cost[plan_columns],
            constant=float(presolved.plan_cost[-1]),
            A=compact(A),
            T=compact(rows.plan[:, plan_columns]),
            b=_sides(rows),
            G=compact(sparse.hstack([on_operation, on_plan], format="csr")),
            h=np.r_[_sides(bounds) / units, np.zeros(slacks)],
            bounded=bounded,
            sign=sign.astype(np.int8),
            plan_columns=plan_columns,
            steps=steps,
            series=series,
            numbers=np.r_[rows.numbers, bounds.numbers],
            bound_units=units,
        )

    def multipliers(self, of_rows: Floats, of_bounds: Floats) -> Floats:
        """Of the rows that have `numbers`, as presolve left them."""
        return np.r_[of_rows, of_bounds[: len(self.bound_units)] / self.bound_units]


@dataclass(frozen=True, eq=False)
class PlanRows:
    """Rows of a block in which presolve has left only the plan: lower <= matrix x <= upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    numbers: Ints

    @classmethod
    def of(cls, presolved: Presolved) -> "PlanRows":
        rows = presolved.rows[presolved.rows.lengths == 0]
        rows = rows[np.diff(rows.plan[:, :-1].indptr) > 0]
        return cls(rows.plan[:, :-1], np.where(rows.is_equality, _sides(rows), -np.inf), _sides(rows), rows.numbers)


class PlanBounds:
    """The tightest bounds that the plan's own and its rows of one open variable give, and which rows give them."""

    def __init__(self, plan: Program) -> None:
        self.lower, self.upper = plan.lower.copy(), plan.upper.copy()
        self.lower_row, self.upper_row = np.full(len(plan.cost), -1), np.full(len(plan.cost), -1)
        self.conflict = np.zeros(len(plan.row_lower) + len(plan.cost), dtype=bool)
        """Rows, and then bounds, that cannot all hold."""
        matrix = sparse.csr_array(plan.matrix)
        self.is_row = np.ones(len(plan.row_lower), dtype=bool)
        while self._tighten(matrix, plan):
            pass

    @property
    def is_fixed(self) -> Bools:
        return self.lower >= self.upper

    @property
    def fixed(self) -> Floats:
        """Not a number where a variable is open."""
        return np.where(self.is_fixed, self.lower, np.nan)

    def _tighten(self, matrix: sparse.csr_array, plan: Program) -> bool:
        width, scale = self.upper - self.lower, np.minimum(np.abs(self.lower), np.abs(self.upper)).clip(max=1e300)
        for j in np.flatnonzero(width < -_CONTRADICTS * (1 + scale))[:1]:
            sources = np.array([self.lower_row[j], self.upper_row[j]])
            self.conflict[np.where(sources < 0, len(self.is_row) + j, sources)] = True
            return False
        meet = width <= _SAME * scale
        self.lower[meet] = self.upper[meet] = np.clip(self.lower, plan.lower, plan.upper)[meet]

        open_part, values = sparse.csr_array(matrix * ~self.is_fixed), np.nan_to_num(self.fixed)
        open_part.eliminate_zeros()
        lengths, lower, upper = (
            np.diff(open_part.indptr),
            plan.row_lower - matrix @ values,
            plan.row_upper - matrix @ values,
        )
        is_missed = np.maximum(lower, -upper) > _CONTRADICTS * (1 + abs(matrix) @ np.abs(values))
        if len(broken := np.flatnonzero(self.is_row & (((lengths == 0) & is_missed) | (lower > upper)))):
            self.conflict[np.r_[broken[0], len(self.is_row) + matrix[broken[:1]].indices]] = True
            return False
        single = np.flatnonzero(self.is_row & (lengths == 1))
        self.is_row &= lengths > 1
        column, entry = open_part.indices[open_part.indptr[single]], open_part.data[open_part.indptr[single]]
        low, high = np.sort([lower[single] / entry, upper[single] / entry], axis=0) + 0.0
        for bound, row, tighter, value in (
            (self.lower, self.lower_row, np.maximum, low),
            (self.upper, self.upper_row, np.minimum, high),
        ):
            before = bound[column]
            tighter.at(bound, column, value)
            is_source = (value == bound[column]) & (value != before)
            row[column[is_source]] = single[is_source]
        return len(single) > 0


@dataclass(frozen=True, eq=False)
class PlanForm:
    """min cost'x + constant, with  E x = e  and  G x <= h.  G has rows, then lower bounds, then upper bounds.

    A fixed variable stays in x, but is in no row and never moves.
    """

    cost: Floats
    constant: float
    E: sparse.csr_array
    e: Floats
    G: sparse.csr_array
    h: Floats
    lower: Floats
    upper: Floats
    rows: int
    """How many of G's are no bounds."""
    origins: Ints
    """Of the rows of E and then of G: a row of the program, or else the bound of a column."""

    @classmethod
    def of(cls, plan: Program, bounds: PlanBounds) -> "PlanForm":
        is_open, used = ~bounds.is_fixed, plan.matrix @ np.nan_to_num(bounds.fixed)
        matrix, lower, upper = sparse.csr_array(plan.matrix * is_open), plan.row_lower - used, plan.row_upper - used
        is_equality = plan.row_lower == plan.row_upper
        equal = np.flatnonzero(bounds.is_row & is_equality)
        below, above = (np.flatnonzero(bounds.is_row & ~is_equality & np.isfinite(side)) for side in (lower, upper))
        floors, ceilings = (np.flatnonzero(is_open & np.isfinite(side)) for side in (bounds.lower, bounds.upper))
        identity = sparse.eye_array(len(is_open), format="csr")
        sources = np.r_[bounds.lower_row[floors], bounds.upper_row[ceilings]]
        return cls(
            cost=plan.cost * is_open,
            constant=plan.offset + float(plan.cost @ np.nan_to_num(bounds.fixed)),
            E=matrix[equal],
            e=upper[equal],
            G=sparse.vstack([-matrix[below], matrix[above], -identity[floors], identity[ceilings]], format="csr"),
            h=np.r_[-lower[below], upper[above], -bounds.lower[floors], bounds.upper[ceilings]],
            lower=bounds.lower,
            upper=bounds.upper,
            rows=len(below) + len(above),
            origins=np.r_[equal, below, above, np.where(sources < 0, len(used) + np.r_[floors, ceilings], sources)],
        )

    @property
    def is_open(self) -> Bools:
        return self.lower < self.upper


def compact(matrix: sparse.csr_array) -> sparse.csr_array:
    """With short indices, since products with it are bound by the speed of memory."""
    return sparse.csr_array(
        (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)), matrix.shape
    )


def _sides(rows: Rows) -> Floats:
    return -rows.plan[:, [rows.plan.shape[1] - 1]].toarray()[:, 0]

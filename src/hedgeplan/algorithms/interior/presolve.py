"""Takes out of a block what has no interior, and free variables. Both are done by substituting one equality.

Every row and bound is first written as  matrix @ (y, x, 1) <= 0,  or = 0. Columns keep their numbers throughout.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.program import BlockProgram
from hedgeplan.arrays import Bools, Floats, Ints, sums
from hedgeplan.problem.shared_arrays import shared

_ROUNDS = 8
"""A store without a choice would be solved one step in each round. What is left over does no harm."""
_CANCELLED, _SAME, _CONTRADICTS = 1e-12, 1e-13, 1e-9
_LEAST_PIVOT = 1e-3
"""As a share of the largest entry in its row."""


@dataclass(frozen=True, eq=False)
class Rows:
    operation: sparse.csr_array
    plan: sparse.csr_array
    """Its last column is the constant."""
    is_equality: Bools
    numbers: Ints
    """Their positions before presolve."""

    def __getitem__(self, chosen: Bools | Ints) -> "Rows":
        return Rows(self.operation[chosen], self.plan[chosen], self.is_equality[chosen], self.numbers[chosen])

    def followed_by(self, other: "Rows") -> "Rows":
        return Rows(
            sparse.vstack([self.operation, other.operation], format="csr"),
            sparse.vstack([self.plan, other.plan], format="csr"),
            np.r_[self.is_equality, other.is_equality],
            np.r_[self.numbers, other.numbers],
        )

    @property
    def lengths(self) -> Ints:
        """How many operating variables each has."""
        return np.diff(self.operation.indptr)


@dataclass(frozen=True, eq=False)
class _Substitution:
    """y[columns] = on_operation @ y + on_plan @ (x, 1), and what it takes to find the multipliers of the pivot rows."""

    columns: Ints
    on_operation: sparse.csr_array
    on_plan: sparse.csr_array
    cost: Floats
    pivot_rows: Ints
    pivots: Floats
    other_rows: Ints
    other_entries: sparse.csr_array


class Presolved:
    """Variables of the plan that are `fixed` become constants. The others are not a number there."""

    def __init__(self, program: BlockProgram, fixed: Floats) -> None:
        self.rows, self.origins, self._signs = _as_rows(program, fixed)
        self.cost, self.plan_cost = program.cost.copy(), np.r_[np.zeros(len(fixed)), program.constant]
        self.is_left = np.ones(len(self.cost), dtype=bool)
        self.conflict: tuple[Ints, Floats] | None = None
        """The numbers of some rows, and multipliers with which they add up to a contradiction."""
        self._substitutions: list[_Substitution] = []
        self._twins: list[tuple[Ints, Ints, Floats]] = []
        self._places = len(program.row_lower) + len(program.cost)
        for _ in range(_ROUNDS):
            self._merge_bounds()
            if self.conflict or not self._substitute(*self._pivots()):
                break
        self.conflict = self.conflict or self._contradiction()
        self.origins, self.cost = shared(self.origins), shared(self.cost)

    def operation(self, left: Floats, x: Floats) -> Floats:
        """All of y, from the variables that are left."""
        y = np.zeros(len(self.is_left))
        y[self.is_left] = left
        for step in reversed(self._substitutions):
            y[step.columns] = step.on_operation @ y + step.on_plan @ np.r_[x, 1.0]
        return y

    def prices(self, known: list[tuple[Ints, Floats]], cost_weight: float = 1.0) -> Floats:
        """What the cost gains as each row's side, and then each column's bound, goes up."""
        numbers, multipliers = map(np.concatenate, zip(*known, strict=True))
        found = sums(numbers, multipliers, len(self.origins))
        for step in reversed(self._substitutions):
            reduced_cost = cost_weight * step.cost + step.other_entries.T @ found[step.other_rows]
            found[step.pivot_rows] = -reduced_cost / step.pivots
        for upper, lower, ratio in self._twins:
            found[upper], found[lower] = np.maximum(found[upper], 0), ratio * np.maximum(-found[upper], 0)
        return sums(self.origins, -self._signs * found, self._places)

    def _merge_bounds(self) -> None:
        """Of constant bounds only the tightest stay. Two bounds that meet become an equality."""
        rows = self.rows
        single = np.flatnonzero((rows.lengths == 1) & ~rows.is_equality)
        first = rows.operation.indptr[single]
        column, entry = rows.operation.indices[first], rows.operation.data[first]
        # Bounds that are equal for one arbitrary plan are equal for all.
        arbitrary = np.r_[np.random.default_rng(0).uniform(1, 2, rows.plan.shape[1] - 1), 1.0]
        value, is_constant = -(rows.plan @ arbitrary)[single] / entry, _is_constant(rows.plan)[single]
        group, size = 2 * column + is_constant, 2 * len(self.cost)

        def tightest(side: Bools, height: Floats) -> tuple[Floats, Ints]:
            least, which, chosen = np.full(size, np.inf), np.full(size, -1), np.flatnonzero(side)
            np.minimum.at(least, group[chosen], height[chosen])
            chosen = chosen[height[chosen] == least[group[chosen]]]
            which[group[chosen]] = chosen
            return least, which

        (high, upper), (minus_low, lower) = tightest(entry > 0, value), tightest(entry < 0, -value)
        is_kept = np.ones(len(rows.numbers), dtype=bool)
        is_kept[single[is_constant]] = False
        is_kept[single[upper[upper >= 0]]] = is_kept[single[lower[lower >= 0]]] = True
        both = np.flatnonzero((upper >= 0) & (lower >= 0))
        upper, lower, width, scale = upper[both], lower[both], high[both] + minus_low[both], np.abs(high[both])
        for k in np.flatnonzero(is_constant[upper] & (width < -_CONTRADICTS * (1 + scale)))[:1]:
            self.conflict = rows.numbers[single[[upper[k], lower[k]]]], 1 / np.abs(entry[[upper[k], lower[k]]])
            return
        meet = np.where(is_constant[upper], width, np.abs(width)) <= _SAME * scale
        upper, lower = upper[meet], lower[meet]
        rows.is_equality[single[upper]], is_kept[single[lower]] = True, False
        # The lower bound's multiplier will be found as one of the upper bound's row.
        self._twins.append((rows.numbers[single[upper]], rows.numbers[single[lower]], -entry[upper] / entry[lower]))
        if not is_kept.all():
            self.rows = rows[is_kept]

    def _pivots(self) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and entries: of equalities with one variable, or else of short free columns."""
        rows = self.rows
        lengths, matrix = rows.lengths, rows.operation
        if len(single := np.flatnonzero(rows.is_equality & (lengths == 1))):
            columns, first = np.unique(matrix.indices[matrix.indptr[single]], return_index=True)
            return single[first], columns, matrix.data[matrix.indptr[single[first]]]
        is_free = np.bincount(matrix.indices, minlength=len(self.cost)) <= 2
        is_free[matrix.indices[matrix.indptr[:-1][lengths == 1]]] = False
        equalities = np.flatnonzero(rows.is_equality & (lengths > 0))
        entries = sparse.coo_array(matrix[equalities])
        largest = np.zeros(len(equalities))
        np.maximum.at(largest, entries.row, np.abs(entries.data))
        usable = is_free[entries.col] & (np.abs(entries.data) >= _LEAST_PIVOT * largest[entries.row])
        row, column, entry = entries.row[usable], entries.col[usable], entries.data[usable]
        order = np.lexsort((lengths[equalities[row]], np.bincount(row)[row]))
        order = order[np.unique(column[order], return_index=True)[1]]
        order = order[np.unique(row[order], return_index=True)[1]]
        # Of two columns that are in each other's way, the later one waits.
        turn, earliest = np.full(len(self.cost), len(order)), np.full(len(equalities), len(order))
        turn[column[order]] = np.arange(len(order))
        np.minimum.at(earliest, entries.row, turn[entries.col])
        order = order[earliest[row[order]] == turn[column[order]]]
        is_chosen = np.isin(entries.col, column[order])
        order = order[np.bincount(entries.row[is_chosen], minlength=len(equalities))[row[order]] == 1]
        return equalities[row[order]], column[order], entry[order]

    def _substitute(self, pivot_rows: Ints, columns: Ints, pivots: Floats) -> bool:
        if not len(columns):
            return False
        rows, is_gone = self.rows, np.zeros(len(self.cost))
        is_gone[columns] = 1.0
        others_only, solved = sparse.diags_array(1 - is_gone), sparse.diags_array(-1 / pivots)
        on_operation, on_plan = solved @ rows.operation[pivot_rows] @ others_only, solved @ rows.plan[pivot_rows]
        is_touched = abs(rows.operation) @ is_gone > 0
        untouched = rows[~is_touched]
        is_touched[pivot_rows] = False
        touched = rows[is_touched]
        entries, cost = touched.operation[:, columns], self.cost[columns]
        operation = _plus_product(touched.operation @ others_only, entries, on_operation)
        plan = _plus_product(touched.plan, entries, on_plan)
        self.rows = untouched.followed_by(Rows(operation, plan, touched.is_equality, touched.numbers))
        self.cost, self.plan_cost = self.cost + cost @ on_operation, self.plan_cost + cost @ on_plan
        self.is_left[columns] = False
        numbers = rows.numbers[pivot_rows]
        self._substitutions.append(
            _Substitution(columns, on_operation, on_plan, cost, numbers, pivots, touched.numbers, entries)
        )
        return True

    def _contradiction(self) -> tuple[Ints, Floats] | None:
        """A row without a variable that does not hold."""
        rows = self.rows[self.rows.lengths == 0]
        constant = rows.plan @ np.eye(1, rows.plan.shape[1], rows.plan.shape[1] - 1)[0]
        miss = np.where(rows.is_equality, np.abs(constant), constant)
        broken = np.flatnonzero(_is_constant(rows.plan) & (miss > _CONTRADICTS))[:1]
        return (rows.numbers[broken], np.sign(constant[broken])) if len(broken) else None


def _as_rows(program: BlockProgram, fixed: Floats) -> tuple[Rows, Ints, Ints]:
    """With each one's origin, a row or else a column of the program, and the sign that it was given."""
    size, is_fixed = len(program.cost), ~np.isnan(fixed)
    used = np.r_[program.technology @ np.where(is_fixed, fixed, 0.0), np.zeros(size)]
    lower, upper = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    above, below = np.flatnonzero(upper < np.inf), np.flatnonzero((lower > -np.inf) & (lower != upper))
    origins, signs = np.r_[above, below].astype(np.int32), np.repeat([1, -1], [len(above), len(below)]).astype(np.int8)
    technology = sparse.csr_array(program.technology @ sparse.diags_array(1.0 * ~is_fixed))
    technology.resize(len(lower), len(fixed))
    operation = sparse.vstack([program.recourse, sparse.eye_array(size, format="csr")], format="csr")[origins]
    sides = np.r_[upper[above], lower[below]]
    constants = np.where(np.abs(used[origins] - sides) > _CANCELLED * np.abs(sides), used[origins] - sides, 0.0)
    plan = sparse.hstack([technology[origins], sparse.csr_array(constants[:, None])], format="csr")
    for matrix in (operation, plan):
        matrix.data[matrix.indptr[len(above)] :] *= -1
        matrix.eliminate_zeros()
    numbers = np.arange(len(origins), dtype=np.int32)
    return Rows(operation, plan, (lower == upper)[origins], numbers), origins, signs


def _is_constant(plan: sparse.csr_array) -> Bools:
    return abs(plan) @ np.r_[np.ones(plan.shape[1] - 1), 0.0] == 0


def _plus_product(matrix: sparse.csr_array, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """Without what is left of terms that cancel, which would pass for an entry."""
    total, terms = matrix + left @ right, abs(matrix) + abs(left) @ abs(right)
    return sparse.csr_array(total.multiply(abs(total) > _CANCELLED * terms))

"""A smaller linear program for a block once the plan is fixed, and the way back to its duals.

HiGHS skips presolve when it starts from a basis, so the reduction is done here, once for all
scenarios. Columns that the plan forces to zero are dropped, and rows with one entry become bounds.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints, sums
from hedgeplan.lp.program import Program, Sparsity
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.formulas import Formulas, is_zero

_EMPTY_ROW_TOLERANCE = 1e-7
_MOST_WAVES = 40


@dataclass(frozen=True, eq=False)
class Profile:
    """What holds for a block in all of its scenarios, whatever the plan."""

    sign: Ints
    """Of each entry of W; 0 if it changes or vanishes."""
    size: Floats
    """Of each entry of W, at its largest."""
    plan_weight: Floats
    """Of each row: the size of its entries in T."""
    starts_at_zero: Bools
    fixed_at_zero: Bools

    @classmethod
    def of(cls, block: Block, features: Floats) -> "Profile":
        least, most = _extremes(block.recourse.values, features)
        on_plan = np.abs(_extremes(block.technology.values, features)).max(axis=0)
        return cls(
            sign=(least > 0).astype(np.int8) - (most < 0),
            size=np.maximum(-least, most),
            plan_weight=sums(block.technology.rows, on_plan, len(block.rows)),
            starts_at_zero=is_zero(block.lower),
            fixed_at_zero=is_zero(block.lower) & is_zero(block.upper),
        )


@dataclass(frozen=True, eq=False)
class _Forcing:
    """Columns dropped together, each with the entry of the row that holds it at zero. Sorted by row."""

    rows: Ints
    row_starts: Ints
    sign: Ints
    least_dual: Floats
    entries: Ints
    columns: Ints
    column_entries: Ints
    column_starts: Ints


@dataclass(frozen=True, eq=False)
class Programs:
    """The reduced programs of some scenarios, a row of each array per scenario."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    values: Floats
    sparsity: Sparsity
    contradictory: Bools
    """Infeasible in rows that the reduction removed."""
    all_costs: Floats
    all_values: Floats
    implied_lower: Floats
    implied_upper: Floats

    def __getitem__(self, k: int) -> Program:
        sides = (self.cost[k], self.lower[k], self.upper[k], self.row_lower[k], self.row_upper[k])
        return Program(*sides, self.sparsity, self.values[k])


class Reduction:
    """Holds for every plan that leaves the same row bounds at exactly zero."""

    def __init__(self, block: Block, profile: Profile, zero_lower: Bools, zero_upper: Bools) -> None:
        self._block, self._profile = block, profile
        self._zeros = zero_lower.tobytes() + zero_upper.tobytes()
        self._is_equality = zero_lower & zero_upper
        self._forcings: list[_Forcing] = []
        entry_rows, entry_columns = block.recourse.rows, block.recourse.columns

        alive = ~profile.fixed_at_zero
        for waves in itertools.count():
            count, only_positive, only_negative = self._signs(alive)
            forcing = (count > 0) & ((zero_upper & only_positive) | (zero_lower & only_negative))
            # Along a chain, such as a storage level, each wave drops one link and costs a pass over the block.
            if not forcing.any() or waves == _MOST_WAVES:
                break
            alive[self._force(np.flatnonzero(forcing[entry_rows] & alive[entry_columns]))] = False

        # A sum of terms of one sign cannot cross zero.
        lower_binds = block.has_lower & ~(zero_lower & only_positive)
        upper_binds = block.has_upper & ~(zero_upper & only_negative)
        needed = lower_binds | upper_binds
        live = alive[entry_columns] & needed[entry_rows]
        as_bound = live & (count[entry_rows] == 1) & (profile.sign != 0)
        self.columns = np.flatnonzero(alive)
        self.rows = np.unique(entry_rows[live & ~as_bound])
        self._empty_rows = np.flatnonzero(needed & (count == 0))

        column_position, kept = np.cumsum(alive) - 1, np.flatnonzero(live & ~as_bound)
        row_position = np.searchsorted(self.rows, entry_rows[kept])
        self._sparsity = Sparsity.of(row_position, column_position[entry_columns[kept]], len(self.columns))
        self._kept_entries = kept

        self._bound_entries, self._bound_rows = np.flatnonzero(as_bound), entry_rows[as_bound]
        self._bound_columns = column_position[entry_columns[as_bound]]
        self._bounded, self._bound_starts = np.unique(self._bound_columns, return_index=True)

    def is_like(self, other: "Reduction") -> bool:
        """Of the same block, so that a basis of one fits the other."""
        return self is other or self._zeros == other._zeros

    def programs(self, features: Floats, row_lower: Floats, row_upper: Floats) -> Programs:
        """From the bounds of all the block's rows, less T x, with a column per scenario."""
        block = self._block
        all_costs, all_values = block.cost @ features, block.recourse.values @ features
        lower, upper = (block.lower @ features)[self.columns], (block.upper @ features)[self.columns]
        coefficients = all_values[self._bound_entries]
        ends = row_lower[self._bound_rows] / coefficients, row_upper[self._bound_rows] / coefficients
        implied_lower, implied_upper = np.where(coefficients > 0, ends, ends[::-1])
        if len(self._bounded):
            bounded, starts = self._bounded, self._bound_starts
            lower[bounded] = np.maximum(lower[bounded], np.maximum.reduceat(implied_lower, starts))
            upper[bounded] = np.minimum(upper[bounded], np.minimum.reduceat(implied_upper, starts))
        missed = np.maximum(row_lower[self._empty_rows], -row_upper[self._empty_rows])
        by_column = (all_costs[self.columns], lower, upper, row_lower[self.rows], row_upper[self.rows])
        cost, lower, upper, row_lower, row_upper = (np.ascontiguousarray(array.T) for array in by_column)
        return Programs(
            *(cost, lower, upper, row_lower, row_upper),
            values=np.ascontiguousarray(all_values[self._kept_entries].T),
            sparsity=self._sparsity,
            contradictory=missed.max(axis=0, initial=0.0) > _EMPTY_ROW_TOLERANCE,
            all_costs=all_costs,
            all_values=all_values,
            implied_lower=implied_lower,
            implied_upper=implied_upper,
        )

    def full_duals(self, programs: Programs, row_duals: Floats, column_duals: Floats) -> Floats:
        """Optimal duals of all the block's rows, a column per scenario, so cuts hold for every plan."""
        duals = np.zeros((len(self._block.rows), len(row_duals)))
        duals[self.rows] = row_duals.T

        # A column's dual belongs to the first of the rows that set the bound it rests on.
        reduced = column_duals.T[self._bound_columns]
        sets_bound = np.where(
            reduced > 0,
            programs.implied_lower == programs.lower.T[self._bound_columns],
            programs.implied_upper == programs.upper.T[self._bound_columns],
        ) & np.isfinite(np.where(reduced > 0, programs.implied_lower, programs.implied_upper))
        earlier = np.cumsum(sets_bound, axis=0) - sets_bound
        first = sets_bound & (earlier == earlier[np.searchsorted(self._bound_columns, self._bound_columns)])
        duals[self._bound_rows] = first * reduced / programs.all_values[self._bound_entries]

        # Each forcing row gets the least dual at which none of its columns would rise from zero. For
        # an equality it may be negative: an unused fuel then keeps its price, and the cut stays flat.
        for forcing in reversed(self._forcings):
            terms = (
                programs.all_values[forcing.column_entries] * duals[self._block.recourse.rows[forcing.column_entries]]
            )
            priced = np.add.reduceat(terms, forcing.column_starts)
            gain = (priced - programs.all_costs[forcing.columns]) / np.abs(programs.all_values[forcing.entries])
            largest = np.maximum(np.maximum.reduceat(gain, forcing.row_starts), forcing.least_dual[:, None])
            duals[forcing.rows] = -forcing.sign[:, None] * largest
        return duals

    def _signs(self, alive: Bools) -> tuple[Ints, Bools, Bools]:
        """For each row: its entries, and whether its terms can only be positive, or only negative."""
        rows, columns = self._block.recourse.rows, self._block.recourse.columns
        sign = self._profile.sign * self._profile.starts_at_zero[columns]
        count, positive, negative = (
            np.bincount(rows[alive[columns] & which], minlength=len(self._block.rows))
            for which in (True, sign > 0, sign < 0)
        )
        return count, positive == count, negative == count

    def _force(self, entries: Ints) -> Ints:
        """Drops columns of forcing rows, and returns them.

        The rows that the plan would loosen least go first: their duals give the flattest cuts.
        """
        matrix, profile = self._block.recourse, self._profile
        looseness = profile.plan_weight[matrix.rows[entries]] / profile.size[entries]
        by_row = np.zeros(len(self._block.rows))
        np.maximum.at(by_row, matrix.rows[entries], looseness)
        looseness = by_row[matrix.rows[entries]]
        ranked = entries[np.argsort(looseness, kind="stable")][: (looseness <= 4 * looseness.min()).sum()]
        chosen = ranked[np.unique(matrix.columns[ranked], return_index=True)[1]]
        chosen = chosen[np.argsort(matrix.rows[chosen], kind="stable")]

        columns = matrix.columns[chosen]
        rows, row_starts = np.unique(matrix.rows[chosen], return_index=True)
        first, beyond = np.searchsorted(matrix.columns, [columns, columns + 1])
        column_starts = np.cumsum(beyond - first) - (beyond - first)
        self._forcings.append(
            _Forcing(
                rows,
                row_starts,
                sign=profile.sign[chosen[row_starts]],
                least_dual=np.where(self._is_equality[rows], -np.inf, 0.0),
                entries=chosen,
                columns=columns,
                column_entries=np.repeat(first - column_starts, beyond - first) + np.arange((beyond - first).sum()),
                column_starts=column_starts,
            )
        )
        return columns


def _extremes(formulas: Formulas, features: Floats) -> tuple[Floats, Floats]:
    """Bounds on each formula over the scenarios; exact where it has one term, as nearly all do."""
    low, high = features.min(axis=1), features.max(axis=1)
    rising, falling = formulas.maximum(0), formulas.minimum(0)
    return rising @ low + falling @ high, rising @ high + falling @ low

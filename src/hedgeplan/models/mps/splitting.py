"""Cutting a first stage and blocks out of linear programs that were read from MPS files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from hedgeplan.abridging import listed
from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.models.mps.reading import LinearProgram
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import ONE, Formulas
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.tables.faults import FewFaults


@dataclass(frozen=True, eq=False)
class Splitter:
    """Each number of `program` is a coefficient: on the feature that `feature_of` gives, or else on the constant."""

    program: LinearProgram
    features: int = 1
    feature_of: Mapping[str, Ints] = field(default_factory=dict)
    """By the name of the program's array: `values`, `rhs`, `ranges`, `lower` or `upper`."""

    def first_stage(self, is_column: Bools, is_row: Bools) -> FirstStage:
        """Its rows may hold only its columns, and only its costs may vary. It gets the constant cost, if certain."""
        program = self.program
        columns, rows = np.flatnonzero(is_column), np.flatnonzero(is_row & (program.senses != "N"))
        self._check(columns, rows, is_later=False)
        shape = len(program.rows), len(program.columns)
        matrix = sparse.csr_array((program.values, (program.entry_rows, program.entry_columns)), shape=shape)
        matrix.eliminate_zeros()
        row_lower, row_upper = (side[:, [ONE]].toarray().ravel() for side in self._row_sides(rows))
        nothing = sparse.csr_array((1, self.features))
        return FirstStage(
            names=distinct(program.columns[column] for column in columns),
            cost=self._costs(columns),
            constant=nothing if self._varies("rhs")[program.objective] else self._constant(),
            committed_cost=nothing,
            lower=program.lower[columns],
            upper=program.upper[columns],
            unit_size=program.is_integer[columns].astype(float),
            rows=tuple(program.rows[row] for row in rows),
            matrix=matrix[rows][:, columns],
            row_lower=row_lower,
            row_upper=row_upper,
        )

    def block(self, in_plan: Ints, is_row: Bools, *, with_constant: bool) -> Block:
        """`in_plan` has each column's position in the first stage, or -1 for a column of the block."""
        program = self.program
        is_row = is_row & (program.senses != "N")
        columns, rows = np.flatnonzero(in_plan < 0), np.flatnonzero(is_row)
        self._check(columns, rows, is_later=True)
        row_position = np.cumsum(is_row, dtype=np.int32) - 1
        column_position = np.where(in_plan < 0, np.cumsum(in_plan < 0) - 1, in_plan).astype(np.int32)

        def entries(is_column: Bools) -> Entries:
            own = np.flatnonzero(is_row[program.entry_rows] & is_column[program.entry_columns] & (program.values != 0))
            places = row_position[program.entry_rows[own]], column_position[program.entry_columns[own]]
            return Entries.sorted(*places, self._own("values", own))

        row_lower, row_upper = self._row_sides(rows)
        return Block(
            columns=tuple(map(program.columns.__getitem__, columns.tolist())),
            rows=tuple(map(program.rows.__getitem__, rows.tolist())),
            cost=self._costs(columns),
            constant=self._constant() if with_constant else sparse.csr_array((1, self.features)),
            lower=self._own("lower", columns),
            upper=self._own("upper", columns),
            row_lower=row_lower,
            row_upper=row_upper,
            technology=entries(in_plan >= 0),
            recourse=entries(in_plan < 0),
            shortage_columns=np.zeros(len(columns), dtype=bool),
            planning_rows=np.zeros(len(rows), dtype=bool),
        )

    def _check(self, columns: Ints, rows: Ints, *, is_later: bool) -> None:
        program, faults = self.program, FewFaults()
        if is_later and (integers := columns[program.is_integer[columns]]).size:
            names = listed([f"'{program.columns[column]}'" for column in integers], 1)
            faults.add(
                program.path,
                f"the second-stage variable {names} {'are' if len(integers) > 1 else 'is'} integer, and hedgeplan "
                "needs a continuous second stage. Relax it, or decide it in the first stage.",
            )
        lower = np.where(self._varies("lower") != ONE, -np.inf, program.lower)
        upper = np.where(self._varies("upper") != ONE, np.inf, program.upper)
        for j in columns[((lower > upper) | np.isposinf(lower) | np.isneginf(upper))[columns]]:
            message = f"no value lies between the bounds of '{program.columns[j]}', {lower[j]:g} and {upper[j]:g}."
            faults.add(program.path, f"{message} Mend one.")
        rhs, senses = program.rhs, program.senses
        is_open = np.where(rhs > 0, senses == "L", senses == "G") & np.isnan(program.ranges)
        checked = np.append(rows, program.objective)
        for row in checked[(np.isinf(rhs) & ~is_open)[checked]]:
            faults.add(program.path, f"the right-hand side of '{program.rows[row]}' is {rhs[row]:g}. Make it finite.")
        faults.raise_any()

    @property
    def _sign(self) -> float:
        return -1.0 if self.program.is_maximised else 1.0

    def _costs(self, columns: Ints) -> Formulas:
        program = self.program
        entries = np.flatnonzero(program.entry_rows == program.objective)
        costs, features = np.zeros(len(program.columns)), np.full(len(program.columns), ONE)
        costs[program.entry_columns[entries]] = self._sign * program.values[entries]
        features[program.entry_columns[entries]] = self._varies("values")[entries]
        return self._formulas(costs[columns], features[columns])

    def _constant(self) -> Formulas:
        return -self._sign * self._own("rhs", np.array([self.program.objective]))

    def _row_sides(self, rows: Ints) -> tuple[Formulas, Formulas]:
        """A range reaches down from an L row, up from a G row, and the way of its sign from an E row."""
        senses, ranges, on = self.program.senses[rows], self.program.ranges[rows], self._varies("ranges")[rows]
        width = np.where(np.isnan(ranges), np.where(senses == "E", 0.0, np.inf), np.where(on, ranges, np.abs(ranges)))
        goes_down = (senses == "L") | ((senses == "E") & (ranges < 0))

        def side(offset: Floats) -> Formulas:
            rhs = np.where(np.isinf(offset), 0.0, self.program.rhs[rows])
            return self._formulas(rhs, self._varies("rhs")[rows]) + self._formulas(offset, on)

        return side(np.where(goes_down, -width, 0.0)), side(np.where(goes_down, 0.0, width))

    def _varies(self, array: str) -> Ints:
        return self.feature_of.get(array, np.full(len(getattr(self.program, array)), ONE))

    def _own(self, array: str, positions: Ints) -> Formulas:
        return self._formulas(getattr(self.program, array)[positions], self._varies(array)[positions])

    def _formulas(self, coefficients: Floats, features: Ints) -> Formulas:
        used = coefficients != 0
        starts = np.r_[0, np.cumsum(used)].astype(np.int32)
        parts = coefficients[used], features[used].astype(np.int32), starts
        return sparse.csr_array(parts, shape=(len(coefficients), self.features))


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """MPS tells `x` from `X`, and plans and tables do not. So the later one becomes `X~2`."""
    taken: dict[str, str] = {}
    counts: dict[str, int] = {}
    for name in names:
        own = name
        while own.casefold() in taken:
            counts[name.casefold()] = count = counts.get(name.casefold(), 1) + 1
            own = f"{name}~{count}"
        taken[own.casefold()] = own
    return tuple(taken.values())

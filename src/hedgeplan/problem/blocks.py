"""One linear program of the second stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.problem.demand import Demand
from hedgeplan.problem.formulas import Formulas, constants, is_finite, moved, overwrite, times
from hedgeplan.workers.mirrors import Mirrored

_LARGE_FROM = 30_000
_LONG_FROM = 200


@dataclass(frozen=True, eq=False)
class Entries:
    """A sparse matrix whose values are formulas, sorted by column and then by row."""

    rows: Ints
    columns: Ints
    values: Formulas

    @classmethod
    def sorted(cls, rows: Ints, columns: Ints, values: Formulas) -> "Entries":
        order = np.lexsort((rows, columns))
        return cls(rows[order], columns[order], values[order])

    @classmethod
    def of(cls, matrix: sparse.sparray, features: int = 1) -> "Entries":
        """Of plain numbers."""
        entries = sparse.coo_array(matrix)
        return cls.sorted(entries.row, entries.col, constants(entries.data, features))


@dataclass(frozen=True, eq=False)
class Linear:
    """A reported quantity: `on_plan'x + on_operation'y + constant`."""

    on_plan: Formulas
    on_operation: Formulas
    constant: Formulas

    def value(self, x: Floats, y: Floats, features: Floats) -> Floats:
        """`y` and `features` have a column per scenario."""
        fixed = (x @ self.on_plan) @ features + (self.constant @ features)[0]
        return fixed + ((self.on_operation.T @ y) * features).sum(axis=0)

    @property
    def formulas(self) -> tuple[Formulas, ...]:
        return self.on_plan, self.on_operation, self.constant

    def scaled(self, plan: Floats, columns: Floats) -> "Linear":
        """For variables that are measured in these units."""
        return Linear(times(self.on_plan, plan), times(self.on_operation, columns), self.constant)


@dataclass(frozen=True, eq=False)
class Duration:
    """A reported time: the `hours` of the rows in which `amounts @ y` is above a level."""

    amounts: sparse.csr_array
    hours: Floats
    above: float
    formulas: ClassVar[tuple[Formulas, ...]] = ()

    def value(self, x: Floats, y: Floats, features: Floats) -> Floats:
        return self.hours @ (self.amounts @ y > self.above)

    def scaled(self, plan: Floats, columns: Floats) -> "Duration":
        return replace(self, amounts=sparse.csr_array(self.amounts @ sparse.diags_array(columns)))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Of each row and of each column: above, the series that it belongs to, and below, its step in that, from 0."""

    rows: Ints
    columns: Ints

    @property
    def steps(self) -> int:
        return 1 + int(self.columns[1].max(initial=0))

    def merged(self, rows: Ints, columns: Ints, steps: int) -> "Timeline":
        """Once each of these rows and columns stands for so many steps."""
        longer = np.array([[1], [steps]])
        return Timeline(self.rows[:, rows] // longer, self.columns[:, columns] // longer)


@dataclass(frozen=True, eq=False)
class Block(Mirrored):
    """min { q'y + constant : row_lower <= T x + W y <= row_upper, lower <= y <= upper }"""

    columns: tuple[str, ...]
    rows: tuple[str, ...]
    cost: Formulas
    constant: Formulas
    lower: Formulas
    upper: Formulas
    row_lower: Formulas
    row_upper: Formulas
    technology: Entries
    """T"""
    recourse: Entries
    """W"""
    shortage_columns: Bools
    """Unserved demand, whose cost is a penalty."""
    planning_rows: Bools
    """Limits of policy, such as a cap on emissions, which a test of a plan can be told to drop."""
    outputs: Mapping[str, Linear | Duration] = field(default_factory=dict)
    name: str = ""
    """Where a scenario has several blocks, whose rows may share their names."""
    timeline: Timeline | None = None
    units: Floats | None = None
    """Once it is scaled: of its rows, and then of its columns."""
    balances: Floats | None = None
    """Where the model knows its energy balances: the energy in one unit of each row, and 0 for other rows."""
    demand: Demand | None = None
    limits: Mapping[str, int] = field(default_factory=dict)
    """The row of each limit on a whole year's operation, such as one on CO2."""

    def __post_init__(self) -> None:
        # SciPy sorts in place when it sees fit. Sums would then depend on what a process had done with the block.
        sides = self.lower, self.upper, self.row_lower, self.row_upper
        for formulas in (self.cost, self.constant, *sides, self.technology.values, self.recourse.values):
            formulas.sum_duplicates()

    @classmethod
    def of(cls, program: Any, columns: tuple[str, ...], cost: Formulas, constant: Formulas) -> "Block":
        """Of a whole program, whose `rows`, `matrix` and four kinds of bounds are plain numbers."""
        features = cost.shape[1]
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        lower, upper, row_lower, row_upper = (constants(values, features) for values in bounds)
        return cls(
            *(columns, program.rows, cost, constant, lower, upper, row_lower, row_upper),
            technology=Entries.of(program.matrix[:0], features),
            recourse=Entries.of(program.matrix, features),
            shortage_columns=np.zeros(len(columns), dtype=bool),
            planning_rows=np.zeros(len(program.rows), dtype=bool),
        )

    @property
    def entries(self) -> int:
        return len(self.technology.rows) + len(self.recourse.rows)

    @property
    def is_large(self) -> bool:
        """So large that a solver's time counts, and Python's does not."""
        return self.entries > _LARGE_FROM or self.is_long

    @cached_property
    def rows_per_capacity(self) -> float:
        return len(self.technology.rows) / max(len(np.unique(self.technology.columns)), 1)

    @property
    def is_long(self) -> bool:
        """Each capacity ties hundreds of steps together, which is slow to solve in one piece with the plan."""
        return self.rows_per_capacity > _LONG_FROM

    def called(self, row_or_column: str) -> str:
        return f"{row_or_column} of {self.name}" if self.name else row_or_column

    @cached_property
    def has_lower(self) -> Bools:
        """For each row."""
        return is_finite(self.row_lower)

    @cached_property
    def has_upper(self) -> Bools:
        return is_finite(self.row_upper)

    def without_shortage(self) -> "Block":
        return replace(self, upper=overwrite(self.upper, self.shortage_columns, 0.0))

    def without_planning_rows(self) -> "Block":
        return replace(
            self,
            row_lower=overwrite(self.row_lower, self.planning_rows, -np.inf),
            row_upper=overwrite(self.row_upper, self.planning_rows, np.inf),
        )

    def placed(self, plan: Ints, features: Ints, count: int) -> "Block":
        """In a problem that has its first-stage variables at `plan`, and its features at `features` of `count`."""

        def move(formulas: Formulas) -> Formulas:
            return moved(formulas, features, count)

        def output(quantity: Linear | Duration) -> Linear | Duration:
            if isinstance(quantity, Duration):
                return quantity
            return Linear(
                move(quantity.on_plan[np.argsort(plan)]), move(quantity.on_operation), move(quantity.constant)
            )

        technology = self.technology
        return replace(
            self,
            cost=move(self.cost),
            constant=move(self.constant),
            lower=move(self.lower),
            upper=move(self.upper),
            row_lower=move(self.row_lower),
            row_upper=move(self.row_upper),
            technology=Entries.sorted(technology.rows, plan[technology.columns], move(technology.values)),
            recourse=replace(self.recourse, values=move(self.recourse.values)),
            outputs={name: output(quantity) for name, quantity in self.outputs.items()},
        )

    def constraint_formulas(self) -> Formulas:
        sides = [self.lower, self.upper, self.row_lower, self.row_upper]
        return sparse.vstack([*sides, self.technology.values, self.recourse.values], format="csr")


@dataclass(frozen=True, eq=False)
class Batch:
    """A block, and the scenarios whose cost it is a part of."""

    block: Block
    weight: float
    """Multiplies the block's cost. It is not a probability."""
    members: Ints
    """Positions in the scenario table."""
    features: Floats
    """A column for each member."""

"""The second stage of a fixed plan, as one system of linear constraints in the operation and the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.analysis.flexibility.affine import Dependence
from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solver import linear_solver, solve_program
from hedgeplan.problem import scaling
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.formulas import is_finite, is_zero
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.feasibility import PhaseOne
from hedgeplan.uncertainty.parameters import Parameter

NO_SLACK = 1e-6
"""In the units of a row's largest coefficient."""

_MATRICES = ("on_operation", "on_parameters")
ROW_ARRAYS = ("slack", "is_equality", "is_sign", "scale", "size", "names")


@dataclass(frozen=True, eq=False)
class Rows:
    """on_operation y + on_parameters d <= slack, with y and d measured from the nominal point.

    Each side of a constraint, and each bound of a variable, is a row, divided by its `scale`.
    """

    on_operation: sparse.csr_array
    on_parameters: sparse.csr_array
    unit: Floats
    """Of each parameter, in the programs that have d among their columns."""
    slack: Floats
    is_equality: Bools
    is_sign: Bools
    """Says only that a variable is not negative, or not positive."""
    scale: Floats
    size: Floats
    """Of the right-hand side, as the model has it."""
    names: Any

    def __len__(self) -> int:
        return len(self.slack)

    def __getitem__(self, chosen: Ints | Bools) -> "Rows":
        return replace(self, **{name: getattr(self, name)[chosen] for name in _MATRICES + ROW_ARRAYS})

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """On y and d / unit."""
        return sparse.hstack([self.on_operation, self.on_parameters @ sparse.diags_array(self.unit)], format="csr")

    @cached_property
    def is_pushed(self) -> Bools:
        """By a parameter."""
        return np.diff(self.on_parameters.indptr) > 0

    @property
    def sides(self) -> tuple[Floats, Floats]:
        return np.where(self.is_equality, self.slack, -np.inf), self.slack

    @cached_property
    def can_tighten(self) -> tuple[Bools, Bools]:
        """Whether each parameter tightens any row as it falls, and as it rises."""
        both_sides = sparse.vstack([self.on_parameters, -self.on_parameters[self.is_equality]])
        return (both_sides < 0).sum(axis=0) > 0, (both_sides > 0).sum(axis=0) > 0

    def optimise(self, more: sparse.sparray, cost: Floats, lower: Floats, upper: Floats) -> Outcome:
        """Minimises over further columns, which follow those of `matrix`."""
        free = np.full(self.matrix.shape[1], np.inf)
        bounds = np.r_[-free, lower], np.r_[free, upper]
        matrix = sparse.hstack([self.matrix, more])
        program = Program.of(np.r_[np.zeros(len(free)), cost], bounds, matrix, self.sides)
        return solve_program(program, np.zeros(0, dtype=int), 0.0, 0.0)

    def never_slack(self) -> Bools:
        """The rows that hold with equality at every feasible point, whether or not they are written so."""
        tight = np.ones(len(self), dtype=bool)
        if (self.slack >= 0).all() and not self.slack[self.is_equality].any():
            tight = self.slack <= NO_SLACK
        while len(suspects := np.flatnonzero(tight & ~self.is_equality)):
            # A low cap spreads the slack over many rows, so that few rounds are needed.
            ones = np.ones(len(suspects))
            outcome = self.optimise(summing_matrix(suspects, len(self)), -ones, 0 * ones, 1e3 * NO_SLACK * ones)
            if outcome.values is None:
                return self.is_equality
            if not len(cleared := suspects[outcome.values[-len(suspects) :] > NO_SLACK]):
                break
            tight[cleared] = False
        return tight


@dataclass(frozen=True, eq=False)
class System:
    parameters: tuple[Parameter, ...]
    rows: Rows
    conflict: tuple[str, ...] | None = None
    """If the nominal point is infeasible: constraints that cannot all hold there."""

    @classmethod
    def of(
        cls, problem: TwoStageProblem, x: Floats, parameters: Sequence[Parameter], at: Floats | None = None
    ) -> "System":
        """No demand may go unserved. A listed recourse must be feasible in all of its blocks.

        `at` are the features of a scenario that takes the place of the nominal point.
        """
        slopes, unit = Dependence.of(problem, parameters).slopes, _units_of(parameters)
        parts, conflicts = [], []
        units, features = scaling.scale(problem), problem.nominal_features if at is None else at
        plan = x / units.plan_unit, rounding_of(x) / units.plan_unit
        for (prefix, block), block_units in zip(_blocks(units.problem), units.block_units, strict=True):
            rows, conflict = _rows_of(block.without_shortage(), block_units, *plan, features, slopes, unit)
            parts.append(replace(rows, names=prefix + rows.names))
            conflicts += [] if conflict is None else [tuple(prefix + name for name in conflict)]
        rows = Rows(
            sparse.block_diag([part.on_operation for part in parts], format="csr"),
            sparse.vstack([part.on_parameters for part in parts], format="csr"),
            unit,
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ROW_ARRAYS),
        )
        return cls(tuple(parameters), rows, conflicts[0] if conflicts else None)

    @property
    def nominal(self) -> Floats:
        return np.array([parameter.nominal for parameter in self.parameters])

    @cached_property
    def is_tight(self) -> Bools:
        """The equalities, both written and hidden, such as the limits on a technology that is not built."""
        return self.rows.never_slack()

    def named(self, deviation: Floats) -> dict[str, float]:
        return dict(zip((p.name for p in self.parameters), (self.nominal + deviation).tolist(), strict=True))


def _units_of(parameters: Sequence[Parameter]) -> Floats:
    """The power of two just below the largest value of each."""
    values = np.nan_to_num([[p.nominal, p.low, p.high] for p in parameters], posinf=0.0, neginf=0.0).reshape(-1, 3)
    return np.ldexp(0.5, np.frexp(np.abs(values).max(axis=1))[1])


def _blocks(problem: TwoStageProblem) -> list[tuple[str, Block]]:
    recourse = problem.recourse if problem.holds_planning_rows else problem.recourse.mapped(Block.without_planning_rows)
    if recourse.is_listed or recourse.picker:
        return [(f"{label}: ", block) for label, blocks in recourse.alternatives.items() for block, _ in blocks]
    return [("", recourse.block)]


def _rows_of(
    block: Block, units: Floats, x: Floats, rounding: Floats, features: Floats, slopes: sparse.csr_array, unit: Floats
) -> tuple[Rows, tuple[str, ...] | None]:
    height, width = len(block.rows), len(block.columns)
    entries, technology = block.recourse, block.technology
    recourse = sparse.csr_array((entries.values @ features, (entries.rows, entries.columns)), shape=(height, width))
    built = summing_matrix(technology.rows, height, x[technology.columns]) @ technology.values
    body = sparse.vstack([recourse, sparse.eye_array(width)], format="csr")
    lower = sparse.vstack([block.row_lower - built, block.lower], format="csr")
    upper = sparse.vstack([block.row_upper - built, block.upper], format="csr")
    is_equality = is_finite(lower) & is_finite(upper)
    is_equality[is_equality] = is_zero(upper[is_equality] - lower[is_equality])
    below, above = np.flatnonzero(is_finite(lower) & ~is_equality), np.flatnonzero(is_finite(upper))
    names = [block.rows[i] if i < height else f"{block.columns[i - height]}.lower" for i in below]
    names += [block.rows[i] if i < height else f"{block.columns[i - height]}.upper" for i in above]

    on_operation = sparse.vstack([-body[below], body[above]], format="csr")
    sides = sparse.vstack([-lower[below], upper[above]], format="csr")
    on_parameters = sparse.csr_array(-sides @ slopes)
    scale = _largest(on_operation)
    scale = np.where(scale > 0, scale, _largest(on_parameters @ sparse.diags_array(unit)))
    is_constant, scale = scale == 0, np.where(scale > 0, scale, 1.0)
    on_operation, on_parameters = (sparse.diags_array(1 / scale) @ part for part in (on_operation, on_parameters))
    on_operation.eliminate_zeros()
    on_parameters.eliminate_zeros()

    y, conflict = _nominal_operation(block, x, rounding, features)
    side, is_equality = sides @ features / scale, np.r_[np.zeros(len(below), dtype=bool), is_equality[above]]
    slack = side - on_operation @ y
    if conflict is None:  # What is still missed is rounding.
        slack[is_equality | (slack < 1e-9 * (1 + np.abs(side)))] = 0.0
    is_sign = (np.r_[below, above] >= height) & is_zero(sides)
    scale = scale * units[np.r_[below, above]]
    arrays = slack, is_equality, is_sign, scale, np.abs(side), np.array(names, object)
    rows = Rows(on_operation, on_parameters, unit, *arrays)
    order = np.argsort(np.r_[below, above], kind="stable")
    return rows[order[(~is_constant | (slack < 0) | (is_equality & (slack > 0)))[order]]], conflict


def _nominal_operation(
    block: Block, x: Floats, rounding: Floats, features: Floats
) -> tuple[Floats, tuple[str, ...] | None]:
    """A plan that is tight at the nominal point, and was saved with six digits, counts as feasible there."""
    violation = PhaseOne(block).violation(x, features)
    if not violation.is_within(x, rounding):
        return np.zeros(len(block.columns)), violation.conflict
    solver = linear_solver()
    assert violation.widened
    solver.load(replace(violation.widened, cost=np.zeros(len(block.columns))))
    if solver.solve() is not Status.OPTIMAL:
        raise SolverError("HiGHS could not operate the plan at the nominal point. Check the units of the inputs.")
    return solver.values(), None


def _largest(matrix: sparse.csr_array) -> Floats:
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, np.repeat(np.arange(len(largest)), np.diff(matrix.indptr)), np.abs(matrix.data))
    return largest

"""Solving one block in many scenarios for a fixed plan: the hot path of a study."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.lp.program import Status
from hedgeplan.lp.solver import Basis, approximate_basis, linear_solver
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.formulas import is_zero
from hedgeplan.recourse.feasibility import PhaseOne, Violation
from hedgeplan.recourse.programs import WarmPrograms
from hedgeplan.recourse.reduction import Profile, Reduction

_MOST_IN_A_CHUNK = 64
_NUMBERS_IN_A_CHUNK = 1_000_000
_KEPT_REDUCTIONS = 16
_COST = {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}


@dataclass(frozen=True, eq=False)
class Chunk:
    """The answers for some members of the batch, one column each."""

    batch: Batch
    members: Ints
    features: Floats
    costs: Floats
    """Plus infinity if infeasible, minus infinity if unbounded, and NaN if not solved."""
    answers: Floats
    """The slopes of the cost in the plan, or the operation y."""
    violations: dict[int, Violation] = field(default_factory=dict)
    duals: Floats | None = None
    """Of the block's rows, where `answers` are slopes, or the block has a `demand`."""

    @property
    def scenarios(self) -> Ints:
        """Positions in the scenario table."""
        return self.batch.members[self.members]


@dataclass(frozen=True, eq=False)
class _Start:
    reduction: Reduction
    basis: Basis | None


class _UnderPlan:
    """A batch's rows, once the plan is moved to their sides."""

    def __init__(self, prepared: "PreparedBatch", x: Floats) -> None:
        block = prepared.batch.block
        technology = block.technology
        shift = summing_matrix(technology.rows, len(block.rows), x[technology.columns]) @ technology.values
        self.x, self.row_lower, self.row_upper = x.copy(), block.row_lower - shift, block.row_upper - shift
        # A large block keeps its shape, so that its program can stay in its solver.
        never = np.zeros(len(block.rows), dtype=bool)
        zero = (never, never) if block.is_large else (is_zero(self.row_lower), is_zero(self.row_upper))
        self.reduction = prepared.reduction(*zero)
        self._features, self._first = prepared.batch.features, None if block.is_large else prepared.first

    def sides(self, features: Floats) -> tuple[Floats, Floats]:
        return self.row_lower @ features, self.row_upper @ features

    @cached_property
    def opening(self) -> _Start | None:
        """Where each lane begins, so that a process solves only one program from scratch."""
        if self._first is None:
            return None
        features, solver = self._features[:, [self._first]], linear_solver()
        programs = self.reduction.programs(features, *self.sides(features))
        if programs.contradictory[0]:
            return None
        solver.load(programs[0])
        return _Start(self.reduction, solver.basis()) if solver.solve() is Status.OPTIMAL else None


class PreparedBatch:
    """What the lanes of a batch share. None of it depends on which of them asked first."""

    def __init__(self, batch: Batch, plan_size: int, first: int | None) -> None:
        """The basis of the member `first` opens all lanes."""
        self.batch, self.first = batch, first
        self.onto_plan = summing_matrix(batch.block.technology.columns, plan_size)
        self.has_varying_costs = bool(np.ptp(batch.features[np.unique(batch.block.cost.indices)], axis=1).any())
        self._profile = Profile.of(batch.block, batch.features)
        self._reductions: dict[bytes, Reduction] = {}
        self._under: _UnderPlan | None = None

    def under(self, x: Floats) -> _UnderPlan:
        if self._under and np.array_equal(self._under.x, x):
            return self._under
        under = _UnderPlan(self, x)
        self._under = None if self.first is None else under
        return under

    def reduction(self, zero_lower: Bools, zero_upper: Bools) -> Reduction:
        key = zero_lower.tobytes() + zero_upper.tobytes()
        reduction = self._reductions.pop(key, None) or Reduction(
            self.batch.block, self._profile, zero_lower, zero_upper
        )
        self._reductions[key] = reduction
        # A study of listed blocks has hundreds of them, each with a single member and reductions of its own.
        if len(self._reductions) > min(_KEPT_REDUCTIONS, 1 + len(self.batch.members)):
            del self._reductions[next(iter(self._reductions))]
        return reduction


class BatchSolver:
    """Of one lane. It remembers each scenario's last basis when asked for slopes, since plans then follow closely."""

    def __init__(self, prepared: PreparedBatch) -> None:
        self.batch, self._prepared = prepared.batch, prepared
        self._chunk_size = min(max(_NUMBERS_IN_A_CHUNK // (1 + self.batch.block.entries), 1), _MOST_IN_A_CHUNK)
        self._phase_one: PhaseOne | None = None
        self._unreduced_basis: Basis | None = None
        self._starts: dict[int, _Start] = {}
        self._last: _Start | None = None
        self._basic: tuple[Reduction, Ints] | None = None
        """The basic variables of the first scenario under the last plan, for a plan with another reduction."""

    def solve(
        self,
        warm: WarmPrograms,
        x: Floats,
        members: Ints,
        *,
        slopes: bool,
        most_violations: float = np.inf,
        rounding: Floats | float = 0.0,
    ) -> Iterator[Chunk]:
        under = self._prepared.under(x)
        self._last = self._last or under.opening
        for k, in_chunk in enumerate(np.array_split(members, math.ceil(len(members) / self._chunk_size))):
            yield self._chunk(warm, under, in_chunk, k == 0, slopes, most_violations, rounding)

    def _chunk(
        self,
        warm: WarmPrograms,
        under: _UnderPlan,
        members: Ints,
        is_first: bool,
        slopes: bool,
        most_violations: float,
        rounding: Floats | float,
    ) -> Chunk:
        block, count = self.batch.block, len(members)
        x, reduction, features = under.x, under.reduction, self.batch.features[:, members]
        programs = reduction.programs(features, *under.sides(features))
        costs = np.full(count, np.nan)
        by_row, by_column = np.zeros((count, len(reduction.rows))), np.zeros((count, len(reduction.columns)))
        values, has_duals = np.zeros((0 if slopes else count, len(reduction.columns))), slopes or bool(block.demand)
        unreduced: dict[int, tuple[Floats, Floats]] = {}
        violations: dict[int, Violation] = {}
        for k, member in enumerate(members.tolist()):
            status = Status.INFEASIBLE
            if not programs.contradictory[k]:
                last = self._starts.get(member)
                fits = last is not None and last.reduction.is_like(reduction)
                start = last.basis if last and fits else self._neighbours_basis(reduction)
                new_costs = self._prepared.has_varying_costs and not fits
                status, solver = warm.solve(block, reduction, programs[k], start, has_new_costs=new_costs)
            if status is Status.OPTIMAL:
                costs[k] = solver.objective
                self._last = _Start(reduction, basis) if (basis := solver.basis()) else None
                if slopes and basis and not block.is_large and k == 0 and is_first:
                    self._basic = reduction, solver.basic_variables()
                if has_duals:
                    by_row[k], by_column[k] = solver.duals()
                if not slopes:
                    values[k] = solver.values()
                elif self._last:
                    self._starts[member] = self._last
                continue
            if status is Status.INFEASIBLE:
                self._phase_one = self._phase_one or PhaseOne(block)
                violation = self._phase_one.violation(x, features[:, k])
                if violation.widened and violation.is_within(x, rounding):
                    solver = warm.shared
                    solver.load(violation.widened, self._unreduced_basis)
                    status, self._unreduced_basis = solver.solve(), solver.basis()
            if status is Status.OPTIMAL:
                costs[k], unreduced[k] = solver.objective, (solver.duals()[0], solver.values())
                continue
            costs[k] = _COST[status]
            if status is Status.INFEASIBLE:
                violations[member] = violation
                if len(violations) >= most_violations:
                    break

        duals = reduction.full_duals(programs, by_row, by_column) if has_duals else None
        if duals is not None:
            for k, (of_rows, _) in unreduced.items():
                duals[:, k] = of_rows
        if slopes and duals is not None:
            on_entries = (block.technology.values @ features) * duals[block.technology.rows]
            answers = -(self._prepared.onto_plan @ on_entries)
        else:
            answers = np.zeros((len(block.columns), count))
            answers[reduction.columns] = values.T
            for k, (_, y) in unreduced.items():
                answers[:, k] = y
        return Chunk(self.batch, members, features, costs + (block.constant @ features)[0], answers, violations, duals)

    def _neighbours_basis(self, reduction: Reduction) -> Basis | None:
        """It takes fewer pivots than the scenario's own from another reduction."""
        if self._last and self._last.reduction.is_like(reduction):
            return self._last.basis
        if self._basic is None:
            return None
        other, basic = self._basic
        columns = np.zeros(len(self.batch.block.columns), dtype=bool)
        columns[other.columns[basic[basic >= 0]]] = True
        rows = np.ones(len(self.batch.block.rows), dtype=bool)
        rows[other.rows] = False
        rows[other.rows[-1 - basic[basic < 0]]] = True
        return approximate_basis(columns[reduction.columns], rows[reduction.rows])

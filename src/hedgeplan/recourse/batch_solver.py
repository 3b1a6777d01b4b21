"""Solving one block in many scenarios for a fixed plan: the hot path of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.lp.highs import Basis, Status, approximate_basis
from hedgeplan.problem.blocks import Batch
from hedgeplan.problem.formulas import is_zero
from hedgeplan.recourse.feasibility import PhaseOne, Violation
from hedgeplan.recourse.ordering import similar_order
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
    """Of the block's rows, where `answers` are slopes."""

    @property
    def scenarios(self) -> Ints:
        """Positions in the scenario table."""
        return self.batch.members[self.members]


@dataclass(frozen=True, eq=False)
class _Start:
    reduction: Reduction
    basis: Basis | None
    basic: Ints | None
    """Kept only where the next plan may need another reduction."""


class BatchSolver:
    """Remembers each scenario's last basis when asked for slopes, since plans then follow closely."""

    def __init__(self, batch: Batch, plan_size: int, programs: WarmPrograms) -> None:
        self.batch = batch
        self.order = similar_order(batch.block.cost, batch.features)
        self._programs = programs
        self._chunk_size = min(max(_NUMBERS_IN_A_CHUNK // (1 + batch.block.entries), 1), _MOST_IN_A_CHUNK)
        self._profile = Profile.of(batch.block, batch.features)
        self._phase_one: PhaseOne | None = None
        self._unreduced_basis: Basis | None = None
        self._reductions: dict[bytes, Reduction] = {}
        self._starts: dict[int, _Start] = {}
        self._last: _Start | None = None
        self._onto_plan = summing_matrix(batch.block.technology.columns, plan_size)

    def solve(
        self,
        x: Floats,
        groups: Sequence[Ints],
        *,
        slopes: bool,
        most_violations: float = np.inf,
        rounding: Floats | float = 0.0,
    ) -> Iterator[Chunk]:
        """Solves the members in each of `groups`; a chunk never spans two of them."""
        if not any(map(len, groups)):
            return
        block = self.batch.block
        technology = block.technology
        shift = summing_matrix(technology.rows, len(block.rows), x[technology.columns]) @ technology.values
        row_lower, row_upper = block.row_lower - shift, block.row_upper - shift
        # A large block keeps its shape, so that its program can stay in its solver, and its basis fits its like.
        never = np.zeros(len(block.rows), dtype=bool)
        reduction = (
            self._reduction(never, never) if block.is_large else self._reduction(is_zero(row_lower), is_zero(row_upper))
        )
        for group in groups:
            for start in range(0, len(group), self._chunk_size):
                members = group[start : start + self._chunk_size]
                features = self.batch.features[:, members]
                sides = row_lower @ features, row_upper @ features
                yield self._chunk(x, reduction, members, features, sides, slopes, most_violations, rounding)

    def _reduction(self, zero_lower: Bools, zero_upper: Bools) -> Reduction:
        key = zero_lower.tobytes() + zero_upper.tobytes()
        reduction = self._reductions.pop(key, None) or Reduction(
            self.batch.block, self._profile, zero_lower, zero_upper
        )
        self._reductions[key] = reduction
        # A study of listed blocks has hundreds of them, each with a single member and reductions of its own.
        if len(self._reductions) > min(_KEPT_REDUCTIONS, 1 + len(self.order)):
            del self._reductions[next(iter(self._reductions))]
        return reduction

    def _chunk(
        self,
        x: Floats,
        reduction: Reduction,
        members: Ints,
        features: Floats,
        sides: tuple[Floats, Floats],
        slopes: bool,
        most_violations: float,
        rounding: Floats | float,
    ) -> Chunk:
        block, count = self.batch.block, len(members)
        programs = reduction.programs(features, *sides)
        costs = np.full(count, np.nan)
        by_row, by_column = np.zeros((count, len(reduction.rows))), np.zeros((count, len(reduction.columns)))
        unreduced: dict[int, Floats] = {}
        violations: dict[int, Violation] = {}
        for k, member in enumerate(members.tolist()):
            status = Status.INFEASIBLE
            if not programs.contradictory[k]:
                status, solver = self._programs.solve(block, programs[k], self._basis(member, reduction))
            if status is Status.OPTIMAL:
                costs[k] = solver.objective
                basis = solver.basis()
                self._last = (
                    _Start(reduction, basis, solver.basic_variables() if slopes and not block.is_large else None)
                    if basis
                    else None
                )
                if slopes:
                    by_row[k], by_column[k] = solver.duals()
                    if self._last:
                        self._starts[member] = self._last
                else:
                    by_column[k] = solver.values()
                continue
            if status is Status.INFEASIBLE:
                self._phase_one = self._phase_one or PhaseOne(block)
                violation = self._phase_one.violation(x, features[:, k])
                if violation.is_within(x, rounding):
                    solver = self._programs.shared
                    solver.load(violation.widened, self._unreduced_basis)
                    status, self._unreduced_basis = solver.solve(), solver.basis()
            if status is Status.OPTIMAL:
                costs[k], unreduced[k] = solver.objective, solver.duals()[0] if slopes else solver.values()
                continue
            costs[k] = _COST[status]
            if status is Status.INFEASIBLE:
                violations[member] = violation
                if len(violations) >= most_violations:
                    break

        if slopes:
            answers = reduction.full_duals(programs, by_row, by_column)
        else:
            answers = np.zeros((len(block.columns), count))
            answers[reduction.columns] = by_column.T
        for k, answer in unreduced.items():
            answers[:, k] = answer
        duals = answers if slopes else None
        if slopes:
            answers = -(self._onto_plan @ ((block.technology.values @ features) * answers[block.technology.rows]))
        return Chunk(self.batch, members, features, costs + (block.constant @ features)[0], answers, violations, duals)

    def _basis(self, member: int, reduction: Reduction) -> Basis | None:
        """The member's own last basis or else its neighbour's, whichever fits the reduction."""
        starts = [start for start in (self._starts.get(member), self._last) if start]
        for start in starts:
            if start.reduction is reduction:
                return start.basis
        if not starts or (start := starts[0]).basic is None:
            return None
        columns = np.zeros(len(self.batch.block.columns), dtype=bool)
        columns[start.reduction.columns[start.basic[start.basic >= 0]]] = True
        rows = np.ones(len(self.batch.block.rows), dtype=bool)
        rows[start.reduction.rows] = False
        rows[start.reduction.rows[-1 - start.basic[start.basic < 0]]] = True
        return approximate_basis(columns[reduction.columns], rows[reduction.rows])

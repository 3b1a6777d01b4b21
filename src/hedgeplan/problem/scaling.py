"""A problem in the units that solvers need. Every tolerance in hedgeplan is meant in these.

Units are powers of two, so scaling rounds nothing: the scaled numbers are still the model's own.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import Formulas, overwrite, times
from hedgeplan.problem.magnitudes import Ratios, fit_units
from hedgeplan.problem.shared_arrays import shared
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem
from hedgeplan.progress import log

INFINITE = 1e20
"""A bound of this size or more is none, as in MPS files and in HiGHS."""
SMALLEST_ENTRY, LARGEST_ENTRY = 1e-12, 1e15
"""HiGHS drops what is smaller, and refuses what is larger."""

_TYPICAL = 5
"""A typical demand, and a typical price, is two to this power. That leaves HiGHS's tolerances 8 digits below it."""
TYPICAL_VALUE = 2.0**_TYPICAL
_MOST_LEAN = 3
"""How many powers of two the demands give way to limits of quite another size."""
_NUMBER, _COST, _PLAN = 0, 1, 2
"""Positions among the units: of a pure number, of cost, and of the first column."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """A scaled number, times its unit, is the model's."""

    problem: TwoStageProblem
    plan_unit: Floats
    row_unit: Floats
    """Of the first stage."""

    @property
    def cost_unit(self) -> float:
        return self.problem.cost_unit

    @property
    def block_units(self) -> list[Floats]:
        return [block.units for block in self.problem.recourse.blocks if block.units is not None]


def scale(problem: TwoStageProblem, finer: int = 0, finer_costs: int = 0) -> Scaled:
    """The first alternative of the recourse settles the units of the plan and of cost; the others follow on demand.

    `finer` makes all values, and `finer_costs` all prices, larger by that power of two, which tightens the tolerances.
    """
    points, first = _corners(problem), problem.first_stage
    leading = problem.leading_blocks
    parts = [_finite(block, points) for block in (Block.of(first, first.names, first.cost, first.constant), *leading)]
    starts = _PLAN + np.cumsum([0, *(len(part.columns) + len(part.rows) for part in parts)])
    numbers = zip(*(_numbers(part, start, points) for part, start in zip(parts, starts, strict=False)), strict=True)
    same = _same_units(problem.sharing_units, parts, starts)
    kinds = [Ratios.joined(list(kind)).in_units(same) for kind in numbers]
    powers = _powers(kinds, int(same.max()) + 1, len(first.names))[same]
    powers[_COST:] -= finer
    powers[_COST] -= finer_costs
    settled, (plan_unit, row_unit) = (
        powers[: _PLAN + len(first.names)],
        np.split(np.exp2(powers[_PLAN : starts[1]]), [len(first.names)]),
    )
    known = {
        _naming(block): powers[start:end] for block, start, end in zip(leading, starts[1:], starts[2:], strict=False)
    }

    def scaled(block: Block, block_powers: Floats | None = None) -> Block:
        """Blocks with the names of a leading one are taken to be in its units."""
        block = _finite(block, points)
        if block_powers is None and (block_powers := known.get(_naming(block))) is None:
            block_powers = _powers_beside(settled, block, points, finer)
        block = _scaled_block(block, np.exp2(block_powers), plan_unit, cost_unit)
        if not (finer or finer_costs):
            _check_entries(block, first.names, points)
        return shared(block) if are_several else block

    cost_unit, are_several = float(np.exp2(powers[_COST])), len(problem.recourse.alternatives) > 1
    changed = replace(
        problem,
        first_stage=_scaled_first_stage(first, scaled(parts[0], powers[_PLAN : starts[1]]), plan_unit, cost_unit),
        recourse=problem.recourse.mapped(scaled),
        targets={},
        cost_unit=problem.cost_unit * cost_unit,
    )
    return Scaled(changed, plan_unit, row_unit)


def _same_units(of_plan: Ints, parts: list[Block], starts: Ints) -> Ints:
    """For each unit, its number among those that are fitted. A series in time has one for all its steps."""
    same = np.arange(starts[1])
    same[_PLAN : _PLAN + len(of_plan)] = _PLAN + of_plan
    count = len(same)
    for block in parts[1:]:
        timeline = block.timeline
        series = (
            (timeline.columns[0], timeline.rows[0]) if timeline else map(range, map(len, (block.columns, block.rows)))
        )
        for of_kind in map(np.asarray, series):
            same, count = np.r_[same, count + of_kind].astype(int), count + 1 + int(of_kind.max(initial=-1))
    return same


def _naming(block: Block) -> bytes:
    """It stands for all its names, which are too many to send to every worker."""
    return hashlib.sha1("\n".join((*block.columns, "", *block.rows)).encode(), usedforsecurity=False).digest()


def _powers(numbers: list[Ratios], count: int, plan_size: int) -> Floats:
    """Limits count for little, since many are large numbers that stand for none, and so do the costs of operation,
    since many are penalties. The costs of the plan stay in, so that a big M is shared between its row and its cost.
    """
    entries, costs, demands, limits = numbers
    weights = np.r_[
        np.ones(len(entries.powers)),
        np.where(costs.below < _PLAN + plan_size, 1.0, 0.02),
        np.ones(len(demands.powers)),
        np.full(len(limits.powers), 0.01 / (1 + len(limits.powers))),
    ]
    powers = fit_units(Ratios.joined(numbers), weights, count)
    powers -= powers[_NUMBER]
    limit = _quantile(limits.scaled(powers), 0.25, default=_quantile(demands.scaled(powers), 0.5))
    demand = _quantile(demands.scaled(powers), 0.5, default=limit)
    powers[_COST:] += demand + np.clip((limit - demand) / 4, -_MOST_LEAN, _MOST_LEAN) - _TYPICAL
    # Each size counts once, or a penalty in every hour would pass for the typical price.
    powers[_COST] += _quantile(np.unique(np.round(costs.scaled(powers))), 0.3) - _TYPICAL
    return np.round(powers).clip(-500, 500)


def _powers_beside(known: Floats, block: Block, points: Floats, finer: int) -> Floats:
    """Of a further block. The `known` units are settled, so each counts as a pure number of its size."""
    start, numbers, weights = len(known), [], []
    kinds = zip(
        _numbers(block, start, points), (0, _TYPICAL, _TYPICAL + finer, _TYPICAL), (1, 0.02, 1, 1e-6), strict=True
    )
    settled = np.r_[known, np.zeros(len(block.columns) + len(block.rows))]
    for ratios, aim, weight in kinds:
        above, below = (np.where(units < start, _NUMBER, units) for units in (ratios.above, ratios.below))
        numbers.append(Ratios(above, below, ratios.scaled(settled) - aim))
        weights.append(np.full(len(above), weight))
    powers = fit_units(Ratios.joined(numbers), np.concatenate(weights), len(settled))
    return np.round(powers[start:] - powers[_NUMBER]).clip(-500, 500)


def _quantile(values: Floats, level: float, default: float = 0.0) -> float:
    return float(np.quantile(values, level)) if len(values) else default


def _corners(problem: TwoStageProblem) -> Floats:
    """The features with all parameters nominal, low and high: enough to tell the size of a formula."""
    values = np.array([[p.nominal, p.low, p.high] for p in problem.uncertainty.parameters]).reshape(-1, 3)
    points = np.nan_to_num(problem.features.at(values.T), nan=0.0, posinf=0.0, neginf=0.0)
    return np.where(points.any(axis=1, keepdims=True), points, 1.0)


def _numbers(block: Block, start: int, points: Floats) -> Iterator[Ratios]:
    """Its entries, its costs, the sides that rule out doing nothing, and the other sides.

    The units of its columns, and then of its rows, have the positions from `start` on.
    """
    columns, rows = np.split(start + np.arange(len(block.columns) + len(block.rows)), [len(block.columns)])
    largest = np.abs(points).max(axis=1)

    def size(formulas: Formulas) -> Floats:
        return abs(formulas) @ largest

    technology, recourse = block.technology, block.recourse
    yield Ratios.of(
        rows[np.r_[technology.rows, recourse.rows]],
        np.r_[_PLAN + technology.columns, columns[recourse.columns]],
        np.r_[size(technology.values), size(recourse.values)],
    )
    yield Ratios.of(_COST, columns, size(block.cost))
    sides = block.lower, block.row_lower, -block.upper, -block.row_upper
    owners, sizes = np.r_[columns, rows, columns, rows], np.concatenate([size(side) for side in sides])
    is_demand = np.concatenate([(side @ points).max(axis=1) > 0 for side in sides])
    yield Ratios.of(owners[is_demand], _NUMBER, sizes[is_demand])
    yield Ratios.of(owners[~is_demand], _NUMBER, sizes[~is_demand])


def _finite(block: Block, points: Floats) -> Block:
    def opened(bounds: Formulas, sign: int) -> Formulas:
        values = sign * (bounds @ points[:, 0])
        return overwrite(bounds, (values >= INFINITE) & np.isfinite(values), sign * np.inf)

    return replace(
        block,
        lower=opened(block.lower, -1),
        upper=opened(block.upper, 1),
        row_lower=opened(block.row_lower, -1),
        row_upper=opened(block.row_upper, 1),
    )


def _scaled_block(block: Block, units: Floats, plan: Floats, cost: float) -> Block:
    columns, rows = np.split(units, [len(block.columns)])

    def entries(matrix: Entries, of_columns: Floats) -> Entries:
        return replace(matrix, values=times(matrix.values, of_columns[matrix.columns] / rows[matrix.rows]))

    return replace(
        block,
        cost=times(block.cost, columns / cost),
        constant=block.constant / cost,
        lower=times(block.lower, 1 / columns),
        upper=times(block.upper, 1 / columns),
        row_lower=times(block.row_lower, 1 / rows),
        row_upper=times(block.row_upper, 1 / rows),
        technology=entries(block.technology, plan),
        recourse=entries(block.recourse, columns),
        units=np.r_[rows, columns],
        outputs={name: output.scaled(plan, columns) for name, output in block.outputs.items()},
    )


def _check_entries(block: Block, plan: tuple[str, ...], points: Floats) -> None:
    for matrix, columns in ((block.technology, plan), (block.recourse, block.columns)):
        sizes = abs(matrix.values) @ np.abs(points).max(axis=1)
        for k in np.flatnonzero((sizes >= LARGEST_ENTRY) | ((sizes <= SMALLEST_ENTRY) & (sizes > 0)))[:1]:
            entry = f"The coefficient of {columns[matrix.columns[k]]} in {block.called(block.rows[matrix.rows[k]])}"
            if sizes[k] > 1:
                raise InputError(f"{entry} cannot be brought near the others in any units. Mend the numbers around it.")
            log.warning("%s is too small beside the others for the solver, and counts only in the final check.", entry)


def _scaled_first_stage(first: FirstStage, block: Block, plan: Floats, cost: float) -> FirstStage:
    entries = block.recourse
    return replace(
        first,
        cost=block.cost,
        constant=block.constant,
        committed_cost=first.committed_cost / cost,
        lower=block.lower.sum(axis=1),
        upper=block.upper.sum(axis=1),
        unit_size=first.unit_size / plan,
        matrix=sparse.csr_array((entries.values.sum(axis=1), (entries.rows, entries.columns)), first.matrix.shape),
        row_lower=block.row_lower.sum(axis=1),
        row_upper=block.row_upper.sum(axis=1),
    )

"""How deep inside the constraints a point is, and the points that are deepest. Hidden equalities take no part."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan.analysis.flexibility.region import NOISE
from hedgeplan.analysis.flexibility.system import ROW_ARRAYS, Rows, System
from hedgeplan.arrays import Bools, Floats
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import linear_solver

_NEWTON_STEPS = 500
_LEAST_RELIEF = 1e-6


@dataclass(frozen=True)
class Centre:
    point: dict[str, float]
    within_ranges: bool
    """The region has no centre, since it has no end, so this is that of its part within the parameters' ranges."""


def feasibility_function(system: System, deviations: Floats) -> Floats:
    """psi = min u, with each inequality missed by at most u in its own units. It is not positive where feasible."""
    rows, solver = system.rows, linear_solver()
    unit = min(rows.scale[~system.is_tight], default=1.0)
    relief = np.where(system.is_tight, 0.0, unit / rows.scale)
    column = np.where(system.is_tight, 0.0, relief.clip(_LEAST_RELIEF))
    matrix = sparse.hstack([rows.on_operation, _column(-column)], format="csc")
    free = np.full(matrix.shape[1], np.inf)
    cost = np.r_[np.zeros(len(free) - 1), 1.0]

    def least_miss(slack: Floats) -> float:
        """Where the rows' units are too far apart for one program, each gives a nearer facet, as Dinkelbach's do."""
        miss, upper = -math.inf, slack
        while True:
            sides = np.where(rows.is_equality, upper, -np.inf), upper
            solver.load(Program.of(cost, (-free, free), matrix, sides), solver.basis())
            if (status := solver.solve()) is not Status.OPTIMAL:
                return math.inf if status is Status.INFEASIBLE and upper is slack else miss
            if (column == relief).all():
                return solver.objective
            weights = solver.duals()[0]
            weights = np.where(np.abs(weights) < NOISE * np.abs(weights).max(), 0.0, weights)
            if not (nearer := float(-(weights @ slack) / (weights @ relief))) > miss:
                return miss
            miss, upper = nearer, slack + nearer * relief
            upper /= max(-upper.min(), 1.0)

    return unit * np.array([least_miss(rows.slack - rows.on_parameters @ deviation) for deviation in deviations]) + 0.0


def feasible_centre(system: System, room: Floats) -> Centre | None:
    """The point whose least slack is greatest. Of several, the nearest to the nominal point."""
    for within_ranges in (False, True):
        rows, added = _confined(system, room, within_ranges)
        weights = np.r_[np.where(system.is_tight, 0.0, 1 / system.rows.scale), np.zeros(added)]
        if (point := _deepest(rows, weights, np.inf)) is not None:
            depth = ((rows.slack - rows.matrix @ point)[weights > 0] / weights[weights > 0]).min()
            nearest = _nearest(replace(rows, slack=rows.slack - depth * weights), system)
            return Centre(system.named(point[-len(room) :] * rows.unit if nearest is None else nearest), within_ranges)
    return None


def analytic_centre(system: System, room: Floats) -> Centre | None:
    """The point with the greatest sum of the logarithms of its slacks."""
    for within_ranges in (False, True):
        rows, _ = _confined(system, room, within_ranges)
        is_bounded = replace(rows, slack=np.zeros(len(rows))).never_slack()
        if within_ranges or is_bounded.all():
            break
    # A slack that the operation alone can raise without end says nothing about the parameters.
    rows = rows[is_bounded]
    is_tight = rows.never_slack()
    if (point := _deepest(rows, np.where(is_tight, 0.0, 1.0), 1e6)) is None:
        return None
    if not is_tight.all():
        if (rows.slack - rows.matrix @ point)[~is_tight].min() <= 0:
            return None
        point = _newton(rows, is_tight, point)
    return Centre(system.named(point[-len(room) :] * rows.unit), within_ranges)


def _confined(system: System, room: Floats, within_ranges: bool) -> tuple[Rows, int]:
    """With rows for the bounds of the parameters, and how many those are."""
    below, above = room, np.full(len(room), np.inf)
    if within_ranges:
        below = np.minimum(room, [p.nominal - p.low for p in system.parameters])
        above = np.array([p.high - p.nominal for p in system.parameters])
    rows = system.rows
    ends, identity = np.r_[below / rows.unit, above / rows.unit], sparse.diags_array(1 / rows.unit)
    count, finite = int(np.isfinite(ends).sum()), np.isfinite(ends)
    no, one = np.zeros(count, dtype=bool), np.ones(count)
    more = (ends[finite], no, no, one, one, np.full(count, "", dtype=object))
    return Rows(
        sparse.vstack([rows.on_operation, sparse.csr_array((count, rows.on_operation.shape[1]))], format="csr"),
        sparse.vstack([rows.on_parameters, sparse.vstack([-identity, identity], format="csr")[finite]], format="csr"),
        rows.unit,
        *(np.r_[getattr(rows, name), added] for name, added in zip(ROW_ARRAYS, more, strict=True)),
    ), count


def _deepest(rows: Rows, weights: Floats, most: float) -> Floats | None:
    """max s, where each row keeps a slack of s times its weight. None if there is no feasible point, or no limit."""
    column = _column(weights / (weights.max(initial=0.0) or 1.0))
    outcome = rows.optimise(column, -np.ones(1), np.zeros(1), np.full(1, most))
    return None if outcome.values is None else outcome.values[:-1]


def _nearest(rows: Rows, system: System) -> Floats | None:
    """min sum |d| / range, with d as the difference of two new columns."""
    ranges, on_scaled = np.array([p.high - p.low for p in system.parameters]), rows.matrix[:, -len(rows.unit) :]
    cost = np.tile(rows.unit / np.where(ranges > 0, ranges, rows.unit), 2)
    parts = sparse.hstack([on_scaled, -on_scaled])
    outcome = replace(rows, on_parameters=0 * rows.on_parameters).optimise(parts, cost, 0 * cost, np.inf * cost)
    return None if outcome.values is None else rows.unit * np.subtract(*np.split(outcome.values[-len(cost) :], 2))


def _newton(rows: Rows, is_tight: Bools, point: Floats) -> Floats:
    """From an interior point, without leaving the equalities."""
    from scipy.optimize import brentq
    from scipy.sparse.linalg import splu

    loose, equalities = rows[~is_tight], rows.matrix[is_tight]
    for _ in range(_NEWTON_STEPS):
        relative = sparse.diags_array(1 / (loose.slack - loose.matrix @ point)) @ loose.matrix
        units = sparse.diags_array(_inverse_lengths(relative.T))
        relative, held = relative @ units, equalities @ units
        held = sparse.diags_array(_inverse_lengths(held)) @ held
        # The small diagonals stand in for the variables that nothing limits, and the equalities that repeat others.
        slacks, free, repeated = (sparse.eye_array(size) for size in (len(loose), len(point), held.shape[0]))
        blocks = [[1e-18 * free, relative.T, held.T], [relative, -slacks, None], [held, None, -1e-22 * repeated]]
        right = np.r_[np.zeros(len(point)), -np.ones(len(loose)), np.zeros(held.shape[0])]
        try:
            step = splu(sparse.block_array(blocks, format="csc")).solve(right)[: len(point)]
        except RuntimeError:  # Singular, for all that.
            break
        used = relative @ step
        if used @ used < 1e-12 or _descent(0.0, used) >= 0:
            return point
        longest = 0.999 / max(used.max(), 1e-3)
        length = longest if _descent(longest, used) < 0 else brentq(_descent, 0.0, longest, args=(used,))
        point = point + length * (units @ step)
    raise SolverError("The analytic centre was not reached. Check the units of the inputs.")


def _descent(length: float, used: Floats) -> float:
    """The slope of -sum log(slack) along a step that uses these shares of the slacks."""
    return float((used / (1 - length * used)).sum())


def _inverse_lengths(matrix: sparse.sparray) -> Floats:
    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    return 1 / np.where(lengths > 0, lengths, 1.0)


def _column(values: Floats) -> sparse.csc_array:
    return sparse.csc_array(values[:, None])

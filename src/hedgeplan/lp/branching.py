"""Whole units by branch and bound on a warm linear program.

Plans have few integers that matter. For them this search ends before HiGHS's MIP solver has
finished its set-up; a problem that needs many nodes is handed to that solver after all.
"""

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import LinearSolver, solve_program
from hedgeplan.problem.two_stage import FAR, NOISE

_NODE_LIMIT = 2000
_MOST_INTEGERS = 40
_INTEGRALITY = 1e-6
_BIG_UNIT = 1e3


def accept(values: Floats, objective: float) -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Search:
    """The first columns of the solver's program are whole multiples of `unit_size`, where that is positive."""

    solver: LinearSolver
    unit_size: Floats
    cost: Floats
    """Of those columns. Dear units are branched on first."""
    options: SolveOptions
    cutoff: float = math.inf
    """Solutions that cost this or more are of no interest."""
    cut_off: Callable[[Floats, float], bool] = field(default=accept)
    """Sees each solution first. It may add rows that exclude it, and then returns True."""
    leeway: Callable[[float], float] | None = None
    """How much better than a solution of this cost another may be, if more than `options` allows."""

    def run(self, lower: Floats, upper: Floats) -> Outcome:
        """An outcome that is optimal but has no values means that nothing is below the cutoff."""
        started = time.monotonic()
        lower, upper = whole_bounds(lower, upper, self.unit_size)
        if (lower > upper).any():
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        self.solver.set_bounds(np.arange(len(lower)), lower, upper)
        few = np.count_nonzero(self.unit_size[lower < upper]) <= _MOST_INTEGERS
        outcome = self._branch(lower, upper, started + self.options.seconds) if few else None
        return outcome or self._hand_over(started + self.options.seconds)

    def _branch(self, lower: Floats, upper: Floats, deadline: float) -> Outcome | None:
        whole = np.flatnonzero(self.unit_size)
        size = self.unit_size[whole]
        # Behind a big M the least fraction of a unit buys a plant, so only noise is rounded away.
        exact = np.minimum(_INTEGRALITY, NOISE / size)
        # Pivots past a big M leave rounding errors in the values, which a new factorisation clears.
        afresh = bool(size.max(initial=0.0) > _BIG_UNIT)
        priority = np.abs(self.cost[whole]) * size + 1e-9
        best, bound, cutoff = Outcome(Status.OPTIMAL), math.inf, self.cutoff
        waiting: list[tuple[float, int, Floats, Floats]] = []
        dive: tuple[float, int, Floats, Floats] | None = (-math.inf, 0, lower[whole], upper[whole])
        for node in range(1, _NODE_LIMIT):
            if dive is None and not waiting:
                break
            objective, _, low, high = dive or heapq.heappop(waiting)
            dive = None
            if objective >= cutoff:
                bound = min(bound, objective)
                break
            if min(cutoff, best.objective) < math.inf and time.monotonic() > deadline:
                bound = min(bound, objective, *(entry[0] for entry in waiting))
                best = Outcome(Status.TIME_LIMIT, best.objective, values=best.values)
                break
            self.solver.set_bounds(whole, low, high)
            while (relaxed := _relaxation(self.solver, whole, low, high, afresh)).values is not None:
                objective, values = relaxed.objective, relaxed.values
                units = np.clip(values[whole], low, high) / size
                fraction = np.abs(units - np.round(units))
                if objective >= cutoff:
                    bound = min(bound, objective)
                elif (fractional := fraction > exact + 1e-14 * np.abs(units)).any():
                    k = int(np.argmax(fractional * fraction * priority))
                    below, above = high.copy(), low.copy()
                    below[k], above[k] = np.floor(units[k]) * size[k], np.ceil(units[k]) * size[k]
                    down, up = (objective, node, low, below), (objective, node, above, high)
                    dive, later = (down, up) if units[k] % 1 < 0.5 else (up, down)
                    heapq.heappush(waiting, later)
                elif self.cut_off(values, objective):
                    continue
                else:
                    values[whole] = np.round(units) * size
                    best, bound = Outcome(Status.OPTIMAL, objective, values=values), min(bound, objective)
                    cutoff = objective - (self.leeway or self.options.tolerance)(objective)
                break
            if relaxed.status is Status.UNBOUNDED:
                if not len(whole):
                    return Outcome(Status.UNBOUNDED)
                self.solver.set_bounds(whole, lower[whole], upper[whole])
                return None  # Whether any whole solution exists is still open.
        else:
            self.solver.set_bounds(whole, lower[whole], upper[whole])
            return None
        status = Status.INFEASIBLE if bound == math.inf else best.status
        return Outcome(status, best.objective, bound, best.values)

    def _hand_over(self, deadline: float) -> Outcome:
        while True:
            program = self.solver.program()
            outcome = solve_with_units(program, self.unit_size, self.options, deadline - time.monotonic())
            if outcome.status is Status.TIME_LIMIT and outcome.values is None and math.isinf(self.cutoff):
                # A limit takes effect once there is a plan to give, and at this gap the first will do.
                outcome = solve_with_units(program, self.unit_size, SolveOptions(absolute_gap=math.inf), math.inf)
                outcome = outcome if outcome.values is None else replace(outcome, status=Status.TIME_LIMIT)
            if outcome.values is None:
                return outcome
            if outcome.objective >= self.cutoff:
                return Outcome(outcome.status, bound=outcome.bound)
            if outcome.status is not Status.OPTIMAL or not self.cut_off(outcome.values, outcome.objective):
                return outcome
            self._refine_around(outcome.values, program, deadline)

    def _refine_around(self, values: Floats, program: Program, deadline: float) -> None:
        """Gathers the rows that this choice of units lacks, which is far cheaper than a MIP for each."""
        whole = np.flatnonzero(self.unit_size)
        self.solver.set_bounds(whole, values[whole], values[whole])
        while self.solver.solve() is Status.OPTIMAL and self.cut_off(self.solver.values(), self.solver.objective):
            if time.monotonic() > deadline:
                break
        self.solver.set_bounds(whole, program.lower[whole], program.upper[whole])


def _relaxation(solver: LinearSolver, whole: Ints, lower: Floats, upper: Floats, afresh: bool) -> Outcome:
    """A whole column that is outside its bounds by HiGHS's tolerance can buy as much as a fraction of a unit."""
    if afresh and solver.solve() is Status.OPTIMAL:
        solver.restore(solver.basis())
    for solve in (solver.solve, solver.solve_tightly):
        if (status := solve()) is not Status.OPTIMAL:
            return Outcome(status)
        values = solver.values()
        if ((lower - NOISE <= values[whole]) & (values[whole] <= upper + NOISE)).all():
            break
    return Outcome(status, solver.objective, solver.objective, values)


def whole_bounds(lower: Floats, upper: Floats, unit_size: Floats) -> tuple[Floats, Floats]:
    """Bounds moved inward to whole units."""
    whole = unit_size > 0
    size = np.where(whole, unit_size, 1.0)
    return (
        np.where(whole, np.ceil(lower / size - _INTEGRALITY) * size, lower),
        np.where(whole, np.floor(upper / size + _INTEGRALITY) * size, upper),
    )


def solve_with_units(program: Program, unit_size: Floats, options: SolveOptions, seconds: float) -> Outcome:
    """By HiGHS's MIP solver, from scratch. Far bounds mislead it, so it gets them only if it would pass one."""
    started, is_open = time.monotonic(), program.lower < program.upper
    lower = np.where(is_open & (program.lower < -FAR), -np.inf, program.lower)
    upper = np.where(is_open & (program.upper > FAR), np.inf, program.upper)
    if unit_size.any() and ((lower != program.lower) | (upper != program.upper)).any():
        wide = _solve_exactly(replace(program, lower=lower, upper=upper), unit_size, options, seconds)
        values = np.clip(0.0, program.lower, program.upper) if wide.values is None else wide.values
        is_past = ((values < program.lower) & np.isinf(lower)) | ((values > program.upper) & np.isinf(upper))
        if wide.status is not Status.UNBOUNDED and not is_past.any():
            return wide
    return _solve_exactly(program, unit_size, options, seconds - (time.monotonic() - started))


def _solve_exactly(program: Program, unit_size: Floats, options: SolveOptions, seconds: float) -> Outcome:
    """HiGHS takes a millionth of a unit for none.

    So each answer is solved again with its units exactly whole, and where that costs more, the unit that slipped
    furthest is branched on.
    """
    whole, deadline = np.flatnonzero(unit_size), time.monotonic() + seconds
    if not len(whole):
        return solve_program(program, whole, options.gap, options.absolute_gap, seconds)
    size = np.ones(len(program.cost))
    size[whole] = unit_size[whole]
    counted = replace(
        program, cost=program.cost * size, values=program.values * np.repeat(size, np.diff(program.sparsity.starts))
    )
    lower, upper = program.lower / size, program.upper / size
    lower[whole], upper[whole] = whole_bounds(lower[whole], upper[whole], np.ones(len(whole)))

    best, bound, status = Outcome(Status.INFEASIBLE), math.inf, Status.OPTIMAL
    waiting, is_root = [(-math.inf, lower, upper)], True
    while waiting:
        least, lower, upper = waiting.pop()
        if least >= best.objective - options.tolerance(best.objective):
            bound = min(bound, least)
            continue
        node, left = replace(counted, lower=lower, upper=upper), deadline - time.monotonic()
        found = solve_program(node, whole, options.gap, options.absolute_gap, left, tight=not is_root)
        if found.status is Status.UNBOUNDED:
            return found
        status, least, is_root = (
            found.status if found.status is Status.TIME_LIMIT else status,
            max(least, found.bound),
            False,
        )
        if found.values is not None:
            units = np.round(found.values[whole])
            exact = _with_fixed(program, whole, units * size[whole])
            best = exact if exact.objective < best.objective else best
            slip = np.abs(found.values[whole] - units) * size[whole] * (lower < upper)[whole]
            is_true = exact.objective <= max(found.objective, least + options.tolerance(least)) + 1e-9 * abs(least)
            if slip.any() and not is_true and status is Status.OPTIMAL:
                k = int(slip.argmax())
                j, below, above = whole[k], upper.copy(), lower.copy()
                below[j] = np.clip(np.floor(found.values[j]), lower[j], upper[j] - 1)
                above[j] = below[j] + 1
                waiting += [(least, lower, below), (least, above, upper)]
                continue
        bound = min(bound, least)
    if best.values is None and status is Status.OPTIMAL:
        return Outcome(Status.INFEASIBLE, bound=math.inf)
    return Outcome(status, best.objective, min(bound, best.objective), best.values)


def _with_fixed(program: Program, columns: Ints, values: Floats) -> Outcome:
    """Presolve takes fixed columns out, so none of them can slip."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns] = upper[columns] = values
    return solve_program(replace(program, lower=lower, upper=upper), columns[:0], 0.0, 0.0)

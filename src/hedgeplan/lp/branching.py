"""Whole units by branch and bound on a warm linear program.

Plans have few integers that matter. For them this search ends before HiGHS's MIP solver has
finished its set-up; a problem that needs many nodes is handed to that solver after all. The user's own
solver gets every search.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.deadline import seconds_left, seconds_to_hard_stop
from hedgeplan.lp import external
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import LinearSolver, solve_program
from hedgeplan.lp.tree_search import Fraction, Relaxation, branch_and_bound
from hedgeplan.problem.two_stage import FAR, NOISE

_NODE_LIMIT = 2000
_MOST_INTEGERS = 40
_INTEGRALITY = 1e-6
_BIG_UNIT = 1e3


def accept(values: Floats, objective: float) -> bool:
    return False


@dataclass(frozen=True, eq=False)
class BranchAndBound:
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
        lower, upper = whole_bounds(lower, upper, self.unit_size)
        if (lower > upper).any():
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        columns, has_units = np.arange(len(lower)), self.unit_size.any()
        self.solver.set_bounds(columns, lower, upper)
        if np.count_nonzero(self.unit_size[lower < upper]) <= (0 if self.options.is_external else _MOST_INTEGERS):
            tolerance = self.leeway or self.options.tolerance
            found = branch_and_bound(self._relaxed(), self.unit_size, lower, upper, tolerance, self.cutoff, _NODE_LIMIT)
            # If the relaxation is unbounded, it is still open whether any whole solution exists.
            if found and not (found.status is Status.UNBOUNDED and has_units):
                return found
            self.solver.set_bounds(columns, lower, upper)
        return self._hand_over()

    def _relaxed(self) -> Relaxation:
        whole = np.flatnonzero(self.unit_size)
        size = self.unit_size[whole]
        # Behind a big M the least fraction of a unit buys a plant, so only noise is rounded away.
        exact = np.minimum(_INTEGRALITY, NOISE / size)
        # Pivots past a big M leave rounding errors in the values, which a new factorisation clears.
        afresh = bool(size.max(initial=0.0) > _BIG_UNIT)
        priority = np.abs(self.cost[whole]) * size + 1e-9

        def relax(lower: Floats, upper: Floats, cutoff: float) -> tuple[Outcome, Fraction | None]:
            low, high = lower[whole], upper[whole]
            self.solver.set_bounds(whole, low, high)
            while (node := _relaxation(self.solver, whole, low, high, afresh)).values is not None:
                if node.objective >= cutoff:
                    return Outcome(Status.OPTIMAL, bound=node.objective), None
                units = np.clip(node.values[whole], low, high) / size
                off = np.abs(units - np.round(units))
                if (is_fractional := off > exact + 1e-14 * np.abs(units)).any():
                    k = int(np.argmax(is_fractional * off * priority))
                    return Outcome(Status.OPTIMAL, bound=node.objective), Fraction(whole[k], units[k] * size[k])
                if not self.cut_off(node.values, node.objective):
                    node.values[whole] = np.round(units) * size
                    break
            return node, None

        return relax

    def _hand_over(self) -> Outcome:
        while True:
            program = self.solver.program()
            outcome = solve_with_units(program, self.unit_size, self.options, seconds_left)
            if outcome.status is Status.TIME_LIMIT and outcome.values is None and math.isinf(self.cutoff):
                # The time that is kept for the end may still give a plan, and at this gap the first will do.
                any_solution = replace(self.options, absolute_gap=math.inf)
                outcome = solve_with_units(program, self.unit_size, any_solution, seconds_to_hard_stop)
                outcome = outcome if outcome.values is None else replace(outcome, status=Status.TIME_LIMIT)
            if outcome.values is None:
                return outcome
            if outcome.objective >= self.cutoff:
                return Outcome(outcome.status, bound=outcome.bound)
            if outcome.status is not Status.OPTIMAL or not self.cut_off(outcome.values, outcome.objective):
                return outcome
            self._refine_around(outcome.values, program)

    def _refine_around(self, values: Floats, program: Program) -> None:
        """Gathers the rows that this choice of units lacks, which is far cheaper than a MIP for each."""
        whole = np.flatnonzero(self.unit_size)
        self.solver.set_bounds(whole, values[whole], values[whole])
        while self.solver.solve() is Status.OPTIMAL and self.cut_off(self.solver.values(), self.solver.objective):
            if seconds_left() <= 0:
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


def solve_with_units(program: Program, unit_size: Floats, options: SolveOptions, clock: Callable[[], float]) -> Outcome:
    """By a MIP solver, from scratch. Far bounds mislead it, so it gets them only if it would pass one.

    `clock` gives the seconds that are left.
    """
    is_open = program.lower < program.upper
    lower = np.where(is_open & (program.lower < -FAR), -np.inf, program.lower)
    upper = np.where(is_open & (program.upper > FAR), np.inf, program.upper)
    if unit_size.any() and ((lower != program.lower) | (upper != program.upper)).any():
        wide = _solve_exactly(replace(program, lower=lower, upper=upper), unit_size, options, clock)
        values = np.clip(0.0, program.lower, program.upper) if wide.values is None else wide.values
        is_past = ((values < program.lower) & np.isinf(lower)) | ((values > program.upper) & np.isinf(upper))
        if wide.status is not Status.UNBOUNDED and not is_past.any():
            return wide
    return _solve_exactly(program, unit_size, options, clock)


def _solve_exactly(program: Program, unit_size: Floats, options: SolveOptions, clock: Callable[[], float]) -> Outcome:
    """HiGHS takes a millionth of a unit for none.

    So each answer is solved again with its units exactly whole, and where that costs more, the unit that slipped
    furthest is branched on.
    """
    whole = np.flatnonzero(unit_size)
    if not len(whole):
        return _solved(program, whole, options, clock())
    size = np.ones(len(program.cost))
    size[whole] = unit_size[whole]
    counted = replace(
        program, cost=program.cost * size, values=program.values * np.repeat(size, np.diff(program.sparsity.starts))
    )
    lower, upper = program.lower / size, program.upper / size
    lower[whole], upper[whole] = whole_bounds(lower[whole], upper[whole], np.ones(len(whole)))

    def relax(low: Floats, high: Floats, _: float) -> tuple[Outcome, Fraction | None]:
        node, is_root = replace(counted, lower=low, upper=high), low is lower and high is upper
        found = _solved(node, whole, options, clock(), tight=not is_root)
        if found.values is None:
            return found, None
        units, least = np.round(found.values[whole]), found.bound
        exact = _with_fixed(program, whole, units * size[whole], options)
        slip = np.abs(found.values[whole] - units) * size[whole] * (low < high)[whole]
        is_true = exact.objective <= max(found.objective, least + options.tolerance(least)) + 1e-9 * abs(least)
        j = whole[slip.argmax()]
        fraction = Fraction(j, found.values[j]) if slip.any() and not is_true else None
        return Outcome(found.status, exact.objective, least, exact.values), fraction

    best = branch_and_bound(relax, np.ones(len(size)), lower, upper, options.tolerance)
    assert best
    is_empty = best.values is None and best.status is Status.OPTIMAL
    return Outcome(Status.INFEASIBLE, bound=math.inf) if is_empty else best


def _with_fixed(program: Program, columns: Ints, values: Floats, options: SolveOptions) -> Outcome:
    """Presolve takes fixed columns out, so none of them can slip."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns] = upper[columns] = values
    return _solved(replace(program, lower=lower, upper=upper), columns[:0], options)


def _solved(
    program: Program, integers: Ints, options: SolveOptions, seconds: float = math.inf, *, tight: bool = False
) -> Outcome:
    if options.is_external:
        return external.solve_program(program, integers, options, seconds)
    return solve_program(program, integers, options.gap, options.absolute_gap, seconds, tight=tight)

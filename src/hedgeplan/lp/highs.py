"""The only module that talks to HiGHS. It checks every status."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.deadline import OutOfTime, seconds_to_hard_stop
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Failure, Outcome, Program, Sparsity, Status
from hedgeplan.problem.scaling import SMALLEST_ENTRY

_Model = highspy.HighsModelStatus
_DEVEX, _STEEPEST_EDGE = 1, 2
_NO_SCALING, _EQUILIBRATION, _MAX_VALUE_SCALING = 0, 2, 4
_DUAL, _PRIMAL = 1, 4
_TOLERANCE, _TIGHT = 1e-7, 1e-10
_BEYOND_TOLERANCE = 1e9
"""Rounding a number of this size loses more than HiGHS's tolerance of 1e-7."""
_BASIS_STATUS = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], dtype=object)


_VERDICTS = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
    _Model.kTimeLimit: Status.TIME_LIMIT,
}


class HighsSolver:
    """A `LinearSolver`."""

    def __init__(self, *, is_lasting: bool = False, is_scaled: bool = False) -> None:
        self._highs, self._most_pivots = quiet_highs(), 0
        self._last_basis: highspy.HighsBasis | None = None
        # Exact steepest-edge weights cost more to set up than one warm solve takes.
        weights, scaling = (_STEEPEST_EDGE, _EQUILIBRATION) if is_lasting else (_DEVEX, _MAX_VALUE_SCALING)
        set_options(self._highs, simplex_dual_edge_weight_strategy=weights, presolve="off")
        set_options(self._highs, simplex_scale_strategy=_NO_SCALING if is_scaled else scaling)

    def load(self, program: Program, basis: highspy.HighsBasis | None = None) -> None:
        _pass(self._highs, program, np.zeros(len(program.cost), dtype=np.int32))
        # HiGHS can stall for ever on a degenerate program. Past this limit, other methods take over.
        self._most_pivots = 100_000 + 20 * (len(program.cost) + len(program.row_lower))
        set_options(self._highs, simplex_iteration_limit=self._most_pivots)
        self.restore(basis)

    def change(self, loaded: Program, program: Program, basis: highspy.HighsBasis | None = None) -> None:
        """From one program to a similar one. Where the matrix stays, so does HiGHS's work on it."""
        if program.sparsity is not loaded.sparsity or not np.array_equal(program.values, loaded.values):
            has_shape = (len(program.cost), len(program.row_lower)) == (len(loaded.cost), len(loaded.row_lower))
            return self.load(program, basis or (self.basis() if has_shape else None))
        columns = np.flatnonzero((program.lower != loaded.lower) | (program.upper != loaded.upper))
        self.set_bounds(columns, program.lower[columns], program.upper[columns])
        rows = np.flatnonzero((program.row_lower != loaded.row_lower) | (program.row_upper != loaded.row_upper))
        sides = program.row_lower[rows], program.row_upper[rows]
        _check(self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), *sides), "set limits")
        if program.offset != loaded.offset or not np.array_equal(program.cost, loaded.cost):
            self.set_costs(program.cost, program.offset)
        if basis is not self._last_basis:
            self.restore(basis)

    def solve(self) -> Status:
        _run(self._highs)
        if self._highs.getModelStatus() == _Model.kUnbounded:  # From a basis, it takes a long step for an endless one.
            self._highs.clearSolver()
            _run(self._highs)
        return _VERDICTS.get(self._highs.getModelStatus()) or self._solve_again()

    def solve_cold(self) -> Status:
        """With presolve, which pays on a large program that has no basis yet."""
        set_options(self._highs, presolve="on")
        _run(self._highs)
        set_options(self._highs, presolve="off")
        return Status.OPTIMAL if self._highs.getModelStatus() == _Model.kOptimal else self.solve()

    def solve_tightly(self) -> Status:
        """For a solution that is feasible only by HiGHS's tolerance, where that matters."""
        set_options(self._highs, primal_feasibility_tolerance=_TIGHT)
        _run(self._highs)
        set_options(self._highs, primal_feasibility_tolerance=_TOLERANCE)
        return _VERDICTS.get(self._highs.getModelStatus()) or self.solve()

    def solve_for_new_costs(self) -> Status:
        """By the primal method, which is several times faster from the basis of other prices."""
        set_options(self._highs, simplex_strategy=_PRIMAL, primal_simplex_bound_perturbation_multiplier=0.0)
        # Without perturbation it could cycle, so the dual method takes over in the end.
        set_options(self._highs, simplex_iteration_limit=5 * (self._highs.getNumRow() + self._highs.getNumCol()))
        _run(self._highs)
        set_options(self._highs, simplex_strategy=_DUAL, primal_simplex_bound_perturbation_multiplier=1.0)
        set_options(self._highs, simplex_iteration_limit=self._most_pivots)
        return Status.OPTIMAL if self._highs.getModelStatus() == _Model.kOptimal else self.solve()

    def _solve_again(self) -> Status:
        """After a failure: without the basis, then with presolve, by other methods, and in larger units."""
        if self._highs.getNumCol() == 0:
            model = self._highs.getLp()
            holds = max(model.row_lower_, default=0) <= 1e-7 and min(model.row_upper_, default=0) >= -1e-7
            return Status.OPTIMAL if holds else Status.INFEASIBLE
        retries: list[dict[str, Any]] = [{}, {"presolve": "on"}, {"solver": "ipm", "ipm_iteration_limit": 300}]
        retries.append({"simplex_strategy": _PRIMAL})  # The dual method can fail to prove a program infeasible.
        program = self.program()
        sides = np.abs(np.r_[program.lower, program.upper, program.row_lower, program.row_upper])
        if sides[np.isfinite(sides)].max(initial=0.0) > _BEYOND_TOLERANCE:
            retries.append({"user_bound_scale": -10})
        for options in retries:
            self._highs.clearSolver()
            set_options(self._highs, **options)
            _run(self._highs)
            set_options(self._highs, presolve="off", solver="choose", simplex_strategy=_DUAL, user_bound_scale=0)
            if status := _VERDICTS.get(self._highs.getModelStatus()):
                return status
        raise _failure(self._highs)

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> tuple[Floats, Floats]:
        """How the optimum changes with the bounds of each row, and of each column."""
        solution = self._highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)

    def basis(self) -> highspy.HighsBasis | None:
        basis = self._highs.getBasis()
        self._last_basis = basis if basis.valid else None
        return self._last_basis

    def restore(self, basis: highspy.HighsBasis | None) -> None:
        if basis is not None:
            _check(self._highs.setBasis(basis), "take a basis")

    def basic_variables(self) -> Ints:
        """Column `j` as `j`, and row `i` as `-1 - i`."""
        if self._highs.getNumNz() == 0:  # HiGHS solves this without a factorisation, and would crash here.
            return -1 - np.arange(self._highs.getNumRow())
        status, basic = self._highs.getBasicVariables()
        _check(status, "give its basis")
        return basic

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper), "set bounds")

    def set_costs(self, cost: Floats, offset: float) -> None:
        _check(self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost), "set costs")
        _check(self._highs.changeObjectiveOffset(offset), "set a constant cost")

    def set_row(self, row: int, values: Floats) -> None:
        for column, value in enumerate(values.tolist()):
            _check(self._highs.changeCoeff(row, column, value), "change a row")

    def set_row_limit(self, row: int, upper: float) -> None:
        _check(self._highs.changeRowBounds(row, -np.inf, upper), "set a limit")

    def add_rows(self, matrix: Floats, upper: Floats) -> None:
        """matrix v <= upper"""
        lower = np.full(len(matrix), -np.inf)
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
        values = matrix[rows, columns]
        added = self._highs.addRows(len(matrix), lower, upper, len(values), starts, columns.astype(np.int32), values)
        _check(added, "add rows")

    def delete_rows(self, rows: Ints) -> None:
        _check(self._highs.deleteRows(len(rows), rows.astype(np.int32)), "delete rows")

    def program(self) -> Program:
        return _program_in(self._highs)


def _program_in(highs: highspy.Highs) -> Program:
    highs.ensureColwise()
    model = highs.getLp()
    sides = (model.col_cost_, model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_)
    cost, lower, upper, row_lower, row_upper = map(np.array, sides)
    matrix = model.a_matrix_
    sparsity = Sparsity(np.array(matrix.start_, dtype=np.int32), np.array(matrix.index_, dtype=np.int32))
    return Program(cost, lower, upper, row_lower, row_upper, sparsity, np.array(matrix.value_), model.offset_)


def approximate_basis(basic_columns: Bools, basic_rows: Bools) -> highspy.HighsBasis:
    """A starting point that HiGHS completes or trims to a true basis."""
    basis = highspy.HighsBasis()
    basis.col_status = _BASIS_STATUS[basic_columns.view(np.int8)].tolist()
    basis.row_status = _BASIS_STATUS[basic_rows.view(np.int8)].tolist()
    basis.alien = True
    return basis


def solve_program(
    program: Program, integers: Ints, gap: float, absolute_gap: float, seconds: float = math.inf, *, tight: bool = False
) -> Outcome:
    """Solves from scratch, with HiGHS's presolve and, if there are integers, its MIP solver."""
    integrality = np.zeros(len(program.cost), dtype=np.int32)
    integrality[integers] = 1
    # HiGHS rejects its own answer if that is feasible only by the MIP's wider tolerance.
    retries: list[dict[str, Any]] = [{"presolve": "off"}, {"presolve": "off", "mip_feasibility_tolerance": 1e-8}]
    for options in [{"mip_feasibility_tolerance": 1e-9}] * tight + [{}, *retries]:
        # Always a new instance: a reused one has returned wrong MIP optima.
        highs = quiet_highs()
        set_options(highs, mip_rel_gap=gap, mip_abs_gap=absolute_gap, **options)
        _pass(highs, program, integrality)
        _run(highs, seconds)
        # With very wide bounds, presolve has called feasible MIPs infeasible.
        is_doubted = highs.getModelStatus() == _Model.kInfeasible and len(integers) and "presolve" not in options
        if highs.getModelStatus() in (*_VERDICTS, _Model.kUnboundedOrInfeasible) and not is_doubted:
            break
    if highs.getModelStatus() == _Model.kUnboundedOrInfeasible:
        if not program.cost.any():
            return Outcome(Status.INFEASIBLE, bound=math.inf)
        any_point = solve_program(replace(program, cost=0 * program.cost), integers, gap, absolute_gap, seconds)
        if any_point.status is Status.INFEASIBLE:
            return any_point
        return Outcome(any_point.status if any_point.values is None else Status.UNBOUNDED)
    status = _VERDICTS.get(highs.getModelStatus())
    if status is None:
        raise _failure(highs)
    info = highs.getInfo()
    if status is Status.INFEASIBLE:
        return Outcome(status, bound=math.inf)
    if status is Status.UNBOUNDED or info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Outcome(status)
    objective = info.objective_function_value
    bound = info.mip_dual_bound if len(integers) else objective if status is Status.OPTIMAL else -math.inf
    return Outcome(status, objective, min(bound, objective), np.array(highs.getSolution().col_value))


def _run(highs: highspy.Highs, seconds: float = math.inf) -> None:
    """It ends with its best point after `seconds`. Without those, the solve's time limit raises `OutOfTime`."""
    set_options(highs, time_limit=highs.getRunTime() + min(max(seconds, 1e-3), seconds_to_hard_stop()))
    # HiGHS keeps the count of threads of its first run, and refuses any other: the user's own, or ours.
    highspy.Highs.resetGlobalScheduler(True)
    highs.run()
    highspy.Highs.resetGlobalScheduler(True)
    if math.isinf(seconds) and highs.getModelStatus() == _Model.kTimeLimit:
        raise OutOfTime


def quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, small_matrix_value=SMALLEST_ENTRY, infinite_cost=np.inf)
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        _check(highs.setOptionValue(name, value), f"set {name} to {value}")


def _pass(highs: highspy.Highs, program: Program, integrality: Ints) -> None:
    by_column, minimise = 1, 1
    sizes = (len(program.cost), len(program.row_lower), len(program.values))
    sides = (program.cost, program.lower, program.upper, program.row_lower, program.row_upper)
    matrix = (program.sparsity.starts, program.sparsity.rows, program.values)
    passed = highs.passModel(*sizes, by_column, minimise, program.offset, *sides, *matrix, integrality)
    _check(passed, "take the model; look for coefficients of 1e15 or more")


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}.")


def _failure(highs: highspy.Highs) -> Failure:
    return Failure(
        f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}', also from a cold start. "
        "The usual cause is a coefficient that is far larger or smaller than it need be.",
        _program_in(highs),
    )


def write_program(program: Program, path: Path) -> None:
    _pass(highs := quiet_highs(), program, np.zeros(len(program.cost), dtype=np.int32))
    _check(highs.writeModel(str(path)), f"write {path}")

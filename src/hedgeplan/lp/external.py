"""The solver of `solver.name`, through Pyomo's one interface to all. It solves whole programs, from scratch."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Ints
from hedgeplan.deadline import OutOfTime, seconds_to_hard_stop
from hedgeplan.errors import InputError, SolverError, suggestion
from hedgeplan.lp.program import Outcome, Program, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.lp.solver import check_options


class _Dialect(NamedTuple):
    """What a solver calls four options, and the Python package that brings it. Any other runs at its own defaults."""

    gap: str = ""
    absolute_gap: str = ""
    seconds: str = ""
    threads: str = ""
    package: str = ""
    always: Mapping[str, float] = {}


_NO_CUTOFF = {"miprelcutoff": 0.0, "mipaddcutoff": 0.0}
"""Or its bound stays short of the optimum by these, whatever the gap."""
_DIALECTS = {
    "gurobi": _Dialect("MIPGap", "MIPGapAbs", "TimeLimit", "Threads", "gurobipy"),
    "cplex": _Dialect("mip_tolerances_mipgap", "mip_tolerances_absmipgap", "timelimit", "threads", "cplex"),
    "xpress": _Dialect("miprelstop", "mipabsstop", "timelimit", "threads", "xpress", _NO_CUTOFF),
    "scip": _Dialect("limits/gap", "limits/absgap", "limits/time", package="pyscipopt"),
    "highs": _Dialect("mip_rel_gap", "mip_abs_gap", "time_limit", package="highspy"),
    "cbc": _Dialect("ratioGap", "allowableGap", "seconds"),
}
_REMOTE = ("_neos", "sas")
"""They would send the model to a server."""
_VERDICTS = {
    "optimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "maxTimeLimit": Status.TIME_LIMIT,
}
_WIDEST = 1e20
_OR_HIGHS = "Or leave out solver.name and solver.options, so that HiGHS solves it."


def check_installed(name: str) -> None:
    """Without asking for a licence, which the machine that starts a cluster's jobs may not have."""
    package = _DIALECTS.get(name, _Dialect()).package
    if not (package and find_spec(package)):
        with _quiet():
            _interface(name)


def check_solver(options: SolveOptions) -> None:
    """On a program of one variable, so that a missing licence or a wrong option shows before a model is compiled."""
    if options.is_external:
        ones = np.ones(1)
        program = Program.of(ones, (0 * ones, 2 * ones), sparse.eye_array(1), (ones, np.inf * ones))
        solve_program(program, np.zeros(1, int), options)


def solve_program(program: Program, integers: Ints, options: SolveOptions, seconds: float = math.inf) -> Outcome:
    """As HiGHS's function of this name: it ends with its best point after `seconds`."""
    rows = sparse.csr_array(program.matrix)
    rows.eliminate_zeros()
    is_empty = np.diff(rows.indptr) == 0
    if (is_empty & ((program.row_lower > 1e-7) | (program.row_upper < -1e-7))).any():
        return Outcome(Status.INFEASIBLE, bound=math.inf)
    with _quiet():
        solver, model = _interface(options.name), _model(program, rows, integers)
        settings = _settings(options, min(max(seconds, 1e-3), seconds_to_hard_stop()))
        try:
            if options.name.endswith("highs"):  # Pyomo drops what HiGHS refuses.
                check_options(options.options)
            results = solver.solve(model, options=settings, load_solutions=False)
        except MemoryError:
            raise
        except Exception as error:  # Each solver has errors of its own.
            raise _refusal(options, program, error) from None
        ending = str(results.solver.termination_condition)
        if ending == "infeasibleOrUnbounded" or (ending == "unbounded" and program.cost.any()):
            return _infeasible_or_unbounded(program, integers, options, seconds)
        if ending == "licensingProblems":
            raise _refusal(options, program, results.solver.message)
        if (status := _VERDICTS.get(ending)) is None:
            raise SolverError(f"{options.name} ended with '{ending}'. Look at solver.options. {_OR_HIGHS}")
        if status is Status.TIME_LIMIT and math.isinf(seconds):
            raise OutOfTime
        if status is Status.INFEASIBLE:
            return Outcome(status, bound=math.inf)
        # A stopped solve of a linear program has a point, but no feasible one.
        if not len(results.solution) or not (status is Status.OPTIMAL or len(integers)):
            return Outcome(status)
        model.solutions.load_from(results)
    values = np.array([variable.value for variable in model.v.values()], dtype=float)
    values = np.where(np.isnan(values), np.clip(0.0, program.lower, program.upper), values)  # In no row, at no cost.
    objective = float(program.cost @ values + program.offset)
    bound = results.problem.lower_bound if len(integers) else objective
    return Outcome(status, objective, min(-math.inf if bound is None else float(bound), objective), values)


def _infeasible_or_unbounded(program: Program, integers: Ints, options: SolveOptions, seconds: float) -> Outcome:
    if not program.cost.any():
        return Outcome(Status.INFEASIBLE, bound=math.inf)
    any_point = solve_program(replace(program, cost=0 * program.cost), integers, options, seconds)
    return any_point if any_point.values is None else Outcome(Status.UNBOUNDED)


def _interface(name: str) -> Any:
    """The solver's Python package if it is there, and otherwise its program."""
    from pyomo.environ import SolverFactory

    known = [entry for entry in SolverFactory if not entry.startswith(("_", *_REMOTE))]
    ways = [way for way in (f"{name}_direct", name, f"appsi_{name}") if way in known]
    if not ways:
        raise InputError(f"solver.name: Pyomo knows no solver '{name}'. {suggestion(name, [*_DIALECTS, 'glpk'])}")
    package = _DIALECTS.get(name, _Dialect()).package
    for solver in map(SolverFactory, ways):
        if solver.available(exception_flag=False):
            return solver
    if package and find_spec(package):
        raise InputError(
            f"solver.name: {package} is installed, but {name} does not start. Check its licence. {_OR_HIGHS}"
        )
    install = f"Run: pip install {package}" if package else "Put its program on the PATH, or install its package"
    raise InputError(f"solver.name: {name} is not installed. {install}. {_OR_HIGHS}")


def _model(program: Program, rows: sparse.csr_array, integers: Ints) -> Any:
    import pyomo.environ as pyo
    from pyomo.common.gc_manager import PauseGC
    from pyomo.core.expr import LinearExpression

    def sides(values: Any) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in values.tolist()]

    def total(factors: Any, columns: Any, constant: float = 0.0) -> Any:
        return LinearExpression(constant=constant, linear_coefs=factors.tolist(), linear_vars=v[columns].tolist())

    with PauseGC():
        model, v = pyo.ConcreteModel(), np.empty(len(program.cost), dtype=object)
        model.v = pyo.Var(range(len(v)))
        for j, bounds in enumerate(zip(sides(program.lower), sides(program.upper), strict=True)):
            v[j] = model.v[j]
            v[j].bounds = bounds
        for variable in v[integers]:
            variable.domain = pyo.Integers
        model.rows = pyo.ConstraintList()
        for i, (low, high) in enumerate(zip(sides(program.row_lower), sides(program.row_upper), strict=True)):
            entries = slice(rows.indptr[i], rows.indptr[i + 1])
            if entries.start < entries.stop and (low, high) != (None, None):
                body = total(rows.data[entries], rows.indices[entries])
                model.rows.add((body, low) if low == high else (low, body, high))
        costed = np.flatnonzero(program.cost)
        model.cost = pyo.Objective(expr=total(program.cost[costed], costed, float(program.offset)))
    return model


def _settings(options: SolveOptions, seconds: float) -> dict[str, Any]:
    """The user's win, in any letter case."""
    dialect, given = _DIALECTS.get(options.name, _Dialect()), {key.casefold() for key in options.options}
    ours: Mapping[str, float] = {
        **dialect.always,
        dialect.gap: options.gap,
        dialect.absolute_gap: min(options.absolute_gap, _WIDEST),
        dialect.seconds: seconds,
        dialect.threads: options.threads,
    }
    used = {key: value for key, value in ours.items() if key and key.casefold() not in given and value < math.inf}
    return used | dict(options.options)


def _refusal(options: SolveOptions, program: Program, cause: object) -> InputError:
    """No other tolerance or algorithm is tried after it, since the user asked for this solver."""
    size = f"{len(program.cost):,} variables and {len(program.row_lower):,} constraints"
    what = f"this program of {size}" if len(program.cost) > 1 else "to start"
    said = " ".join(str(cause).split())[:400].rstrip(".")
    return InputError(
        f"solver.name: {options.name} refused {what} ({said}). Check its licence"
        f"{' and solver.options' * bool(options.options)}. {_OR_HIGHS}"
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """A solver's banner and Pyomo's log would land in the JSON on standard output."""
    from pyomo.common.tee import capture_output

    loggers = {logger: logger.level for logger in map(logging.getLogger, ("pyomo", "gurobipy"))}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        with capture_output(capture_fd=True):
            yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)

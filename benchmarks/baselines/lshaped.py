"""mpi-sppy's L-shaped method on HiGHS, in one process."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgeplan.algorithms.programs import single_scenario_forms
from hedgeplan.lp.program import Program
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def solve(problem: TwoStageProblem, scenarios: Scenarios, tolerance: float, report: Callable[[float], None]) -> float:
    """`report` gets the lower bound of each round. Second-stage costs must not be negative."""
    from mpisppy import MPI
    from mpisppy.opt.lshaped import LShapedMethod
    from pyomo.contrib.benders import benders_cuts

    # One process needs no MPI library: mpi-sppy has a stand-in, which Pyomo's cut generator can use too.
    benders_cuts.MPI, benders_cuts.mpi4py_available = MPI, True

    class Reporter:
        def __init__(self, method: Any, *_: Any) -> None:
            self.convergence_value = lambda: report(constant + method._LShaped_bound)
            self.is_converged = lambda: False

    programs = dict(
        zip((f"scenario{k}" for k in range(len(scenarios))), single_scenario_forms(problem, scenarios), strict=True)
    )
    # The method would count a constant of the objective once for each scenario.
    constant = float(np.mean([program.offset for program in programs.values()]))
    options = {
        "root_solver": "highs",
        "sp_solver": "highs",
        "root_solver_options": {"threads": 1},
        "sp_solver_options": {"threads": 1},
        "valid_eta_lb": dict.fromkeys(programs, 0.0),
        "max_iter": 10**6,
        "tol": tolerance,
        "verbose": False,
    }
    method = LShapedMethod(options, list(programs), lambda name: _model(problem, programs[name], 1 / len(programs)))
    method.lshaped_algorithm(Reporter)
    return constant + method._LShaped_bound


def _model(problem: TwoStageProblem, program: Program, probability: float) -> Any:
    from mpisppy.utils.sputils import attach_root_node

    size = np.ones(len(program.cost))
    plan, whole = range(len(problem.first_stage.names)), np.flatnonzero(problem.first_stage.unit_size)
    size[whole] = problem.first_stage.unit_size[whole]
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(plan), pyo.Var(range(len(plan), len(size)))
    columns = [*m.x.values(), *m.y.values()]
    for j in whole.tolist():
        m.x[j].domain = pyo.Integers
    for variable, lower, upper in zip(columns, program.lower / size, program.upper / size, strict=True):
        variable.bounds = lower, upper
    matrix, m.rows = (program.matrix * size).tocsr(), pyo.ConstraintList()
    for i, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        entries = slice(*matrix.indptr[i : i + 2])
        body = sum(a * columns[j] for j, a in zip(matrix.indices[entries], matrix.data[entries].tolist(), strict=True))
        if lower == upper:
            m.rows.add(body == upper)
            continue
        if np.isfinite(lower):
            m.rows.add(body >= lower)
        if np.isfinite(upper):
            m.rows.add(body <= upper)
    terms = [cost * variable for cost, variable in zip((program.cost * size).tolist(), columns, strict=True)]
    m.cost = pyo.Objective(expr=sum(terms))
    attach_root_node(m, sum(terms[: len(plan)]), [m.x])
    m._mpisppy_probability = probability
    return m

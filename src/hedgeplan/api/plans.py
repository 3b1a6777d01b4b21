"""A plan in any of the forms that the public functions take."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Program
from hedgeplan.lp.solver import solve_program
from hedgeplan.methods.base import Solution
from hedgeplan.models.pypsa.plans import is_network_file, is_of_cost_curve, plan_in_network
from hedgeplan.problem.plan import Plan
from hedgeplan.problem.rules import Rule, rule_from
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.store.plans import read_rule

AnyPlan: TypeAlias = Plan | Solution | pd.Series | pd.DataFrame | str | Path


def vector_of(problem: TwoStageProblem, plan: AnyPlan) -> Floats:
    """For a question about capacities that are the same in every future."""
    whole, x = rule_of(problem, plan)
    if whole is not problem:
        raise InputError(
            f"{plan if isinstance(plan, str | PathLike) else 'plan'}: this plan adapts in stages, so it has no one set "
            "of capacities. Keep only the rows of one path, and the columns variable and value."
        )
    return x


def rule_of(problem: TwoStageProblem, plan: AnyPlan) -> Rule:
    if isinstance(plan, Solution):
        if problem.first_stage.names and not (plan.plan or plan.branches):
            why = f"its solve ended as {plan.status}" if plan.designs is None else "wait-and-see makes one per scenario"
            raise InputError(f"plan: this Solution has no plan, since {why}. Give one that has.")
        return rule_from(problem, plan.plan, plan.branches)
    if isinstance(plan, Mapping | pd.Series):
        return rule_from(problem, plan, ())
    if isinstance(plan, pd.DataFrame):
        return read_rule(_a_row_per_variable(plan), problem)
    if isinstance(plan, str | PathLike):
        if is_network_file(Path(plan)):
            return rule_from(problem, _with_cost_curves(plan_in_network(Path(plan), problem), problem), (), plan)
        return read_rule(Path(plan), problem)
    raise InputError(
        f"plan: a {type(plan).__name__} is not a plan. Give a Solution, a mapping, a Series, a DataFrame or a path."
    )


def _with_cost_curves(plan: dict[str, float], problem: TwoStageProblem) -> dict[str, float]:
    """Their variables take the cheapest values that fit the capacities."""
    first = problem.first_stage
    of_curve = np.array([is_of_cost_curve(name) for name in first.names], dtype=bool)
    if not of_curve.any():
        return plan
    x = np.array([plan.get(name, 0.0) for name in first.names]).clip(first.lower, first.upper)
    rows = np.flatnonzero(abs(first.matrix) @ of_curve)
    program = Program.of(
        (first.cost @ problem.nominal_features) * of_curve,
        (np.where(of_curve, first.lower, x), np.where(of_curve, first.upper, x)),
        first.matrix[rows],
        (first.row_lower[rows], first.row_upper[rows]),
    )
    values = solve_program(program, np.flatnonzero(of_curve & (first.unit_size > 0)), gap=0.0, absolute_gap=0.0).values
    return plan if values is None else plan | {first.names[j]: values[j] for j in np.flatnonzero(of_curve)}


def _a_row_per_variable(table: pd.DataFrame) -> pd.DataFrame:
    """The names may also be the index, or the headings of a single row."""
    headings = {str(heading).strip().casefold() for heading in table.columns}
    if "variable" in headings:
        return table
    if len(table) == 1 and not (isinstance(table.index[0], str) and headings & {"value", "0"}):
        return pd.DataFrame({"variable": table.columns, "value": table.iloc[0].to_numpy()})
    values = table.set_axis(["value"], axis=1) if table.shape[1] == 1 else table
    return values.reset_index(names="variable")

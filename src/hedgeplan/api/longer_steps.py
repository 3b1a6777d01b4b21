"""A solve on longer time steps than the model's. They hide peaks and lulls, so its figures are those of a test."""

import math
from dataclasses import replace

import numpy as np

from hedgeplan.analysis.simulation import simulate
from hedgeplan.deadline import no_time_limit
from hedgeplan.errors import InputError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs, Method, Solution
from hedgeplan.methods.tested import at_own_step
from hedgeplan.progress import log

_SHORTAGES = ("unserved_energy", "hours_short")


def solved_on_longer_steps(method: Method, inputs: Inputs, options: SolveOptions) -> Solution:
    """The objective is the method's own, for this plan at the model's step. Nothing bounds the best plan there."""
    if not method.makes_one_plan:
        raise InputError(f"pypsa.step: {method.name} makes no single plan to test. Leave the setting out.")
    planned = method.plan(inputs, options)
    solution, objective, x = method.solution_of(inputs, planned), planned.objective, planned.optimum.x
    if x is None:
        return solution
    is_plain = planned.result.objective == planned.optimum.objective and not inputs.problem.mean_limits
    if not is_plain:  # The method has steered by prices that nobody pays, as for a reliability standard.
        objective, x = replace(objective, problem=inputs.problem), planned.result.plan()
    elif not objective.problem.recourse.tested:  # The method has made a program of its own from the blocks.
        objective = method.objective(replace(inputs, problem=at_own_step(inputs.problem)))
    log.info("Testing the plan at the networks' own step.")
    with no_time_limit():
        tested = simulate(objective.problem, x, objective.scenarios)
    costs = (tested.investment_cost + tested.operation_cost + tested.penalty_cost).to_numpy()
    figures = {"objective_on_longer_steps": solution.objective} if is_plain else {}
    if is_operable := bool(tested.feasible.all()):
        figures |= {name: float(np.dot(tested[name], tested.probability)) for name in _SHORTAGES if name in tested}
        verdict = "Its objective is that of a test at the networks' own step, where a better plan may exist."
    else:
        verdict = "It cannot be operated at the networks' own step. Shorten pypsa.step, or let them shed load."
    message = " ".join([*filter(None, [solution.details.get("message")]), "The plan is made on longer steps.", verdict])
    return replace(
        solution,
        objective=objective.risk.value(costs) + objective.constant if is_operable else math.inf,
        lower_bound=-math.inf,
        details=solution.details | figures | {"message": message},
    )

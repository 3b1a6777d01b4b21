"""The cheapest plan whose expected shortage is within a limit."""

import math
from dataclasses import replace
from typing import Any

from hedgeplan.algorithms.objective import Objective, expectation
from hedgeplan.algorithms.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, TwoStageProblem
from hedgeplan.recourse.operator import Operator
from hedgeplan.solving.attempts import solve
from hedgeplan.solving.shortage_limit import LIMITS, cost_at, penalty_of, priced
from hedgeplan.uncertainty.scenarios import Scenarios

_PRICED = (
    "Plans are compared with shortage at the price that the reliability standard implies. "
    "Not all of them need meet the standard itself."
)
_FORBIDDEN = (
    "Plans are compared among those that are short in none of the scenarios that this plan was made for. "
    "Not all of them need pass the standard's test on fresh ones."
)


def within_limit(problem: TwoStageProblem, scenarios: Scenarios, limit: float, options: SolveOptions) -> Planned:
    objective = replace(expectation(problem.with_paid_shortage(), scenarios), max_shortage=limit)
    result = solve(objective, options)
    return replace(at_its_price(objective, result), details=lambda: _details(objective, result))


def at_its_price(objective: Objective, result: Result) -> Planned:
    """For ranges the standard is no limit, but the price of shortage at which the plan is the best."""
    price = result.shortage_price
    optimum = result if result.x is None else replace(result, objective=cost_at(price, result))
    return Planned(result, priced(objective, price), optimum, caveat=_PRICED if price < math.inf else _FORBIDDEN)


def _details(objective: Objective, result: Result) -> dict[str, Any]:
    if result.x is None:
        return {}
    problem, scenarios, units = objective.problem, objective.scenarios, objective.problem.units
    finding = f"Its expected shortage is {result.shortage:,.6g} {units.get('shortage', '')}".strip() + "."
    if result.status in LIMITS:
        return {"expected_shortage": result.shortage, "findings": [finding]}
    value = (penalty := penalty_of(problem, scenarios)) + result.shortage_price
    unit = f" {units['cost']} per {units['shortage']}" if {"cost", "shortage"} <= units.keys() else ""
    findings = [
        f"{finding} The standard implies a value of lost load of {value:,.4g}{unit}, "
        f"where the model's penalty is {penalty:,.4g}."
    ]
    _, unserved, demand = Operator(problem).operate(result.x, scenarios, SHORTAGE, SHEDDABLE_DEMAND)
    unserved, demand = unserved @ scenarios.probabilities, demand @ scenarios.probabilities
    if unserved > objective.max_shortage * (1 + 1e-6) + 1e-9 * abs(demand):
        findings.append(f"Operation must go by that value too. At the penalty, the shortage is {unserved:,.6g}.")
    return {"expected_shortage": result.shortage, "value_of_lost_load": value, "findings": findings}

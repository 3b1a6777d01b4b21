"""Yearly investment and its operation, after section 5 of the paper on optimistic-pessimistic capacity expansion.

Power is in GW, energy in TWh, and costs are in billions, discounted to the first year.
"""

import math
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from hedgeplan.models.pathway.case import HOURS_PER_YEAR, Case
from hedgeplan.models.pyomo.compiler import PyomoModel, Shedding, compile_model
from hedgeplan.problem.two_stage import Indicator, TwoStageProblem

_BILLIONS = 1e-3
"""GW times a cost per kW is in millions, and so is TWh times a cost per MWh."""
_YEARS_BETWEEN_MILESTONES = 10


def compile_case(case: Case) -> TwoStageProblem:
    m, uncertainty = pyo.ConcreteModel(), case.uncertainty()
    m.multiplier = pyo.Param(uncertainty.names, initialize=1.0, mutable=True)
    _add_investment(m, case)
    _add_operation(m, case)
    m.total_cost = pyo.Objective(expr=m.investment_cost + m.operation_cost)

    decisions = {"order": m.x, "capacity": m.w}
    first_stage = {f"{kind}.{i}.{t}": variable[i, t] for kind, variable in decisions.items() for i, t in variable}
    shown = case.settings.last_year_shown
    milestones = sorted(range(shown, case.settings.first_year, -_YEARS_BETWEEN_MILESTONES)) or [shown]
    targets = {f"capacity.{i}.{t}": m.w[i, t] for i in case.technologies for t in milestones}
    source = PyomoModel(
        model=m,
        first_stage=first_stage,
        uncertainty=uncertainty,
        parameters={name: m.multiplier[name] for name in uncertainty.names},
        committed_cost=m.committed_cost,
        shedding=Shedding(list(m.unserved.values()), m.shortage, m.total_demand),
        balances=[(row, case.modes[j] * HOURS_PER_YEAR / 1000) for (j, _), row in m.demand.items()],
        indicators={Indicator("emissions", "MtCO2"): m.emissions},
        targets=targets,
        units={"cost": f"bn {case.settings.currency}", "shortage": "TWh"} | dict.fromkeys(first_stage, "GW"),
    )
    # Wind and sun can fail altogether, so no plan is asked to serve every draw.
    return replace(compile_model(source), candidates=tuple(targets), allows_shortage=True)


def _present_value(case: Case, t: int) -> float:
    return _BILLIONS / (1 + case.settings.discount_rate) ** (t - case.settings.first_year)


def _add_investment(m: Any, case: Case) -> None:
    technologies, years = case.technologies, case.years
    m.x = pyo.Var(list(technologies), years, within=pyo.NonNegativeReals)  # Ordered.
    m.w = pyo.Var(list(technologies), years, within=pyo.NonNegativeReals)  # In service, existing plant included.

    @m.Constraint(list(technologies), years)
    def in_service(m: Any, i: str, t: int) -> Any:
        """w[i, t] = existing[i, t] + the sum of x[i, s] with 0 <= t - s - build_time[i] < lifetime[i]."""
        tech = technologies[i]
        serving = (m.x[i, s] for s in years if 0 <= t - s - tech.build_time < tech.lifetime)
        return m.w[i, t] == tech.existing[t] + sum(serving)

    @m.Constraint(years if math.isfinite(case.settings.order_limit) else [])
    def order_limit(m: Any, t: int) -> Any:
        """sum_i x[i, t] <= order_limit * sum_i w[i, t]."""
        return sum(m.x[:, t]) <= case.settings.order_limit * sum(m.w[:, t])

    plant = [(technologies[i], i, t, _present_value(case, t)) for i, t in m.w]
    m.investment_cost = pyo.Expression(
        expr=sum(
            value * (tech.investment[t] * m.x[i, t] + tech.maintenance[t] * m.w[i, t]) for tech, i, t, value in plant
        )
    )
    m.committed_cost = pyo.Expression(
        expr=sum(value * tech.maintenance[t] * tech.existing[t] for tech, _, t, value in plant)
    )


def _add_operation(m: Any, case: Case) -> None:
    technologies, modes, years = case.technologies, list(case.modes), case.years
    m.y = pyo.Var(list(case.availability), years, within=pyo.NonNegativeReals)  # Generated.
    m.unserved = pyo.Var(modes, years, within=pyo.NonNegativeReals)

    multipliers = dict(m.multiplier.items())

    def drawn(name: str) -> Any:
        return multipliers.get(name, 1.0)

    def load(j: str, t: int) -> Any:
        return case.mean_load(t) * drawn(f"demand.{j}.{t}")

    def energy(power: Any, j: str) -> Any:
        return case.modes[j] * HOURS_PER_YEAR / 1000 * power

    @m.Constraint(list(case.availability), years)
    def available(m: Any, i: str, j: str, t: int) -> Any:
        """y[i, j, t] <= availability[i, j, t] * w[i, t]."""
        return m.y[i, j, t] <= case.availability[i, j].mean * drawn(f"availability.{i}.{j}.{t}") * m.w[i, t]

    @m.Constraint(modes, years)
    def demand(m: Any, j: str, t: int) -> Any:
        """sum_i y[i, j, t] + unserved[j, t] = load[j, t]."""
        generated = sum(m.y[i, j, t] for i in technologies if (i, j) in case.availability)
        return generated + m.unserved[j, t] == load(j, t)

    generation = sum(
        _present_value(case, t) * technologies[i].generation[t] * energy(m.y[i, j, t], j) for i, j, t in m.y
    )
    unserved = sum(_present_value(case, t) * energy(m.unserved[j, t], j) for j, t in m.unserved)
    m.operation_cost = pyo.Expression(expr=generation + case.settings.shortage_penalty * unserved)
    m.shortage = pyo.Expression(expr=sum(energy(m.unserved[j, t], j) for j, t in m.unserved))
    m.total_demand = pyo.Expression(expr=sum(energy(load(j, t), j) for j, t in m.unserved))
    m.emissions = pyo.Expression(expr=sum(technologies[i].emissions * energy(m.y[i, j, t], j) for i, j, t in m.y))

"""Both stages in one model, and what its parts mean to the methods."""

from typing import Any

import pyomo.environ as pyo

from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.investment import add_investment, unit_sizes
from hedgeplan.models.energyscope.operation import add_operation
from hedgeplan.models.energyscope.quantities import Quantities
from hedgeplan.models.pyomo.compiler import PyomoModel, Shedding
from hedgeplan.problem.two_stage import Indicator


def build_model(case: Case) -> PyomoModel:
    m = pyo.ConcreteModel()
    q = Quantities(case, m)
    add_investment(m, case, q)
    add_operation(m, case, q)
    penalty = case.settings.shortage_penalty * m.shortage
    m.total_cost = pyo.Objective(expr=m.investment_cost + m.operation_cost + penalty)

    sheddable_demand = sum(q.yearly_demand(case.layers[k].category) * m.share_of_demand[k] for k in m.sheddable)
    decisions = {"capacity": m.F, "share": m.G, "solar_backup": m.Y}
    return PyomoModel(
        model=m,
        first_stage={f"{kind}.{k}": variable[k] for kind, variable in decisions.items() for k in variable},
        uncertainty=case.uncertainty,
        parameters={name: m.multiplier[name] for name in case.uncertainty.names},
        unit_sizes={f"capacity.{name}": size for name, size in unit_sizes(case).items()},
        committed_cost=m.committed_cost,
        shedding=Shedding(list(m.unserved.values()), m.shortage, sheddable_demand),
        planning_rows=list(m.emissions_cap.values()),
        balances=[(row, case.hours[t]) for (_, t), row in m.balance.items()],
        indicators=_indicators(m, case),
        targets=_targets(m, case),
        units=_units(m, case),
    )


def _indicators(m: Any, case: Case) -> dict[Indicator, Any]:
    imported = [r for r in case.settings.imports if r in m.operated]
    imports = {
        Indicator("imports", "GWh/y"): sum(m.yearly[r] for r in imported),
        # The measure of the paper's Table 4.
        Indicator("imports_summed_power", "GW"): sum(m.Ft[r, t] for r in imported for t in m.periods),
    }
    emissions = {Indicator("emissions", "ktCO2eq/y", case.settings.emissions_cap): m.emissions}
    return imports | emissions if imported else emissions


def _targets(m: Any, case: Case) -> dict[str, Any]:
    targets: dict[str, Any] = {}
    for (target, i), layer in case.targets.items():
        targets[target] = targets.get(target, 0) + case.flows.get((i, layer), 1.0) * m.F[i]
    return targets


def _units(m: Any, case: Case) -> dict[str, str]:
    stores = {name for name, _ in case.storage}

    def capacity_unit(i: str) -> str:
        if i in stores:
            return "GWh"
        layer = case.layers.get(case.technologies[i].layer)
        return case.capacity_units.get(layer.category, "GW") if layer else "GW"

    capacities = {f"capacity.{i}": capacity_unit(i) for i in m.F}
    return {"cost": f"{case.settings.currency}/y", "shortage": "GWh/y", **capacities}

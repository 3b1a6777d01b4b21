"""The second stage: equations A.13 to A.32 of Guevara et al. (2020).

Demands and losses are expressions, not variables, and A.18 and A.24 are built into the operation
`Ft`. The optimum is the paper's, and each of the many linear programs is a third of the size.
"""

import math
from typing import Any

import pyomo.environ as pyo

from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.quantities import Quantities


def add_operation(m: Any, case: Case, q: Quantities) -> None:
    m.periods = pyo.Set(initialize=list(case.hours))
    _add_operating_variables(m, case, q)
    _add_solar_backup(m, case)
    _add_limits(m, case, q)
    _add_storage(m, case)
    _add_balances(m, case, q)
    _add_costs_and_emissions(m, case, q)


def _add_operating_variables(m: Any, case: Case, q: Quantities) -> None:
    units = list(dict.fromkeys(name for name, _ in (*case.flows, *case.storage)))
    mode = dict.fromkeys(units, "flexible") | {
        i: case.layers[technology.layer].operation
        for i, technology in case.technologies.items()
        if technology.layer and technology.role != "solar"
    }
    m.operated = pyo.Set(initialize=units)
    m.power = pyo.Var([i for i in units if mode[i] == "flexible"], m.periods, bounds=(0, None))
    m.mean_power = pyo.Var([i for i in units if mode[i] != "flexible"], bounds=(0, None))
    m.solar_relief = pyo.Var(list(m.Y), m.periods, bounds=(0, None))
    m.solar_catch_up = pyo.Var(list(m.Y), m.periods, bounds=(0, None))

    @m.Expression(m.operated, m.periods)
    def Ft(m: Any, i: str, t: str) -> Any:
        if mode[i] == "flexible":
            return m.power[i, t]
        if mode[i] == "constant":  # A.24
            return m.mean_power[i]
        # A.18: output has the shape of demand. Only the backup may fall below it, by the solar output.
        shape = q.demand_shape(case.layers[case.technologies[i].layer].category, t)
        deviation = m.solar_catch_up[i, t] - m.solar_relief[i, t] if i in m.Y else 0
        return shape * m.mean_power[i] + deviation

    @m.Expression(m.operated)
    def yearly(m: Any, i: str) -> Any:
        if mode[i] == "flexible":
            return sum(h * m.Ft[i, t] for t, h in case.hours.items())
        return case.year * m.mean_power[i]


def _add_solar_backup(m: Any, case: Case) -> None:
    """The rest of A.18, with its product of solar output and a binary made linear."""

    def solar(layer: str) -> list[str]:
        return [i for i in case.with_role("solar") if case.technologies[i].layer == layer]

    @m.Constraint(list(m.Y), m.periods)
    def relief_needs_backup(m: Any, i: str, t: str) -> Any:
        """relief[i, t] <= Y[i] * the greatest solar capacity on the layer of i."""
        most = sum(case.technologies[s].max_capacity for s in solar(case.technologies[i].layer))
        return m.solar_relief[i, t] <= most * m.Y[i]

    @m.Constraint(list(m.one_solar_backup), m.periods)
    def relief_needs_sun(m: Any, layer: str, t: str) -> Any:
        """sum_i relief[i, t] <= the solar output on the layer in t."""
        relief = sum(m.solar_relief[i, t] for i in case.serving(layer) if i in m.Y)
        return relief <= sum(m.Ft[s, t] for s in solar(layer))

    @m.Constraint(list(m.Y))
    def relief_keeps_mean(m: Any, i: str) -> Any:
        """sum_t hours[t] * (catch_up[i, t] - relief[i, t]) = 0."""
        return sum(h * (m.solar_catch_up[i, t] - m.solar_relief[i, t]) for t, h in case.hours.items()) == 0

    @m.Constraint(list(m.Y), m.periods)
    def output_not_negative(m: Any, i: str, t: str) -> Any:
        """Ft[i, t] >= 0, which the relief could otherwise break."""
        return m.Ft[i, t] >= 0


def _add_limits(m: Any, case: Case, q: Quantities) -> None:
    technologies = {i: case.technologies[i] for i in m.operated if i in case.technologies}

    @m.Constraint(list(technologies), m.periods)
    def period_capacity(m: Any, i: str, t: str) -> Any:
        """Ft[i, t] <= capacity_factor[i, t] * F[i] (A.14)."""
        return m.Ft[i, t] <= q.capacity_factor(i, t) * m.F[i]

    @m.Constraint(list(technologies))
    def yearly_capacity(m: Any, i: str) -> Any:
        """sum_t hours[t] * Ft[i, t] <= yearly_capacity_factor[i] * hours of the year * F[i] (A.15)."""
        factor = technologies[i].yearly_capacity_factor
        by_period = [q.capacity_factor(i, t) for t in m.periods]
        if all(isinstance(k, float) and k <= factor for k in by_period):
            return pyo.Constraint.Skip
        return m.yearly[i] <= factor * case.year * m.F[i]

    @m.Constraint([r for r in m.operated if r in case.resources])
    def availability(m: Any, r: str) -> Any:
        """sum_t hours[t] * Ft[r, t] <= availability[r] (A.16)."""
        available = case.resources[r].availability
        return m.yearly[r] <= available if math.isfinite(available) else pyo.Constraint.Skip

    def layer_output(i: str) -> Any:
        return sum(m.yearly[other] for other in case.serving(technologies[i].layer))

    @m.Constraint([i for i, technology in technologies.items() if technology.min_share > 0])
    def least_share(m: Any, i: str) -> Any:
        """yearly[i] >= min_share[i] * the yearly output of all that serve its layer (A.23)."""
        return m.yearly[i] >= technologies[i].min_share * layer_output(i)

    @m.Constraint([i for i, technology in technologies.items() if technology.max_share < 1])
    def greatest_share(m: Any, i: str) -> Any:
        """yearly[i] <= max_share[i] * the yearly output of all that serve its layer (A.23)."""
        return m.yearly[i] <= technologies[i].max_share * layer_output(i)


def _add_storage(m: Any, case: Case) -> None:
    # A flow exists only where its efficiency is positive; anywhere else it would be free energy.
    charging = {key: link.charge_efficiency for key, link in case.storage.items() if link.charge_efficiency}
    discharging = {key: s.discharge_efficiency for key, s in case.storage.items() if s.discharge_efficiency}
    m.charge = pyo.Var([(*key, t) for key in charging for t in m.periods], bounds=(0, None))
    m.discharge = pyo.Var([(*key, t) for key in discharging for t in m.periods], bounds=(0, None))

    @m.Constraint(list(dict.fromkeys(j for j, _ in case.storage)), m.periods)
    def storage_level(m: Any, j: str, t: str) -> Any:
        """Ft[j, t] = Ft[j, t - 1] + hours[t] * (charge * eta_in - discharge / eta_out), around the year (A.26)."""
        stored = sum(m.charge[*key, t] * eta for key, eta in charging.items() if key[0] == j)
        drawn = sum(m.discharge[*key, t] / eta for key, eta in discharging.items() if key[0] == j)
        return m.Ft[j, t] == m.Ft[j, m.periods.prevw(t)] + case.hours[t] * (stored - drawn)

    @m.Constraint([(*key, t) for key in charging if case.storage[key].charged_from for t in m.periods])
    def storage_source(m: Any, j: str, layer: str, t: str) -> Any:
        """charge[j, layer, t] <= the sum of Ft[i, t] over the technologies that j is charged from (A.25)."""
        return m.charge[j, layer, t] <= sum(m.Ft[i, t] for i in case.storage[j, layer].charged_from)


def _add_balances(m: Any, case: Case, q: Quantities) -> None:
    layers = case.layers
    m.sheddable = pyo.Set(initialize=[name for name, layer in layers.items() if layer.sheddable])
    m.unserved = pyo.Var(m.sheddable, m.periods, bounds=lambda _, k, t: (0, q.demand(layers[k].category, t)))

    def flows(layer: str, t: str) -> dict[str, Any]:
        return {i: q.flow(i, layer) * m.Ft[i, t] for i, into in case.flows if into == layer}

    @m.Expression(list(layers), m.periods)
    def D(m: Any, layer: str, t: str) -> Any:
        """Served before losses: demand[t] * share_of_demand[layer] - unserved[layer, t] (A.27 to A.32)."""
        if not layers[layer].category:
            return 0
        demand = q.demand(layers[layer].category, t) * m.share_of_demand[layer]
        return demand - m.unserved[layer, t] if layer in m.sheddable else demand

    @m.Expression(list(layers), m.periods)
    def Loss(m: Any, layer: str, t: str) -> Any:
        """loss[layer] * all that flows into the layer in t (A.19)."""
        return layers[layer].loss * sum(flow for i, flow in flows(layer, t).items() if case.flows[i, layer] > 0)

    @m.Constraint(list(layers), m.periods)
    def balance(m: Any, layer: str, t: str) -> Any:
        """sum_i flow[i, layer] * Ft[i, t] + discharge - charge = D[layer, t] + Loss[layer, t] (A.17)."""
        links = [(j, layer, t) for j, linked in case.storage if linked == layer]
        released = sum(m.discharge[key] for key in links if key in m.discharge)
        stored = sum(m.charge[key] for key in links if key in m.charge)
        return sum(flows(layer, t).values()) + released - stored == m.D[layer, t] + m.Loss[layer, t]

    @m.Constraint([name for name, layer in layers.items() if layer.peak_factor], m.periods)
    def peak(m: Any, layer: str, t: str) -> Any:
        """The sum of F[i] that serve the layer >= peak_factor[layer] * (D[layer, t] + Loss[layer, t]) (A.22)."""
        installed = sum(m.F[i] for i in case.serving(layer))
        return installed >= layers[layer].peak_factor * (m.D[layer, t] + m.Loss[layer, t])


def _add_costs_and_emissions(m: Any, case: Case, q: Quantities) -> None:
    resources = [r for r in m.operated if r in case.resources]
    hours = case.hours.items()

    # A.13
    m.operation_cost = pyo.Expression(expr=sum(h * q.price(r, t) * m.Ft[r, t] for r in resources for t, h in hours))
    m.shortage = pyo.Expression(expr=sum(h * m.unserved[layer, t] for layer in m.sheddable for t, h in hours))
    burnt = sum(case.resources[r].emissions * m.yearly[r] for r in resources)  # A.20
    built = m.construction_emissions  # A.21
    m.emissions = pyo.Expression(expr=burnt + sum(built[i] / q.lifetime(i) for i in case.technologies))

    @m.Constraint()
    def emissions_cap(m: Any) -> Any:
        """burnt + sum_i built[i] / lifetime[i] <= cap, at the scenario's lifetimes, as the emissions are reported."""
        if case.settings.emissions_cap is None:
            return pyo.Constraint.Skip
        return m.emissions <= case.settings.emissions_cap

"""A case as a reader sees it: capacities by sector, names in words, and the flows of energy."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.reader import is_ampl_data
from hedgeplan.models.energyscope.swiss import SWISS_CASE
from hedgeplan.models.presentation import Label, Labels, Part, label_files, readable
from hedgeplan.problem.two_stage import Indicator, TwoStageProblem

COGENERATION = "COGENERATION"
LOSSES = "losses"
SURROUNDINGS = "surroundings"
FLOW_UNIT = "GWh/y"


def labels_in_use(model: Path) -> list[Path]:
    """A .dat file without labels of its own has the names of the Swiss case."""
    return label_files(model) or (label_files(SWISS_CASE) if is_ampl_data(model) else [])


def capacity_parts(case: Case, units: Mapping[str, str]) -> list[Part]:
    """A capacity that costs nothing, such as a vehicle's, is arbitrary in a plan and is left out."""
    stores = {name for name, _ in case.storage}
    parts = []
    for i, technology in case.technologies.items():
        if not technology.is_decided or not (technology.investment_cost or technology.maintenance_cost):
            continue
        variable = f"capacity.{i}"
        if not technology.layer:
            parts.append(Part(variable, i, "storage" if i in stores else "networks and conversion", units[variable]))
            continue
        by_period = sum(hours * case.capacity_factors.get((i, t), 1.0) for t, hours in case.hours.items())
        factor = min(technology.yearly_capacity_factor, by_period / case.year)
        parts.append(Part(variable, i, technology.layer, units[variable], available=factor))
        for (name, layer), flow in case.flows.items():
            if name == i and flow > 0 and layer != technology.layer and case.layers[layer].category:
                unit = case.capacity_units.get(case.layers[layer].category, "GW")
                parts.append(Part(variable, COGENERATION, layer, unit, flow, flow * factor, is_main=False))
    order = {layer: position for position, layer in enumerate(case.layers)}
    return sorted(parts, key=lambda part: order.get(part.group, len(order)))


def case_labels(case: Case, given: Labels) -> dict[str, Label]:
    """For the names that are made of others: parameters, variables, and the nodes of `energy_flows`."""
    labels = {COGENERATION: Label("Cogeneration", "purple"), SURROUNDINGS: Label("Ambient heat", "green")}
    for name in case.uncertainty.names:
        quantity, *of = name.split(".")
        if of:
            subject = ", ".join(given[part].text for part in of)
            labels[name] = Label(f"{subject}: {quantity.replace('_', ' ').lower()}")
    for name in case.shares:
        labels[f"share.{name}"] = Label(f"{given[name].text}: share of demand")
    for name in case.technologies:
        labels[f"capacity.{name}"] = given[name]
        labels[f"solar_backup.{name}"] = Label(f"{given[name].text}: backs up solar heat")
    for name in case.resources:
        suffix = " imports" if name in case.settings.imports else " supply" if name in case.layers else ""
        labels[f"resource.{name}"] = replace(given[name], text=given[name].text + suffix)
    for name, layer in case.layers.items():
        labels[f"layer.{name}"] = labels[f"balance[{name}]"] = labels[name] = given[name]
        if layer.category:
            labels[f"demand.{name}"] = replace(given[name], text=f"{given[name].text} demand")
            labels[f"service.{layer.category}"] = given[layer.category]
    return labels | {LOSSES: Label(readable(LOSSES), "grey"), "emissions_cap": Label("The cap on emissions")}


def price_units(case: Case, cost_unit: str) -> dict[str, str]:
    """A balance is priced by what its capacities give in an hour."""
    money, units = cost_unit.removesuffix("/y"), {"emissions_cap": "ktCO2eq"}
    for name, layer in case.layers.items():
        power = case.capacity_units.get(layer.category, "GW")
        units[f"balance[{name}]"] = power.removesuffix("/h") if power.endswith("/h") else f"{power}h"
    return {name: f"{money} per {unit}" for name, unit in units.items()}


def metered_problem(case: Case) -> TwoStageProblem:
    """The problem whose indicators are what `energy_flows` reads."""
    from hedgeplan.models.energyscope.model import build_model
    from hedgeplan.models.pyomo.compiler import compile_model

    source = build_model(case)
    m = source.model
    meters = {Indicator(f"yearly.{i}"): m.yearly[i] for i in dict.fromkeys(name for name, _ in case.flows)}
    for name, layer in case.layers.items():
        if layer.category:
            meters[Indicator(f"served.{name}")] = sum(hours * m.D[name, t] for t, hours in case.hours.items())
    return compile_model(replace(source, indicators=meters))


def energy_flows(case: Case, meters: Mapping[str, float]) -> dict[tuple[str, str], float]:
    """From node to node in a nominal year. What enters a layer or a converter also leaves it, if only as a loss."""
    flows: dict[tuple[str, str], float] = {}
    for source, target, amount in _exchanges(case, meters):
        if amount > 0:
            flows[source, target] = flows.get((source, target), 0.0) + amount
    for node in (*(f"layer.{name}" for name in case.layers), *case.technologies):
        entering = sum(amount for (_, target), amount in flows.items() if target == node)
        surplus = entering - sum(amount for (source, _), amount in flows.items() if source == node)
        if entering:
            flows[(node, LOSSES) if surplus > 0 else (SURROUNDINGS, node)] = abs(surplus)
    noise = 1e-7 * max(flows.values(), default=0.0)
    return {link: amount for link, amount in flows.items() if amount > noise}


def _exchanges(case: Case, meters: Mapping[str, float]) -> Iterator[tuple[str, str, float]]:
    # Transport is not measured in energy, so what a vehicle uses ends in the service that it gives.
    services = {
        name: f"service.{layer.category}"
        for name, layer in case.layers.items()
        if case.capacity_units.get(layer.category, "GW") != "GW"
    }
    for (i, layer), flow in case.flows.items():
        if layer not in services:
            unit = f"resource.{i}" if i in case.resources else services.get(case.technologies[i].layer, i)
            ends = (unit, f"layer.{layer}") if flow > 0 else (f"layer.{layer}", unit)
            yield *ends, abs(flow) * meters[f"yearly.{i}"]
    for name, properties in case.layers.items():
        if properties.category and name not in services:
            yield f"layer.{name}", f"demand.{name}", meters[f"served.{name}"]

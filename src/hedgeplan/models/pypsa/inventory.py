"""What a network holds and where, as two tables in a reader's terms."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.models.pypsa.library import CAPACITIES, Network, assets_with_curves
from hedgeplan.models.pypsa.presentation import variable_of
from hedgeplan.models.pypsa.program import demand_of, hours_of
from hedgeplan.models.pypsa.regions import regions_of
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.shedding import energy_per_unit, shedding_generators

ELECTRICITY = "electricity"
GENERATORS, TRANSMISSION = "Generators", "Transmission"
_ELECTRIC = ("ac", "dc", "low voltage", "electricity", "electric", "elec", "power", "")
_OF_INPUT, _OF_OUTPUT = " of input", " of output"
_LARGE_FROM = 5000.0
"""A system with such a peak demand, in MW, is shown in GW."""


def bus_table(network: Network, settings: NetworkSettings, place: str) -> pd.DataFrame:
    """By bus: its `carrier`, `region`, `node`, `x` and `y`, the MWh in one unit of it, and its yearly `demand`.

    All kinds of electricity are one carrier. The `main` carrier is electricity, or else the one in most demand.
    """
    buses, loads = network.components["Bus"].static, network.components["Load"].static
    carrier = buses.carrier.astype(str).mask(buses.carrier.str.casefold().isin(_ELECTRIC), ELECTRICITY)
    taken = pd.Series(hours_of(network) @ demand_of(network), loads.bus[loads.active.astype(bool)].to_numpy())
    demand = taken.groupby(level=0).sum().reindex(buses.index, fill_value=0.0)
    by_carrier = demand.groupby(carrier).sum()
    is_main = carrier == (ELECTRICITY if by_carrier.get(ELECTRICITY) else by_carrier.idxmax())
    node = _nodes(network, is_main)
    regions = regions_of(network, settings.region, place)
    # A bus that is a region only for want of a country, such as a battery's, lies in its node's.
    region = regions.mask((regions == buses.index) & (demand == 0), node.map(regions))
    is_country = region.isin(buses.get("country", ()))
    table = {"carrier": carrier, "main": is_main, "region": region, "is_country": is_country, "node": node}
    table |= {"x": node.map(buses.x), "y": node.map(buses.y), "energy": energy_per_unit(network), "demand": demand}
    return pd.DataFrame(table).rename_axis("bus")


def _nodes(network: Network, is_main: pd.Series) -> pd.Series:
    """For each bus, the main bus of its place: its `location`, or one at its coordinates, or one a link away."""
    buses, links = network.components["Bus"].static, network.components["Link"].static
    names = buses.index.to_series().astype(str)
    site = pd.Series(list(zip(buses.x, buses.y, strict=True)), buses.index).where((buses.x != 0) | (buses.y != 0))
    node = buses.get("location", names.str[:0]).where(lambda location: location.isin(buses.index))
    node = node.astype(object).fillna(site.map(names[is_main].groupby(site).first()))
    node = node.fillna(names.where(is_main))
    ends = pd.DataFrame({"bus": [*links.bus0, *links.bus1], "other": [*links.bus1, *links.bus0]}, dtype=object)
    neighbours = ends.other.map(node).groupby(ends.bus)
    return node.fillna(neighbours.first()[neighbours.nunique() == 1]).fillna(names).astype(str)


def power_unit(network: Network) -> str:
    return "GW" if demand_of(network).sum(axis=1).max(initial=0) >= _LARGE_FROM else "MW"


def asset_table(network: Network, buses: pd.DataFrame, settings: NetworkSettings, place: str) -> pd.DataFrame:
    """A row per asset, with the fields of a `Part`, what is `existing` of it, its `node`, and a line's `to_node`.

    A group holds only what can be added up. Shedding is left out, and so is what is free to have in any amount.
    """
    shedding, power = set(shedding_generators(network, settings.shedding_carriers, place)), power_unit(network)
    rows = [
        row
        for kind in CAPACITIES
        for row in _assets(network, kind, buses, power)
        if not (kind == "Generator" and row["name"] in shedding)
    ]
    columns = ["variable", "name", "item", "group", "unit", "installed", "existing", "is_free", "node", "to_node"]
    table = pd.DataFrame(rows, columns=columns).astype({"is_free": bool})
    # A turbine's output can be added to a wind farm's, but the reader must know that it is not its `p_nom`.
    is_generator = table.group == GENERATORS
    if table.unit[is_generator & ~table.is_free].str.endswith(_OF_OUTPUT).any():
        table.loc[is_generator, "unit"] = power + _OF_OUTPUT
    order = {GENERATORS: 0, TRANSMISSION: 1}
    return table.sort_values("group", key=lambda groups: groups.map(order), kind="stable", ignore_index=True)


def _assets(network: Network, kind: str, buses: pd.DataFrame, power: str) -> Iterator[dict[str, Any]]:
    component, size = network.components[kind], CAPACITIES[kind]
    static, ends, with_curves = component.static, buses.to_dict("index"), assets_with_curves(component, "capital_cost")
    if static.empty:
        return
    inflows = network.get_switchable_as_dense(kind, "inflow").any() if kind == "StorageUnit" else {}
    yields = network.get_switchable_as_dense(kind, "efficiency").mean() if kind == "Link" else {}
    for name, asset in static[static.active.astype(bool)].to_dict("index").items():
        is_extendable = bool(asset[f"{size}_extendable"])
        existing = max(asset[size], asset[f"{size}_min"]) if is_extendable else asset[size]
        # PyPSA-Eur gives a lossy line a twin for the other direction.
        if not np.isfinite(existing) or not (is_extendable or existing) or asset.get("reversed") in (True, 1):
            continue
        start, end = ends[asset.get("bus0") or asset["bus"]], ends.get(asset.get("bus1", ""))
        group, unit, factor, at = _role(
            kind, start, end, has_inflow=bool(inflows.get(name)), efficiency=yields.get(name)
        )
        factor *= (at["energy"] or 1.0) * abs(asset.get("sign", 1.0)) / (1000 if power == "GW" else 1)
        tonnes = "kt" if power == "GW" else "t"
        unit = unit.replace("MW", power) if at["energy"] else unit.replace("MWh", tonnes).replace("MW", f"{tonnes}/h")
        is_priced = asset["capital_cost"] or asset["fom_cost"] or asset["overnight_cost"] > 0 or name in with_curves
        yield {
            "variable": variable_of(kind, name),
            "name": str(name),
            "item": str(asset.get("carrier") or ("AC" if kind == "Line" else name)),
            "group": group,
            "unit": unit,
            "installed": factor,
            "existing": existing,
            "is_free": is_extendable and not is_priced and not (kind == "Generator" and at["main"]),
            "node": at["node"],
            "to_node": end["node"] if end and at is start and start["carrier"] == end["carrier"] else "",
        }


def _role(
    kind: str, start: dict[str, Any], end: dict[str, Any] | None, *, has_inflow: bool, efficiency: float | None
) -> tuple[str, str, float, dict[str, Any]]:
    """An asset's group, its unit, what one unit of its capacity is in that, and the bus where that is measured."""
    carrier = start["carrier"]
    if kind == "Store":
        return f"Stores of {carrier}", "MWh", 1.0, start
    if end is None:
        if kind == "StorageUnit" and not has_inflow:
            return "Storage units" if start["main"] else f"Storage units of {carrier}", "MW", 1.0, start
        return GENERATORS if start["main"] else f"Supply of {carrier}", "MW", 1.0, start
    if kind == "Process":
        return "Processes", "MW of throughput", 1.0, start
    if carrier == end["carrier"]:
        if start["node"] == end["node"] or kind == "Transformer":
            return "Transformers and local grids", "MW", 1.0, start
        return TRANSMISSION if start["main"] else f"Transport of {carrier}", "MW", 1.0, start
    if end["main"] and efficiency and efficiency > 0:
        return GENERATORS, "MW" + _OF_OUTPUT, efficiency, end
    return f"Conversion of {carrier}", "MW" + _OF_INPUT, 1.0, start


def limit_table(network: Network) -> dict[str, dict[str, str]]:
    """By the name of its row: the words for each global constraint on operation, and what it is measured in."""
    limits = {}
    for name, limit in network.components["GlobalConstraint"].static.iterrows():
        if str(limit.carrier_attribute).startswith("co2_"):
            limits[f"GlobalConstraint.{name}"] = {"label": f"The limit on emissions, “{name}”", "per": "t CO2"}
        elif str(limit.carrier_attribute).startswith("co2 "):
            limits[f"GlobalConstraint.{name}"] = {"label": f"The limit on stored CO2, “{name}”", "per": "t CO2"}
        else:
            per = "MWh" if limit.type == "operational_limit" else "unit"
            limits[f"GlobalConstraint.{name}"] = {"label": f"The limit “{name}”", "per": per}
    return limits

"""Limits that a network states, but that PyPSA would build no equation for."""

import operator
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.errors import suggestion
from hedgeplan.models.pypsa.library import CAPACITIES, Network
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.problem.blocks import Block
from hedgeplan.tables.faults import Faults

_ATMOSPHERE, _PRIMARY_ENERGY = "co2_atmosphere", "primary_energy"
_TYPES = (
    _PRIMARY_ENERGY,
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_expansion_cost_limit",
    "transmission_volume_expansion_limit",
)
_SENSES = {"<=": operator.le, ">=": operator.ge}
_OR_YOURS = "or add its equation in pypsa.extra_functionality, under the name 'GlobalConstraint-{}'"


def restate_atmosphere_limits(network: Network) -> list[str]:
    """PyPSA-Eur's `co2_atmosphere` limits what the store on the CO2 bus holds at the end, in its own solve script.

    A `primary_energy` limit on an attribute that only this store's carrier has is the same, and plain PyPSA builds it.
    It returns the names of the limits that it has changed so.
    """
    restated = []
    limits, carriers, stores = (network.components[kind].static for kind in ("GlobalConstraint", "Carrier", "Store"))
    of_periods = atmosphere_limits_of_periods(network)
    for name, store in _atmospheres(network).items():
        if name in of_periods:
            continue
        carrier = stores.carrier[store] or network.components["Bus"].static.carrier[stores.bus[store]]
        stores.loc[store, "carrier"] = carrier
        users = [network.components[kind].static.carrier for kind in ("Generator", "StorageUnit", "Store")]
        if carrier in carriers.index and sum((column == carrier).sum() for column in users) == 1:
            attribute = f"{limits.carrier_attribute[name]}_in_atmosphere"
            carriers[attribute] = np.where(carriers.index == carrier, -1.0, 0.0)
            limits.loc[name, ["type", "carrier_attribute"]] = _PRIMARY_ENERGY, attribute
            restated.append(str(name))
    return restated


def atmosphere_limits_of_periods(network: Network) -> dict[str, str]:
    """Those for one investment period, each with its store. `primary_energy` would count earlier periods too."""
    periods = network.components["GlobalConstraint"].static.investment_period
    return {name: store for name, store in _atmospheres(network).items() if periods[name] in network.periods}


def add_atmosphere_limits_of_periods(network: Network) -> None:
    """level at the end of the period - level at its start <= constant"""
    limits, stores = (network.components[kind].static for kind in ("GlobalConstraint", "Store"))
    for name, store in atmosphere_limits_of_periods(network).items():
        within = np.flatnonzero(network.snapshots.get_level_values(0) == limits.investment_period[name])
        level = network.model["Store-e"].sel(name=store, drop=True)
        gain = 1.0 * level.isel(snapshot=within[-1], drop=True)
        if within[0] and not stores.e_initial_per_period[store]:
            gain -= level.isel(snapshot=within[0] - 1, drop=True)
        network.model.add_constraints(gain, limits.sense[name], limits.constant[name], name=f"GlobalConstraint-{name}")


def _atmospheres(network: Network) -> dict[str, str]:
    """The store that each `co2_atmosphere` limit is on, where there is just one, and it starts empty."""
    limits, carriers, stores = (network.components[kind].static for kind in ("GlobalConstraint", "Carrier", "Store"))
    found = {}
    for name, limit in limits[limits.type == _ATMOSPHERE].iterrows():
        if limit.carrier_attribute not in carriers:
            continue
        bus_carriers = stores.bus.map(network.components["Bus"].static.carrier)
        counted = carriers.index[carriers[limit.carrier_attribute].fillna(0) != 0]
        atmosphere = stores.index[bus_carriers.isin(counted) & ~stores.e_cyclic.astype(bool)]
        if len(atmosphere) == 1 and not stores.e_initial[atmosphere[0]]:
            found[name] = atmosphere[0]
    return found


def check_all_built(network: Network, model: Any, place: str) -> None:
    faults, buses, carriers = Faults(), network.components["Bus"].static, _carriers(network)
    for name, limit in network.components["GlobalConstraint"].static.iterrows():
        if f"GlobalConstraint-{name}" not in model.constraints and (cause := _cause(network, limit)):
            faults.add(place, f"GlobalConstraint '{name}' would be ignored. {cause}, {_OR_YOURS.format(name)}.")
    for column in buses.columns[buses.columns.str.startswith("nom_") & buses.notna().any()]:
        is_well_named = column[:8] in ("nom_min_", "nom_max_") and column[8:] in network.components["Carrier"].names
        if f"Bus-{column}" not in model.constraints and not is_well_named:
            advice = suggestion(column, [f"nom_{end}_{carrier}" for carrier in carriers for end in ("min", "max")])
            faults.add(place, f"the buses' limit {column} names no Carrier, and would be ignored. {advice}")
    faults.raise_any()


def limits_in(network: Network, block: Block, settings: NetworkSettings, place: str) -> dict[str, str]:
    """The unit of each limit on operation, where it is known."""
    faults, stated = Faults(), network.components["GlobalConstraint"].static
    for name in (name for name in settings.mean_limits if name not in block.limits):
        advice = suggestion(name, block.limits) if block.limits else "Remove it from this setting."
        faults.add("pypsa.mean_limits", f"{place} has no global constraint '{name}' on its operation. {advice}")
    faults.raise_any()
    units = pd.Series("", stated.index).mask(stated.type == "operational_limit", "MWh")
    units = units.mask(stated.carrier_attribute.astype(str).str.startswith(("co2_emissions", "co2 ")), "t")
    return {name: str(units.get(name, "")) for name in block.limits}


def _cause(network: Network, limit: Any) -> str:
    """Empty for a limit that holds whatever is built, such as one on CO2 where nothing that emits is left."""
    carriers = network.components["Carrier"].static
    if limit.type == _ATMOSPHERE:
        return (
            f"Its type {_ATMOSPHERE} is PyPSA-Eur's, which pypsa.workflow: none leaves out. It needs one store that "
            "starts empty, is not cyclic and has a carrier to itself, on a bus whose carrier has "
            f"{limit.carrier_attribute}. To limit what generators emit, give it the type {_PRIMARY_ENERGY}"
        )
    if limit.type not in _TYPES:
        return f"PyPSA knows no type '{limit.type}'. Give it one of {', '.join(_TYPES)}, remove it"
    if not np.isnan(limit.investment_period) and limit.investment_period not in network.periods:
        return f"The network has no investment period {limit.investment_period:g}. Mend that"
    if limit.type == _PRIMARY_ENERGY:
        counted = carriers.index[carriers[limit.carrier_attribute] != 0]
        if counted.empty:
            return f"No carrier has {limit.carrier_attribute}. Give them some, remove the limit"
        for kind in ("Link", "Process"):
            if (static := network.components[kind].static).carrier.isin(counted).any():
                asset = static.index[static.carrier.isin(counted)][0]
                return f"PyPSA does not count {kind} '{asset}'. Give its carrier to the generator of its fuel"
    else:
        named = {limit.carrier_attribute, *(part.strip(" []()") for part in limit.carrier_attribute.split(","))}
        if not named & _carriers(network):
            advice = suggestion(limit.carrier_attribute, sorted(_carriers(network)))
            return f"No asset has the carrier '{limit.carrier_attribute}'. {advice} Mend it, remove the limit"
        converters = {carrier for kind in ("Link", "Process") for carrier in network.components[kind].static.carrier}
        if limit.type == "operational_limit" and named & converters:
            return "PyPSA counts no links or processes towards it. Limit the generator of their fuel"
    if not _SENSES.get(limit.sense, operator.eq)(0, limit.constant):
        return f"Nothing counts towards it, so it cannot be {limit.sense} {limit.constant:g}. Mend it, remove it"
    return ""


def _carriers(network: Network) -> set[str]:
    return {str(carrier) for kind in CAPACITIES for carrier in network.components[kind].static.get("carrier", ())}

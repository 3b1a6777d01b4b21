"""The constraints that a workflow adds to PyPSA's equations. Each has the workflow's name for it."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.models.pypsa.library import CAPACITIES, Network
from hedgeplan.models.pypsa.set_up import SetUp

BUILT_SWITCHES = re.compile(r"BAU|SAFE|EQ[\d.]+c?")
_HEAT_STORES = "water tanks|water pits"


def add_constraints(network: Network, set_up: SetUp) -> list[str]:
    """It returns a few words for each family that has rows."""
    families: list[Callable[[Network, SetUp], Iterator[str]]] = [_least_capacities, _firm_capacity, _reserve, _equity]
    families += [_batteries, _both_directions]
    if set_up.is_earth:
        families += [_heat_and_power, _hydrogen_network]
    else:
        families += [_solar_land, _heat_stores, _pipe_retrofit, _geothermal_reservoirs, _imports]
    return [words for family in families for words in family(network, set_up)]


def active(network: Network, kind: str) -> pd.DataFrame:
    """With names and carriers that are text even where there are none."""
    static = network.components[kind].static
    return static.set_axis(static.index.astype(str)).astype({"carrier": str})[static.active.to_numpy(bool)]


def _extendable(network: Network, kind: str) -> pd.DataFrame:
    static = active(network, kind)
    return static[static[f"{CAPACITIES[kind]}_extendable"].astype(bool)]


def _terms(network: Network, variable: str, assets: pd.Index, factors: Any = 1.0, rows: pd.Index | None = None) -> Any:
    """Each asset's variable times its factor. With `rows` they take those names, to be added to other assets'."""
    factors = factors if np.isscalar(factors) else pd.Series(np.asarray(factors, float), assets.rename("name"))
    terms = network.model[variable].sel(name=assets.to_numpy()) * factors
    return terms if rows is None else terms.assign_coords(name=rows.to_numpy())


def _series(network: Network, table: pd.DataFrame | pd.Series) -> Any:
    """With a row for each snapshot, on the equations' own coordinates."""
    import xarray

    snapshots = network.model["Generator-p"].labels.isel(name=0, drop=True).coords
    if isinstance(table, pd.Series):
        return xarray.DataArray(table.to_numpy(float), snapshots, "snapshot")
    values = xarray.DataArray(table.to_numpy(float), snapshots, ("snapshot", "name"))
    return values.assign_coords(name=table.columns.to_numpy())


def _by_group(terms: Any, groups: pd.Series) -> Any:
    return terms.groupby(groups.rename("group").rename_axis("name").to_xarray()).sum()


def _limit(network: Network, name: str, sums: Any, sense: str, limits: pd.Series) -> None:
    """A row for each group that has a limit."""
    limits = limits.rename_axis("group")
    network.model.add_constraints(sums.sel(group=limits.index.to_numpy()), sense, limits, name=name)


def _pairs(assets: pd.Index, old: str, new: str, partners: pd.Index) -> tuple[pd.Index, pd.Index]:
    """The assets whose names match the pattern `old`, each with the partner that has `new` in its place."""
    names = {name: re.sub(old, new, name) for name in assets if re.search(old, name)}
    names = {name: partner for name, partner in names.items() if partner in partners}
    return pd.Index(list(names), dtype=assets.dtype), pd.Index(list(names.values()), dtype=assets.dtype)


def _charger_ratio(network: Network, stores: str, name: str) -> bool:
    """charger = efficiency * discharger, since one machine does both."""
    links = _extendable(network, "Link")
    chargers, dischargers = _pairs(links.index, f"({stores}) charger", r"\1 discharger", links.index)
    if len(chargers):
        delivered = _terms(network, "Link-p_nom", dischargers, links.efficiency[dischargers], chargers)
        network.model.add_constraints(_terms(network, "Link-p_nom", chargers) - delivered == 0, name=name)
    return bool(len(chargers))


def _batteries(network: Network, set_up: SetUp) -> Iterator[str]:
    if _charger_ratio(network, "battery", "Link-charger_ratio"):
        yield "the ratio of each battery's charger to its discharger"


def _heat_stores(network: Network, set_up: SetUp) -> Iterator[str]:
    """store = energy to power ratio * charger"""
    links, stores = _extendable(network, "Link"), _extendable(network, "Store")
    if not set_up.get("sector.tes") or set_up.release < (2025, 4):
        return
    chargers, charged = _pairs(links.index, f"({_HEAT_STORES}) charger", r"\1", stores.index)
    if len(chargers):
        filled = _terms(network, "Link-p_nom", chargers, links.loc[chargers, "energy to power ratio"], charged)
        row = _terms(network, "Store-e_nom", charged) - filled == 0
        network.model.add_constraints(row, name="TES_energy_to_power_ratio")
        yield "the ratio of each heat store to its charger"
    if _charger_ratio(network, f"{_HEAT_STORES}|aquifer thermal energy storage", "TES_charger_ratio"):
        yield "the ratio of each heat store's charger to its discharger"


def _both_directions(network: Network, set_up: SetUp) -> Iterator[str]:
    """A lossy connection is two links, of which only one has a cost."""
    links = _extendable(network, "Link")
    backwards, forwards = _pairs(links.index, "-reversed", "", links.index)
    if len(backwards):
        row = _terms(network, "Link-p_nom", backwards) - _terms(network, "Link-p_nom", forwards, rows=backwards) == 0
        network.model.add_constraints(row, name="Link-bidirectional_sync")
        yield "one capacity for both directions of a lossy link"


def _pipe_retrofit(network: Network, set_up: SetUp) -> Iterator[str]:
    """gas pipe + hydrogen pipe / its capacity per unit of gas = the gas pipe of today"""
    links = _extendable(network, "Link")
    links = links[~links.index.str.contains("-reversed")]
    gas, hydrogen = (links.index[links.carrier == carrier] for carrier in ("gas pipeline", "H2 pipeline retrofitted"))
    if gas.empty or hydrogen.empty:
        return
    # In a later planning horizon the two have other years at the ends of their names.
    by_route = dict(zip(gas.str.replace(r"-\d{4}$", "", regex=True), gas, strict=True))
    routes = hydrogen.str.replace(r"-\d{4}$", "", regex=True).str.replace("H2 pipeline retrofitted", "gas pipeline")
    gas = pd.Index([by_route[route] for route in routes], name="name")
    converted = _terms(network, "Link-p_nom", hydrogen, 1 / set_up.get("sector.H2_retrofit_capacity_per_CH4"), gas)
    row = _terms(network, "Link-p_nom", gas) + converted == links.p_nom[gas]
    network.model.add_constraints(row, name="Link-pipe_retrofit")
    yield "gas pipelines that are given up for their retrofit to hydrogen"


def _solar_land(network: Network, set_up: SetUp) -> Iterator[str]:
    """At each bus: fixed panels + land factor * tracking panels <= the fixed ones' potential, less what tracks now."""
    both = {"solar", "solar-hsat"}
    lists = "electricity.renewable_carriers", "electricity.extendable_carriers.Generator"
    if not all(both <= set(set_up.get(key, ())) for key in lists):
        return
    factor = set_up.get("renewable.solar.capacity_per_sqkm") / set_up.get("renewable.solar-hsat.capacity_per_sqkm")
    panels, generators = _extendable(network, "Generator"), active(network, "Generator")
    panels, tracking = panels[panels.carrier.isin(both)], generators[generators.carrier == "solar-hsat"]
    standing = tracking.p_nom * (~tracking.p_nom_extendable | (set_up.release >= (2025,)))
    potential = panels[panels.carrier == "solar"].groupby("bus").p_nom_max.sum()
    room = (potential - factor * standing.groupby(tracking.bus).sum()).clip(lower=0)
    if len(room := room[np.isfinite(room)]):
        used = _terms(network, "Generator-p_nom", panels.index, np.where(panels.carrier == "solar", 1.0, factor))
        _limit(network, "solar_potential", _by_group(used, panels.bus), "<=", room)
        yield "the land that fixed and tracking solar panels share"


def _geothermal_reservoirs(network: Network, set_up: SetUp) -> Iterator[str]:
    """A reservoir charges no faster than its well delivers."""
    wells, reservoirs = (_extendable(network, kind) for kind in ("Link", "StorageUnit"))
    wells, reservoirs = (assets[assets.carrier == "geothermal heat"] for assets in (wells, reservoirs))
    if set_up.get("sector.enhanced_geothermal.enable") and len(reservoirs):
        feeding = pd.Index(wells.index.to_series().groupby(wells.bus1).first()[reservoirs.bus])
        delivered = _terms(network, "Link-p_nom", feeding, rows=reservoirs.index)
        row = _terms(network, "StorageUnit-p_nom", reservoirs.index) - delivered <= 0
        network.model.add_constraints(row, name="upper_bound_charging_capacity_of_geothermal_reservoir")
        yield "geothermal reservoirs no larger than their wells"


def _imports(network: Network, set_up: SetUp) -> Iterator[str]:
    """The config has TWh of fuel a year."""
    if not set_up.get("sector.imports.enable") or np.isinf(limit := float(set_up.get("sector.imports.limit", np.inf))):
        return
    hours, flows = network.snapshot_weightings.generators, []
    for kind in ("Generator", "Link"):
        assets = active(network, kind)
        if len(assets := assets[assets.carrier.str.contains("import")]):
            delivered = _terms(network, f"{kind}-p", assets.index, assets.efficiency if kind == "Link" else 1.0)
            flows.append((delivered * _series(network, hours)).sum())
    if flows:
        sense = set_up.get("sector.imports.limit_sense", "<=")
        network.model.add_constraints(sum(flows), sense, limit * 1e6 * hours.sum() / 8760, name="import_limit")
        yield f"imports of green fuels {sense} {limit:g} TWh a year"


def _hydrogen_network(network: Network, set_up: SetUp) -> Iterator[str]:
    """The config has GW km."""
    pipes, limit = _extendable(network, "Link"), set_up.get("sector.hydrogen.network_limit")
    if set_up.get("sector.hydrogen.network") and limit and len(pipes := pipes[pipes.carrier == "H2 pipeline"]):
        volume = _terms(network, "Link-p_nom", pipes.index, pipes.length).sum()
        network.model.add_constraints(volume <= 1e3 * limit, name="h2_network_cap")
        yield f"at most {limit:g} GW km of hydrogen pipelines"


def _heat_and_power(network: Network, set_up: SetUp) -> Iterator[str]:
    """A plant of two links: their sizes keep a ratio, they share one boiler, and c_b * heat <= electricity."""
    links, add = active(network, "Link"), network.model.add_constraints
    power, heat = _pairs(links.index, "(urban central.*CHP.*)electric", r"\1heat", links.index)
    if not set_up.get("sector.chp") or power.empty:
        return
    fuel = _terms(network, "Link-p", power) + _terms(network, "Link-p", heat, rows=power)
    is_extendable = links.p_nom_extendable[power].to_numpy(bool)
    if len(new := power[is_extendable]):
        size = _terms(network, "Link-p_nom", new, (links.p_nom_ratio * links.efficiency)[new])
        size_of_heat = _terms(network, "Link-p_nom", heat[is_extendable], links.efficiency[heat[is_extendable]], new)
        add(size - size_of_heat == 0, name="chplink-fix_p_nom_ratio")
        row = fuel.sel(name=new.to_numpy()) - _terms(network, "Link-p_nom", new) <= 0
        add(row, name="chplink-top_iso_fuel_line_ext")
    if len(old := power[~is_extendable]):
        add(fuel.sel(name=old.to_numpy()) <= links.p_nom[old].rename_axis("name"), name="chplink-top_iso_fuel_line_fix")
    least = _terms(network, "Link-p", heat, links.efficiency[heat].to_numpy() * links.c_b[power].to_numpy(), power)
    add(least - _terms(network, "Link-p", power, links.efficiency[power]) <= 0, name="chplink-backpressure")
    yield "the operating region of each plant for heat and power"


def _least_capacities(network: Network, set_up: SetUp) -> Iterator[str]:
    generators = _extendable(network, "Generator")
    if "BAU" in set_up.switches and len(generators):
        least = pd.Series(set_up.config["electricity"]["BAU_mincapacities"], dtype=float)
        built = _by_group(_terms(network, "Generator-p_nom", generators.index), generators.carrier)
        _limit(network, "bau_mincaps", built, ">=", least[least.index.isin(generators.carrier)])
        yield "BAU, the least capacity of each carrier"


def _firm_capacity(network: Network, set_up: SetUp) -> Iterator[str]:
    """Conventional capacity >= (1 + margin) * peak demand, anywhere in the network."""
    if "SAFE" not in set_up.switches or _extendable(network, "Generator").empty:
        return
    settings, plants = set_up.config["electricity"], active(network, "Generator")
    plants, margin = plants[plants.carrier.isin(settings["conventional_carriers"])], settings["SAFE_reservemargin"]
    peak = network.components["Load"].dynamic["p_set"].sum(axis=1).max()
    lacking = (1 + margin) * peak - plants.p_nom[~plants.p_nom_extendable].sum()
    if plants.p_nom_extendable.any():
        built = _terms(network, "Generator-p_nom", plants.index[plants.p_nom_extendable]).sum()
        network.model.add_constraints(built >= lacking, name="safe_mintotalcap")
    elif lacking > 0:
        raise ValueError(f"SAFE lacks {lacking:,.0f} MW, and no conventional plant is extendable")
    yield f"SAFE, conventional capacity {100 * margin:g}% above the peak demand"


def _equity(network: Network, set_up: SetUp) -> Iterator[str]:
    """At each bus or in each country, over the year: generation + inflow - spillage >= share * demand."""
    for switch in (switch for switch in set_up.switches if re.fullmatch(r"EQ[\d.]+c?", switch)):
        share, buses, hours = float(switch.strip("EQc")), network.components["Bus"].static, network.snapshot_weightings
        region = buses.country if switch.endswith("c") else buses.index.to_series()
        generators, reservoirs, loads = (active(network, kind) for kind in ("Generator", "StorageUnit", "Load"))
        demand = hours.generators @ network.components["Load"].dynamic["p_set"]
        inflow = (hours.stores @ network.components["StorageUnit"].dynamic["inflow"]).reindex(reservoirs.index)
        least = share * demand.groupby(loads.bus.map(region)).sum()
        least -= inflow.groupby(reservoirs.bus.map(region)).sum().reindex(least.index, fill_value=0.0)
        output = _terms(network, "Generator-p", generators.index, generators.sign) * _series(network, hours.generators)
        supply = _by_group(output.sum("snapshot"), generators.bus.map(region))
        if len(fed := inflow.index[inflow > 0]):
            spilled = _terms(network, "StorageUnit-spill", fed) * _series(network, hours.stores)
            spilled = _by_group(spilled.sum("snapshot"), reservoirs.bus[fed].map(region))
            supply = supply - spilled.reindex(group=supply.indexes["group"]).fillna(0)
        name = f"equity_min_{switch}" if "equity_min" in network.model.constraints else "equity_min"
        _limit(network, name, supply, ">=", least[least.index.isin(supply.indexes["group"])])
        where = "in each country" if switch.endswith("c") else "at each bus"
        yield f"{switch}, {100 * share:g}% of demand generated {where}"


def _reserve(network: Network, set_up: SetUp) -> Iterator[str]:
    """In each snapshot, with output + reserve <= available capacity for each generator:

    sum of reserves >= epsilon_load * demand + epsilon_vres * available variable capacity + contingency
    """
    if not set_up.get("electricity.operational_reserve.activate"):
        return
    settings, model = set_up.get("electricity.operational_reserve"), network.model
    generators = active(network, "Generator")
    is_variable = generators.index.isin(network.components["Generator"].dynamic["p_max_pu"].columns)
    if not set_up.is_earth and set_up.release >= (2026, 8):
        carriers = ["ror" if name == "hydro" else name for name in set_up.get("electricity.renewable_carriers")]
        generators = generators[generators.carrier != "load"]
        is_variable = generators.carrier.isin(carriers).to_numpy()
    available = network.get_switchable_as_dense("Generator", "p_max_pu")[generators.index]
    standing = (available * generators.p_nom.where(~generators.p_nom_extendable, 0.0)).fillna(0.0)
    reserve = model.add_variables(lower=_series(network, available * 0.0), name="Generator-r")
    used, held = _terms(network, "Generator-p", generators.index) + reserve, reserve.sum("name")
    if len(new := generators.index[generators.p_nom_extendable]):
        built = _terms(network, "Generator-p_nom", new) * _series(network, available[new])
        used = used - built.reindex(name=generators.index.to_numpy()).fillna(0)
        if len(varying := new.intersection(generators.index[is_variable])):
            held = held - settings["epsilon_vres"] * built.sel(name=varying.to_numpy()).sum("name")
    needed = settings["epsilon_load"] * network.get_switchable_as_dense("Load", "p_set").sum(axis=1)
    needed += settings["epsilon_vres"] * standing.loc[:, is_variable].sum(axis=1) + settings["contingency"]
    model.add_constraints(held >= _series(network, needed), name="reserve_margin")
    name = "gen_updated_capacity_constraint" if set_up.is_earth else "Generator-p-reserve-upper"
    model.add_constraints(used <= _series(network, standing), name=name)
    yield "an operational reserve in each snapshot"

"""What a workflow changes in a network's tables before it builds the equations.

A network that the workflow has solved has all this already, so each step leaves alone what is there.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.set_up import SetUp

_PREPARED = "hedgeplan_prepared"
"""A key of `meta`. A plan that is written as a network has no objective to show that."""
_PRICE_OF_TRUE = 1e5
_KW_PER_MW, _T_PER_MT, _HOURS_PER_YEAR = 1e3, 1e6, 8760
_ON_LAND = ("solar", "solar rooftop", "solar-hsat", "onwind", "offwind-ac", "offwind-dc", "offwind-float")


def prepare(network: Network, set_up: SetUp) -> list[str]:
    """In the workflows' order. It returns a few words for each change."""
    steps = (_clipping, _new_lines, _shedding, _sinks, _curtailment, _first_hours, _land_use, _growth, _sequestration)
    changes = [change for step in steps for change in step(network, set_up)]
    network.meta = network.meta | {_PREPARED: True}
    return changes


def _static(network: Network, kind: str) -> pd.DataFrame:
    return network.components[kind].static


def _clipping(network: Network, set_up: SetUp) -> Iterator[str]:
    """Earlier releases compare with the sign, and so clip every negative value too."""
    if (least := set_up.option("clip_p_max_pu")) is None:
        return
    has_links = not set_up.is_earth and set_up.release >= (0, 10)
    by_size = not set_up.is_earth and set_up.release >= (2026,)
    series = [(kind, limit) for kind in ("Generator", "Link")[: 1 + has_links] for limit in ("p_max_pu", "p_min_pu")]
    for kind, attribute in (*series, ("StorageUnit", "inflow")):
        values = network.components[kind].dynamic[attribute]
        network.components[kind].dynamic[attribute] = values.mask((values.abs() if by_size else values) <= least, 0.0)
    yield f"availability of at most {least:g} taken as zero"


def _new_lines(network: Network, set_up: SetUp) -> Iterator[str]:
    lines = _static(network, "Line")
    if (
        set_up.get("augmented_line_connection.add_to_snakefile")
        and (is_new := lines.index.astype(str).str.contains("new")).any()
    ):
        lines.loc[is_new, "s_nom_min"] = least = float(set_up.get("augmented_line_connection.min_expansion"))
        yield f"at least {least:g} MW on each new line"


def _shedding(network: Network, set_up: SetUp) -> Iterator[str]:
    prices = _shedding_prices(network, set_up)
    carrier, capacity = "load", pd.Series(np.inf, prices.index)
    if set_up.is_earth and set_up.release >= (0, 8):
        carrier, capacity = "load shedding", 1.2 * _peak_loads(network).reindex(prices.index, fill_value=0.0)
    yield from _balancing(network, "load shedding", carrier, prices, capacity, sign=1)


def _sinks(network: Network, set_up: SetUp) -> Iterator[str]:
    prices = _prices_by_carrier(network, set_up.option("load_sinks", {}))
    yield from _balancing(network, "load sink", "load", prices, pd.Series(np.inf, prices.index), sign=-1)


def _shedding_prices(network: Network, set_up: SetUp) -> pd.Series:
    """Per MWh, at each bus that may shed. Where the setting is per kWh, the workflows read `true` as 1."""
    setting, buses = set_up.option("load_shedding") or {}, _static(network, "Bus")
    if isinstance(setting, Mapping):
        return _prices_by_carrier(network, setting)
    if set_up.is_earth and (0, 5) <= set_up.release < (0, 7):
        price = _PRICE_OF_TRUE
    elif not set_up.is_earth and (set_up.release >= (2026,) or "data" in set_up.config):  # Both of December 2025.
        price = _PRICE_OF_TRUE if setting is True else float(setting)
    else:
        price = _KW_PER_MW * float(setting)
    is_only_ac = set_up.release < ((0, 5) if set_up.is_earth else (0, 9))
    return pd.Series(price, buses.index[buses.carrier == "AC"] if is_only_ac else buses.index)


def _prices_by_carrier(network: Network, setting: Mapping[str, Any]) -> pd.Series:
    if not setting.get("enable"):
        return pd.Series(dtype=float)
    prices = _static(network, "Bus").carrier.map(setting.get("carriers") or {}).astype(float)
    return prices.fillna(setting["default_cost"]) if setting.get("all_carriers") else prices.dropna()


def _peak_loads(network: Network) -> pd.Series:
    loads, series = _static(network, "Load"), network.components["Load"].dynamic["p_set"]
    if series.empty:
        return loads.p_set.groupby(loads.bus).sum()
    return series.T.groupby(loads.bus).sum().max(axis=1).clip(lower=0)


def _balancing(
    network: Network, what: str, carrier: str, prices: pd.Series, capacity: pd.Series, sign: int
) -> Iterator[str]:
    if prices.empty:
        return
    generators = _static(network, "Generator")
    is_there = generators.carrier.astype(str).str.casefold().isin(["load", "load shedding"]) & (
        generators.sign * sign > 0
    )
    buses = prices.index[~prices.index.isin(generators.bus[is_there])]
    if buses.empty:
        yield f"{what}, which the network has already"
        return
    _add_carrier(network, carrier, "Load shedding")
    attributes = {"marginal_cost": prices[buses].to_numpy(), "p_nom": capacity[buses].to_numpy(), "sign": sign}
    network.add("Generator", buses + f" {what}", bus=buses.to_numpy(), carrier=carrier, **attributes)
    costs = " to ".join(dict.fromkeys(f"{price:,.10g}" for price in (prices[buses].min(), prices[buses].max())))
    yield f"{what} at {costs} per MWh"


def _add_carrier(network: Network, name: str, nice_name: str) -> None:
    if name not in _static(network, "Carrier").index:
        network.add("Carrier", name, nice_name=nice_name)


def _curtailment(network: Network, set_up: SetUp) -> Iterator[str]:
    """All that is available is fed in, and a sink at each bus takes the surplus for a small fee."""
    if not set_up.option("curtailment_mode"):
        return
    generators, buses = network.components["Generator"], _static(network, "Bus")
    generators.dynamic["p_min_pu"] = generators.dynamic["p_max_pu"].copy()
    if not (generators.static.carrier == "curtailment").any():
        _add_carrier(network, "curtailment", "Curtailment")
        at, sink = buses.index[buses.carrier == "AC"], {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -0.1}
        network.add("Generator", at + " curtailment", bus=at.to_numpy(), carrier="curtailment", p_nom=1e6, **sink)
    yield "curtailment by a sink at each bus"


def _first_hours(network: Network, set_up: SetUp) -> Iterator[str]:
    if count := set_up.option("nhours"):
        network.set_snapshots(network.snapshots[:count])
        network.snapshot_weightings.loc[:, :] = _HOURS_PER_YEAR / count
        yield f"only the first {count} snapshots"


def _land_use(network: Network, set_up: SetUp) -> Iterator[str]:
    if set_up.get("foresight") == "myopic" and set_up.horizon:
        if not (network.is_solved or _PREPARED in network.meta):
            _take_land_in_use(network, set_up)
        yield "potentials less the capacity of earlier years"
    elif set_up.get("foresight") == "perfect" and network.has_periods:
        _share_land_between_periods(network)
        yield "potentials shared between the periods"


def _take_land_in_use(network: Network, set_up: SetUp) -> None:
    """Where more stands than the potential allows, PyPSA-Eur raises the potential and PyPSA-Earth cuts what stands."""
    generators = _static(network, "Generator")
    for carrier in _ON_LAND:
        standing = generators[(generators.carrier == carrier) & (set_up.is_earth | ~generators.p_nom_extendable)]
        sites = standing.index.astype(str).str.replace(f" {carrier}.*", "", regex=True)
        taken = standing.p_nom.groupby(sites + f" {carrier}-{set_up.horizon}").sum()
        generators["p_nom_max"] -= taken.reindex(generators.index, fill_value=0.0)
    generators["p_nom_max"] = generators.p_nom_max.clip(lower=0)
    is_over = generators.p_nom_min > generators.p_nom_max
    if set_up.is_earth:
        generators.loc[is_over, "p_nom"] = generators.loc[is_over, "p_nom_min"] = generators.p_nom_max[is_over]
    else:
        generators.loc[is_over, "p_nom_max"] = generators.p_nom_min[is_over]


def _share_land_between_periods(network: Network) -> None:
    """By PyPSA's limits on all of a carrier that is active at a bus in a period."""
    generators, buses = _static(network, "Generator"), _static(network, "Bus")
    potentials = generators[generators.p_nom_extendable].groupby(["carrier", "build_year", "bus"]).p_nom_max.min()
    potentials = potentials[np.isfinite(potentials)]
    generators.loc[generators.p_nom_extendable & generators.carrier.isin(potentials.index.unique(0)), "p_nom_min"] = 0.0
    for (carrier, year), at_buses in potentials.groupby(["carrier", "build_year"]):
        if year in network.periods:
            buses[f"nom_max_{carrier}_{year}"] = at_buses.droplevel([0, 1])


def _growth(network: Network, set_up: SetUp) -> Iterator[str]:
    """The config has GW a year."""
    limits = set_up.get("sector.limit_max_growth", {})
    if not (network.has_periods and limits.get("enable")):
        return
    carriers, years = _static(network, "Carrier"), network.investment_period_weightings.years.max()
    for attribute, factor in (("max_growth", 1e3 * years * limits["factor"]), ("max_relative_growth", 1.0)):
        values = pd.Series(limits[attribute], dtype=float).reindex(carriers.index)
        carriers[attribute] = (factor * values).fillna(carriers[attribute])
    yield "limits on the growth of each carrier"


def _sequestration(network: Network, set_up: SetUp) -> Iterator[str]:
    """PyPSA's `operational_limit` counts what stores give off, so what they take in is limited from below."""
    has_one_store = set_up.is_earth or set_up.release < (0, 9)
    carrier = "co2 stored" if has_one_store else "co2 sequestered"
    if not (_static(network, "Store").carrier == carrier).any():
        return
    if _static(network, "GlobalConstraint").index.astype(str).str.startswith("co2_sequestration_limit").any():
        yield "a limit on sequestered CO2, which the network has already"
        return
    potential, hours = set_up.get("sector.co2_sequestration_potential"), network.snapshot_weightings.generators
    for period in network.periods if network.has_periods else [None]:
        limit = _in_year(potential, period or set_up.horizon) if potential is not None else (200, 5)[set_up.is_earth]
        if not set_up.is_earth and set_up.release >= (2025, 4):
            limit *= (hours.loc[period] if period else hours).sum() / _HOURS_PER_YEAR
        network.add(
            "GlobalConstraint",
            f"co2_sequestration_limit-{period}" if period else "co2_sequestration_limit",
            type="operational_limit",
            carrier_attribute=carrier,
            sense=">=",
            constant=-_T_PER_MT * limit,
            investment_period=period or np.nan,
        )
        yield f"at most {limit:.4g} Mt of CO2 sequestered" + (f" in {period}" if period else "")


def _in_year(setting: Any, year: Any) -> float:
    """Between the years that a setting has, it is interpolated."""
    if not isinstance(setting, Mapping):
        return float(setting)
    years = sorted(setting)
    return float(np.interp(int(year), years, [setting[known] for known in years]))

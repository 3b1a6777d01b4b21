"""How each region of a solved network is supplied, from PyPSA's statistics. All is of the main carrier, in MW."""

from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.program import hours_of

SUPPLY, TRADE, UNSERVED, DEMAND, USE = "generation", "net_import", "unserved", "demand", "other_use"
"""Kinds of series. The first three add up to the last two."""
CURTAILED, RESIDUAL = "curtailment", "residual_demand"
STORED, STORAGE = "stored", "storage"
"""In MWh: what is in storage, and what it can hold."""
LOSSES = "losses"
LEVELS = ["region", "kind", "carrier"]

_AS_THEY_ARE: dict[str, Any] = {"groupby_time": False, "nice_names": False, "drop_zero": False, "round": 9}
_WEEK, _FEWEST_STEPS = 168, 7


def series_by_region(network: Network, buses: pd.DataFrame, shedding: pd.Index) -> pd.DataFrame:
    """A row per series, by `LEVELS`, and a column per snapshot. `buses` is the `bus_table`."""
    flows = network.statistics.energy_balance(groupby=["name", "bus", "carrier"], **_AS_THEY_ARE).fillna(0.0)
    keys = flows.index.to_frame(index=False)
    is_main = keys.bus.map(buses.main).eq(True).to_numpy()
    flows, keys = flows[is_main].mul(keys.bus.map(buses.energy)[is_main].to_numpy(), axis=0), keys[is_main]
    keys = keys.assign(region=keys.bus.map(buses.region), carrier=keys.carrier.mask(keys.carrier == "", keys.name))
    ends = keys.groupby(["component", "name"]).region
    is_line = (ends.transform("size") > 1) & ~keys.component.isin(["Load", "Generator"])
    is_load, is_shed = keys.component == "Load", (keys.component == "Generator") & keys.name.isin(shedding)
    is_plant, is_border = ~(is_line | is_load | is_shed), ends.transform("nunique") > 1

    def rows(kind: str, which: pd.Series, values: pd.DataFrame, carrier: str | None = "") -> pd.DataFrame:
        index = keys[which].assign(kind=kind, **({} if carrier is None else {"carrier": carrier}))
        return values[which.to_numpy()].set_axis(pd.MultiIndex.from_frame(index[LEVELS]))

    parts = [
        rows(DEMAND, is_load, -flows),
        rows(SUPPLY, is_plant, flows.clip(lower=0), None),
        rows(USE, is_plant, -flows.clip(upper=0), None),
        rows(USE, is_line & ~is_border, -flows, LOSSES),
        rows(TRADE, is_line & is_border, flows),
        rows(UNSERVED, is_shed, flows),
    ]
    # What follows the weather has an availability that changes.
    limits = network.components["Generator"].dynamic.p_max_pu
    is_weather = is_plant & (keys.component == "Generator") & keys.name.isin(limits.columns[limits.nunique() > 1])
    if is_weather.any():
        unused = network.statistics.curtailment("Generator", groupby=["name"], **_AS_THEY_ARE).fillna(0.0)
        unused = unused.set_axis(unused.index.get_level_values("name")).reindex(keys.name).fillna(0.0)
        unused = unused.mul(keys.bus.map(buses.energy).to_numpy(), axis=0).set_axis(flows.index)
        parts += [rows(CURTAILED, is_weather, unused), rows(RESIDUAL, is_weather, -flows - unused)]
    parts += [rows(RESIDUAL, is_load, -flows), *_storage(network, buses, flows.columns)]
    return pd.concat(parts).groupby(level=LEVELS, sort=False).sum()


def _storage(network: Network, buses: pd.DataFrame, snapshots: pd.Index) -> list[pd.DataFrame]:
    """Of all that stores energy and has a price or a given size, so not of a store that only counts fuel."""
    parts = []
    for kind, level, size in (("StorageUnit", "state_of_charge", "p_nom"), ("Store", "e", "e_nom")):
        component = network.components[kind]
        static = component.static
        energy = static.bus.map(buses.energy).astype(float)
        sizes = static[f"{size}_opt"] * static.get("max_hours", 1.0) * energy
        is_free = static[f"{size}_extendable"].astype(bool) & (static.capital_cost == 0) & static.overnight_cost.isna()
        kept = static[(sizes > 0) & np.isfinite(sizes) & ~is_free]
        levels = component.dynamic[level].reindex(columns=kept.index).fillna(0.0).T.mul(energy[kept.index], axis=0)
        for name, values in ((STORED, levels), (STORAGE, (0 * levels).add(sizes[kept.index], axis=0))):
            carriers = kept.carrier.mask(kept.carrier == "", kept.index.to_series())
            index = pd.MultiIndex.from_arrays([kept.bus.map(buses.region), [name] * len(kept), carriers], names=LEVELS)
            parts.append(values.set_axis(index).set_axis(snapshots, axis=1))
    return parts


def yearly_sums(network: Network, series: pd.DataFrame) -> pd.DataFrame:
    """In MWh, a row per region and a column per kind."""
    sums = (series @ hours_of(network)).groupby(level=["region", "kind"], sort=False).sum().unstack()
    return sums.reindex(columns=[DEMAND, SUPPLY, CURTAILED, USE, TRADE]).fillna(0.0).rename_axis(columns=None)


def worst_week(network: Network, series: pd.DataFrame, *, is_short: bool) -> pd.DataFrame:
    """The week with the most unserved energy, or else with the most demand beyond what the weather gives.

    A row per series and snapshot, with its `time`, its `hours` and its `value`. Long snapshots make it seven of them.
    """
    hours = network.snapshot_weightings.stores.to_numpy(float)
    times = network.snapshots.get_level_values(-1)
    if isinstance(times, pd.DatetimeIndex) and len(times) > 1:  # A weight may stand for other days too.
        gaps = np.diff(times.to_numpy()) / np.timedelta64(1, "h")
        hours = np.minimum(hours, np.pad(np.where(gaps > 0, gaps, np.inf), (0, 1), "edge"))
    stress = series[series.index.get_level_values("kind") == (UNSERVED if is_short else RESIDUAL)].sum().to_numpy()
    elapsed, total, starts = np.r_[0, np.cumsum(hours)], np.r_[0, np.cumsum(stress * hours)], np.arange(len(hours))
    ends = np.maximum(np.searchsorted(elapsed, elapsed[:-1] + _WEEK - 1e-6), starts + _FEWEST_STEPS)
    whole = ends <= len(hours)
    starts, ends = (starts[whole], ends[whole]) if whole.any() else (starts[:1], np.array([len(hours)]))
    means = (total[ends] - total[starts]) / (elapsed[ends] - elapsed[starts])
    # Many weeks hold the same short day. The middle one shows how it came about, and what followed.
    worst = np.flatnonzero(np.isclose(means, means.max(), rtol=1e-6, atol=0))
    worst = worst[worst - worst[0] == np.arange(len(worst))]
    steps = np.arange(starts[worst[len(worst) // 2]], ends[worst[len(worst) // 2]])
    shown = series[~series.index.get_level_values("kind").isin([CURTAILED, RESIDUAL])].iloc[:, steps]
    table = shown.set_axis(steps, axis=1).rename_axis(columns="step").stack().rename("value").reset_index()
    period = network.snapshots.get_level_values(0).astype(str)[table.step] if network.has_periods else ""
    time = times[table.step] if isinstance(times, pd.DatetimeIndex) else pd.NaT
    return table.assign(time=time, period=period, hours=hours[table.step])

"""A network on longer snapshots, for `pypsa.step`."""

import numpy as np
import pandas as pd

from hedgeplan.arrays import Ints
from hedgeplan.models.pypsa.library import Network

_AGGREGATES = {"e_min_pu": "max", "e_max_pu": "min", "e_set": "last", "state_of_charge_set": "last"}
"""Of a store's level, which is that at the end of a snapshot. All other series are averaged."""
_RAMPS = ("ramp_limit_up", "ramp_limit_down")
_IN_SNAPSHOTS = ("min_up_time", "min_down_time", "up_time_before", "down_time_before")


def lengthen_snapshots(network: Network, hours: float) -> None:
    """Weights add up and weigh each mean, so that every energy stays, also where snapshots differ in length."""
    groups, weights = _groups(network, hours), network.snapshot_weightings.copy()
    firsts = network.snapshots[np.unique(groups, return_index=True)[1]]
    merged = len(groups) / len(firsts)
    lengths = weights.generators.clip(lower=1e-12)
    series = {
        (component.name, attribute): _aggregated(table, _AGGREGATES.get(attribute), groups, lengths)
        for component in network.components.values()
        for attribute, table in component.dynamic.items()
        if not table.empty
    }
    network.set_snapshots(firsts)
    network.snapshot_weightings = weights.groupby(groups).sum().set_axis(network.snapshots)
    for (kind, attribute), table in series.items():
        factor = merged if attribute in _RAMPS else 1.0
        network.components[kind].dynamic[attribute] = factor * table.set_axis(network.snapshots)
    for static in (component.static for component in network.components.values()):
        for attribute in static.columns.intersection(_RAMPS):
            static[attribute] *= merged
        for attribute in static.columns.intersection(_IN_SNAPSHOTS):
            static[attribute] = np.ceil(static[attribute] / merged).astype(int)


def _groups(network: Network, hours: float) -> Ints:
    """By the clock where snapshots are rising dates, and otherwise by their weights. None spans two periods."""
    times, lengths = network.snapshots.get_level_values(-1), network.snapshot_weightings.stores.to_numpy(float)
    periods = network.snapshots.get_level_values(0) if network.has_periods else np.zeros(len(times))
    steps = np.zeros(len(times))
    for within in (periods == period for period in np.unique(periods)):
        if isinstance(times, pd.DatetimeIndex) and times[within].is_monotonic_increasing:
            elapsed = np.asarray((times[within] - times[within][0]) / pd.Timedelta(hours=1))
        else:
            elapsed = np.cumsum(lengths[within]) - lengths[within]
        steps[within] = np.floor(elapsed / hours + 1e-9)
    return np.r_[0, np.cumsum((np.diff(steps) != 0) | (np.diff(periods) != 0))]


def _aggregated(table: pd.DataFrame, rule: str | None, groups: Ints, lengths: pd.Series) -> pd.DataFrame:
    """A value that is not set stays so only if none of its group is set."""
    if rule:
        return table.groupby(groups).agg(rule)
    totals = table.mul(lengths, axis=0).groupby(groups).sum(min_count=1)
    return totals / table.notna().mul(lengths, axis=0).groupby(groups).sum()

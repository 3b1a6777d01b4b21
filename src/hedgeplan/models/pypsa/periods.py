"""Investment periods: what belongs to one, for a multiplier or for a stage."""

from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import CAPACITIES, Network, assets_with_curves
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.two_stage import BUILD_YEARS, LINKING_PERIODS, PERIODS, FirstStage

_DATED_BY = ("build_year", "investment_period")


def assets_of_period(
    network: Network, component: Any, attribute: str, assets: pd.Index, period: int, place: str
) -> pd.Index:
    """An attribute that can vary in time belongs to the period's snapshots, and any other to the assets built in it."""
    if not network.has_periods:
        raise InputError(f"{place} has no investment periods. Leave the column period empty.")
    if attribute in component.dynamic:
        if period not in network.periods:
            raise InputError(f"{place} has no period {period}. Use {', '.join(map(str, network.periods))}.")
        for asset in assets.intersection(assets_with_curves(component, attribute))[:1]:
            raise InputError(f"{place} gives '{asset}' one piecewise {attribute} for all periods. Leave it out.")
        return assets
    if not (column := next((name for name in _DATED_BY if name in component.static), None)):
        raise InputError(f"{place} has one {component.name} {attribute} for all periods. Leave the period empty.")
    if (dated := assets[component.static.loc[assets, column] == period]).empty:
        raise InputError(f"{place} has no such {component.name} with the {column} {period}. Mend the row.")
    return dated


def multiplied_in_period(
    network: Network, component: Any, attribute: str, assets: pd.Index, period: int, factor: float
) -> pd.DataFrame:
    """The attribute's series. An asset that had one value for all snapshots gets a series."""
    series = component.dynamic[attribute]
    series = series.reindex(columns=series.columns.union(assets, sort=False).rename(series.columns.name))
    factors = np.where(network.snapshots.get_level_values(0) == period, factor, 1.0)
    series[assets] = network.get_switchable_as_dense(component.name, attribute, inds=assets).mul(factors, axis=0)[
        assets
    ]
    return series


def period_settings(network: Network, first: FirstStage, block: Block) -> dict[str, Any]:
    if not network.has_periods:
        return {}
    built = {(kind, str(name)): int(y) for kind in CAPACITIES for name, y in _build_years(network, kind).items()}
    years = {}
    for name in first.names:
        family, _, index = name.removesuffix("]").partition("[")
        # The variables of a cost curve have a further index, and go with their asset.
        owners = ((family.partition(".")[0], asset) for asset in (index, index.rpartition(", ")[0]))
        if (owner := next((key for key in owners if key in built), None)) is not None:
            years[name] = built[owner]
    return {PERIODS: tuple(map(int, network.periods)), BUILD_YEARS: years, LINKING_PERIODS: _linking(network, block)}


def _build_years(network: Network, kind: str) -> pd.Series:
    return network.components[kind].static.build_year


def _linking(network: Network, block: Block) -> tuple[str, ...]:
    """The constraints of operation with variables of several periods: global ones by name, and others by family."""
    assert block.timeline
    entries, periods = block.recourse, network.snapshots.get_level_values(0).to_numpy()
    of_entries = pd.Series(periods[block.timeline.columns[1][entries.columns]]).groupby(entries.rows)
    spans = of_entries.max() > of_entries.min()
    rows = (block.rows[row] for row in spans.index[spans])
    return tuple(dict.fromkeys(row if row.startswith("GlobalConstraint") else row.partition("[")[0] for row in rows))

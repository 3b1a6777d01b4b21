"""A network's demand and shedding by region, in terms of its block."""

import numpy as np
import pandas as pd

from hedgeplan.arrays import Ints
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.program import Program, demand_of, hours_of
from hedgeplan.models.pypsa.regions import regions_of
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.shedding import energy_per_unit, shedding_generators
from hedgeplan.problem.demand import Demand, LostLoad, Shedding

USUAL_VALUE_OF_LOST_LOAD = 10_000.0
_TIMES_THE_DEAREST = 10.0
_SHORT_ABOVE = 1e-6
"""Of the peak demand."""


def demand_in(
    network: Network,
    program: Program,
    rows: Ints,
    columns: Ints,
    shedding: pd.Index,
    settings: NetworkSettings,
    place: str,
) -> Demand:
    """`rows` and `columns` are those of the program that the block has."""
    region, in_mw, hours = regions_of(network, settings.region, place), energy_per_unit(network), hours_of(network)
    loads, shedders = network.components["Load"].static, network.components["Generator"].static.loc[shedding]
    taken = (
        pd.DataFrame(demand_of(network).T).groupby(loads.bus[loads.active.astype(bool)].map(region).to_numpy()).sum()
    )
    shedders = shedders[shedders.bus.map(in_mw).astype(float) > 0]
    regions = pd.Index(sorted({*taken.index[taken.any(axis=1)], *shedders.bus.map(region)}))
    load = taken.reindex(regions, fill_value=0.0).to_numpy(float)

    def cells(buses: pd.Series, steps: Ints) -> Ints:
        return regions.get_indexer(buses.map(region)) * len(hours) + steps

    shed = program.columns.where("Generator.p", shedders.index)
    generators = shedders.loc[np.array(program.columns.indices, dtype=object)[program.columns.series[shed]]]
    # PyPSA-Eur sheds in kW, with a `sign` of 0.001.
    megawatts = generators.sign.to_numpy(float) * generators.bus.map(in_mw).to_numpy(float)
    shed_cells = cells(generators.bus, program.columns.snapshots[shed])

    series = program.rows.series[rows]
    is_balance = np.array([family.endswith("nodal_balance") for family in program.rows.families])[series]
    balances = np.flatnonzero(is_balance & (program.sides[rows].sum(axis=1) > 0))
    lost_load = None
    if len(shedding) and isinstance(settings.value_of_lost_load, int | float):
        raise InputError(
            f"pypsa.value_of_lost_load would be ignored: {place} sheds load at the marginal_cost of its generators "
            f"for that, such as '{shedding[0]}'. Remove this setting, and put the price there."
        )
    if shedding.empty and (price := _value_of_lost_load(network, settings)):
        buses = pd.Series(np.array(program.rows.indices, dtype=object)[series[balances]], balances)
        buses = buses[buses.map(in_mw).astype(float) > 0]
        at, (numbers, names) = buses.index.to_numpy(int), pd.factorize(buses)
        served = Shedding(at, cells(buses, program.rows.snapshots[rows[at]]), buses.map(in_mw).to_numpy(float))
        lost_load = LostLoad(served, tuple(names), numbers, price)
    years = float(network.investment_period_weightings.years.sum()) if network.has_periods else 1.0
    longest = float(network.snapshot_weightings.generators.max())
    return Demand(
        *(tuple(regions), load, hours, years, longest, _SHORT_ABOVE * float(load.sum(axis=0).max(initial=0)), balances),
        *(Shedding(np.searchsorted(columns, shed), shed_cells, megawatts), lost_load),
    )


def add_lost_load(network: Network, nominal: Network, settings: NetworkSettings, place: str) -> None:
    """Generators for what only a test may shed, under the names that its columns have."""
    price = _value_of_lost_load(nominal, settings)
    if not price or len(shedding_generators(nominal, settings.shedding_carriers, place)):
        return
    loads, in_mw = network.components["Load"].static, energy_per_unit(network)
    loads = loads[loads.active.astype(bool) & (loads.bus.map(in_mw).astype(float) > 0)]
    taken = (network.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads.sign).T.groupby(loads.bus).sum().T
    buses = taken.columns
    taken = taken.clip(lower=0).add_suffix(" lost load")
    if "load" not in network.components["Carrier"].names:
        network.add("Carrier", "load")
    limits = {"p_nom": taken.max(), "p_max_pu": (taken / taken.max()).fillna(0.0)}
    cost = price * in_mw[buses].to_numpy()
    network.add("Generator", taken.columns, bus=buses.to_numpy(), carrier="load", marginal_cost=cost, **limits)


def _value_of_lost_load(network: Network, settings: NetworkSettings) -> float | None:
    """In a small currency the usual value would be cheaper than running a plant."""
    if not isinstance(settings.value_of_lost_load, str):
        return settings.value_of_lost_load
    costs = (network.get_switchable_as_dense(kind, "marginal_cost") for kind in ("Generator", "Link", "StorageUnit"))
    dearest = max(float(cost.to_numpy(float).max(initial=0.0)) for cost in costs)
    return max(USUAL_VALUE_OF_LOST_LOAD, _TIMES_THE_DEAREST * dearest)

"""The results of a study of PyPSA networks by region: how the recommended plan runs, and the prices that pay for it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.planning_prices import COLUMNS as PRICE_COLUMNS
from hedgeplan.analysis.planning_prices import PlanningPrices
from hedgeplan.api.dispatch import solved_networks
from hedgeplan.arrays import Floats
from hedgeplan.errors import SolverError
from hedgeplan.methods.planned import Planned
from hedgeplan.models.pypsa import balances
from hedgeplan.models.pypsa.inventory import GENERATORS, bus_table
from hedgeplan.models.pypsa.library import using_pypsa
from hedgeplan.models.pypsa.plans import write_network
from hedgeplan.models.pypsa.shedding import shedding_generators
from hedgeplan.models.pypsa.source import Networks
from hedgeplan.problem.demand import HOURS_SHORT, UNSERVED_ENERGY, indexed
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.file_names import file_stems
from hedgeplan.uncertainty.scenarios import Scenarios

_ENERGIES = [balances.DEMAND, balances.SUPPLY, balances.CURTAILED, balances.USE, balances.TRADE]
REGION_UNITS = dict.fromkeys([*_ENERGIES, UNSERVED_ENERGY], "MWh") | {HOURS_SHORT: "h"}


def dispatch_years(
    problem: TwoStageProblem, networks: Networks, x: Floats, folder: Path, enforce_cap: bool
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """Writes each year's network. Returns a row per region and year, the worst week, and which year that is in.

    All other parameters are nominal. The worst year has the most unserved energy, or else the dearest operation.
    """
    (category,) = problem.uncertainty.categories
    names, weights = category.choices, np.array(category.weights, dtype=float)
    scenarios = Scenarios((category.name,), np.arange(len(names), dtype=float)[:, None], names, weights / weights.sum())
    files, tables, weeks = dict(zip(names, file_stems(names), strict=True)), [], {}
    for found, network in solved_networks(problem, networks, x, scenarios, enforce_cap=enforce_cap):
        name, short = str(found.label), found.by_region
        write_network(folder / f"{files[name]}.nc", network)
        is_short = bool(short.filter(regex=f"^{HOURS_SHORT}").any())
        with using_pypsa(name):
            shedding = shedding_generators(network, networks.settings.shedding_carriers, name)
            generators = network.components["Generator"].static.index
            shedding = shedding.union(generators[generators.str.endswith(" lost load")])
            series = balances.series_by_region(network, bus_table(network, networks.settings, name), shedding)
            table, week = balances.yearly_sums(network, series), balances.worst_week(network, series, is_short=is_short)
        weeks[is_short * short.filter(regex=f"^{UNSERVED_ENERGY}").sum(), found.cost, name] = week
        table = table.reindex(table.index.union(problem.regions), fill_value=0.0).rename_axis("region")
        for column in (HOURS_SHORT, UNSERVED_ENERGY):
            table[column] = [short.get(indexed(column, region), 0.0) for region in table.index]
        tables.append(table.reset_index().assign(network=name, probability=found.scenario.probabilities[0]))
    columns = ["region", "network", "probability", *_ENERGIES, HOURS_SHORT, UNSERVED_ENERGY]
    if not tables:
        return pd.DataFrame(columns=columns), pd.DataFrame(), {}
    unserved, _, name = worst = max(weeks)
    return pd.concat(tables, ignore_index=True)[columns], weeks[worst], {"network": name, "is_short": bool(unserved)}


def price_table(
    planned: Planned | None, buses: pd.DataFrame, limits: Mapping[str, Mapping[str, str]], currency: str
) -> tuple[pd.DataFrame, str]:
    """A row for each carrier in each region and in all, and then one for each limit. Or else none, and the reason."""
    columns = ["name", "region", "unit", *PRICE_COLUMNS]
    buses = buses[buses.demand > 0]
    if planned is None or buses.empty:
        why = "No bus has any demand." if planned else "The plan was given to the study, so no solve has made it."
        return pd.DataFrame(columns=columns), why
    markets = buses.sort_values("main", ascending=False, kind="stable").groupby(["carrier", "region"], sort=False)
    numbers = {f"Bus.nodal_balance[{buses.bus[row]}]": number for row, number in markets.ngroup().items()}
    try:
        prices = PlanningPrices.of(planned, numbers, list(limits))
    except SolverError as error:
        log.warning("There are no prices of the planning solve. %s", error)
        return pd.DataFrame(columns=columns), "The solve for them did not succeed."
    tables = []
    for carrier, rows in markets.energy.first().reset_index().groupby("carrier", sort=False):
        table = prices.pooled(rows.index.tolist())
        table[["mean", "mean_outside_scarcity"]] /= rows.energy.iloc[0]
        tables.append(table.assign(name=carrier, region=[*rows.region, ""], unit=f"{currency} per MWh"))
    priced = [
        (limit["label"], "", f"{currency} per {limit['per']}", prices.of_limit(row)) for row, limit in limits.items()
    ]
    tables.append(pd.DataFrame(priced, columns=columns[:4]).astype({"mean": float}).dropna())
    return pd.concat(tables, ignore_index=True)[columns], ""


def region_table(
    buses: pd.DataFrame, assets: pd.DataFrame, power: str, plan: pd.Series, years: pd.DataFrame, prices: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, str]]:
    """With its units. Capacity is that of generators, and all else is a mean over the years that were planned on."""
    plants = assets[(assets.group == GENERATORS) & ~assets.is_free]
    in_mw, size = plants.installed * (1000 if power == "GW" else 1), plants.variable.map(plan).fillna(plants.existing)
    held = pd.DataFrame({"capacity": in_mw * size, "new_capacity": in_mw * (size - plants.existing).clip(lower=0)})
    region = plants.node.map(buses.set_index("bus").region)
    by_carrier = held.capacity.groupby([region, plants["item"]], sort=False).sum().unstack()
    capacities = held.groupby(region).sum().join(by_carrier.rename(columns="capacity[{}]".format))

    figures = years[list(REGION_UNITS)].astype(float).mul(years.probability, axis=0)
    weights = years.probability.groupby(years.region).sum()
    table = figures.groupby(years.region, sort=False).sum().div(weights, axis=0)
    table = table.reindex(table.index.union(buses.region[buses.main].unique())).rename_axis("region")
    table = capacities.reindex(table.index).fillna(0.0).join(table).assign(mean_price=np.nan)
    units = dict.fromkeys(capacities, "MW") | REGION_UNITS
    if len(prices):
        main = prices[prices.name == buses.carrier[buses.main].iloc[0]].set_index("region")
        table, units = table.assign(mean_price=main["mean"]), units | {"mean_price": main.unit.iloc[0]}
    order = sorted(table, key=lambda column: "[" in column)
    return table[order].reset_index(), units

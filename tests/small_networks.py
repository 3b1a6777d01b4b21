"""Networks whose answers can be worked out by hand."""

import numpy as np
import pytest

import hedgeplan

pypsa = pytest.importorskip("pypsa")
pypsa.options.general.allow_network_requests = False

GAS = "Generator.p_nom[gas]"


def network(name, loads, *, lost_load=None, hours=1.0):
    """`loads` are by country. Gas at the first costs 100 a MW and 1 a MWh, and lines to the others are ample."""
    n = pypsa.Network(name=name)
    n.set_snapshots(range(len(next(iter(loads.values())))))
    n.snapshot_weightings.loc[:, :] = hours
    n.add("Carrier", "gas", co2_emissions=1.0)
    first = f"{next(iter(loads))} bus"
    for country, load in loads.items():
        bus = f"{country} bus"
        n.add("Bus", bus, country=country)
        n.add("Load", country, bus=bus, p_set=np.array(load, dtype=float))
        if lost_load:
            n.add("Generator", f"{country} shed", bus=bus, carrier="load", p_nom=1000, marginal_cost=lost_load)
        if bus != first:
            n.add("Link", country, bus0=first, bus1=bus, p_nom=1000, p_min_pu=-1)
    n.add("Generator", "gas", bus=first, carrier="gas", p_nom_extendable=True, capital_cost=100, marginal_cost=1)
    return n


def with_wind(n, availability, limit):
    """Wind at 50 a MW, and a limit on CO2."""
    n.add("Generator", "wind", bus=n.buses.index[0], p_nom_extendable=True, capital_cost=50, p_max_pu=availability)
    n.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=limit)
    return n


def loaded(networks, **settings):
    config = hedgeplan.load_config(settings={key.replace("__", "."): value for key, value in settings.items()})
    return hedgeplan.load(networks, config=config)

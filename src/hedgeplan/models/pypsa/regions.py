"""The region of each bus."""

import pandas as pd

from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.pypsa.library import Network


def regions_of(network: Network, column: str | None, place: str) -> pd.Series:
    """By bus: its entry in `column`, which is by default `country`, or else its own name.

    A bus of PyPSA-Eur that has no entry, such as one of hydrogen, takes that of the bus that is its `location`.
    """
    buses = network.components["Bus"].static
    if column and column not in buses:
        advice = suggestion(column, [str(name) for name in buses.columns])
        raise InputError(f"pypsa.region: the buses of {place} have no column '{column}'. {advice}")
    entries = buses[column or "country"] if column or "country" in buses else pd.Series("", buses.index)
    named = entries.astype(object).fillna("").astype(str).str.strip()
    named = named.mask(named == "")
    if "location" in buses:
        named = named.fillna(buses.location.map(named))
    return named.fillna(buses.index.to_series().astype(str)).astype(str)

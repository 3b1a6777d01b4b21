"""Data that PyPSA would pass over, with at most a line in its log: a misspelt name, or a gap in a series."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np

from hedgeplan.errors import suggestion
from hedgeplan.models.pypsa.library import CAPACITIES, Network

_NEARLY_EQUAL = 0.91
"""One slip in `marginal_cost` is above it. Two attributes such as `p_nom_max` and `e_nom_max` are below."""


def folded(name: object) -> str:
    """Without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def ignored_data(network: Network) -> Iterator[str]:
    """A sentence for each. Attributes of the user's own, which PyPSA-Eur has many of, are no fault."""
    for kind in (*CAPACITIES, "Load", "Carrier", "GlobalConstraint"):
        component = network.components[kind]
        yield from _misspelt_attributes(component)
        yield from _faulty_series(component)
    carriers = network.components["Carrier"].static
    emitting = {folded(name): name for name in carriers.index[carriers.co2_emissions != 0]}
    for carrier in network.components["Generator"].static.carrier.unique():
        if carrier not in carriers.index and (meant := emitting.get(folded(carrier))):
            yield f"the generators of the carrier '{carrier}' would emit nothing, unlike '{meant}'. Spell both alike."


def _inputs(component: Any) -> Any:
    return component.defaults[component.defaults.status.str.startswith("Input")]


def _misspelt_attributes(component: Any) -> Iterator[str]:
    """An unknown name is taken for a slip if it is nearly that of an attribute which no asset was given."""
    static, series = component.static, [name for name, table in component.dynamic.items() if not table.empty]
    unset = {
        folded(name): name
        for name, default in _inputs(component).default.items()
        if name in static and name not in series and (static[name].isna() | (static[name] == default)).all()
    }
    without_series = {folded(name): name for name in _inputs(component).query("varying").index if name not in series}
    for names, known in ((static.columns, unset), (series, without_series)):
        for name in (name for name in names if name not in component.defaults.index and not str(name)[-1].isdigit()):
            for meant in get_close_matches(folded(name), known, n=1, cutoff=_NEARLY_EQUAL):
                yield f"PyPSA reads no {component.name} attribute '{name}'. Call it {known[meant]}, or remove it."
    for name in _inputs(component).query("not varying").index.intersection(series):
        yield f"PyPSA reads no series of {component.list_name}' {name}. Give each asset one value, and remove it."


def _faulty_series(component: Any) -> Iterator[str]:
    assets = component.static.index
    for attribute, default in _inputs(component).query("varying").default.items():
        table = component.dynamic[attribute]
        for name in table.columns.difference(assets):
            advice = suggestion(str(name), map(str, assets))
            yield f"the series {component.list_name}-{attribute} has a column '{name}' that is no asset. {advice}"
        # Where the default is empty, a gap means no limit. A port that a link does not have needs no efficiency.
        if table.empty or np.isnan(default) or attribute[-1].isdigit() or component.name == "Load":
            continue
        for name in table.columns[table.isna().any()].intersection(assets[component.static.active.astype(bool)]):
            yield f"{component.name} '{name}' has no {attribute} at {table[name].isna().idxmax()}. Fill it in."

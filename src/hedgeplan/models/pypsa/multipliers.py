"""`uncertainty.csv`: parameters that multiply attributes of the networks' components."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

import pandas as pd

from hedgeplan.models.pypsa.library import Network, assets_with_curves
from hedgeplan.models.pypsa.periods import assets_of_period, multiplied_in_period
from hedgeplan.models.pypsa.years import NETWORK
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, Row, read_table
from hedgeplan.uncertainty.parameters import Parameter

_COLUMNS = [
    Column("parameter"),
    Column("component"),
    Column("attribute"),
    Column("carrier", default=""),
    Column("name", default=""),
    Column("period", "number", default=0, at_least=1, is_whole=True),
    Column("low", "number", at_least=0, at_most=1),
    Column("high", "number", at_least=1),
    Column("group", default=""),
    Column("adverse", default="", choices=("low", "high")),
]
_RESERVED = (NETWORK, "scenario", "probability", "weight")
_FIRST_STAGE = ("capital_cost", "overnight_cost", "fom_cost", "discount_rate")
_ADVERSE: dict[str, Literal["low", "high"]] = {
    **dict.fromkeys([*_FIRST_STAGE, "marginal_cost", "load.p_set", "standing_loss", "co2_emissions"], "high"),
    **dict.fromkeys(["efficiency", "efficiency_store", "efficiency_dispatch", "inflow", "max_hours"], "low"),
    **dict.fromkeys(["p_max_pu", "s_max_pu", "e_max_pu", "p_nom", "s_nom", "e_nom", "e_sum_max"], "low"),
}
"""The end that usually does harm, unless the table says otherwise."""


@dataclass(frozen=True)
class Multiplier:
    """One row of the table."""

    parameter: str
    component: str
    attribute: str
    carrier: str
    name: str
    period: int
    """Or 0 for all."""
    place: str


@dataclass(frozen=True)
class Multipliers:
    parameters: tuple[Parameter, ...] = ()
    rows: tuple[Multiplier, ...] = ()


@dataclass(frozen=True, eq=False)
class Target:
    """What a row multiplies in one network."""

    parameter: str
    component: str
    attribute: str
    assets: pd.Index
    period: int = 0
    """If only the snapshots of one period are multiplied."""


def read_multipliers(files: Sequence[Path]) -> Multipliers:
    """A parameter may have several rows."""
    faults, rows = Faults(), []
    parameters: dict[str, Parameter] = {}
    key = ["parameter", "component", "attribute", "carrier", "name", "period"]
    read = [row for file in files for row in read_table(file, _COLUMNS, key, faults) or []]
    faults.raise_any()
    for row in read:
        parameter = _parameter(row)
        first = parameters.setdefault(parameter.name.casefold(), parameter)
        if parameter.name.casefold() in _RESERVED:
            faults.add(
                row.place("parameter"), f"'{parameter.name}' is a column of every table of scenarios. Rename it."
            )
        if (parameter.low, parameter.high) != (first.low, first.high):
            faults.add(row.place("low"), f"{first.name} is from {first.low:g} to {first.high:g} above. Repeat that.")
        if parameter.stage != first.stage:
            faults.add(row.place("attribute"), f"{first.name} multiplies a capital cost and more. Use two parameters.")
        if row["adverse"] or parameter.group:
            declared = row["adverse"] or first.adverse
            parameters[parameter.name.casefold()] = replace(
                first, adverse=declared, group=parameter.group or first.group
            )
        place = row.origin.place(row.line)
        where = row["component"], row["attribute"], row["carrier"], row["name"], row["period"]
        rows.append(Multiplier(first.name, *where, place))
    faults.raise_any()
    periods = {p.name: min(row.period for row in rows if row.parameter == p.name) or None for p in parameters.values()}
    return Multipliers(tuple(replace(p, period=periods[p.name]) for p in parameters.values()), tuple(rows))


def _parameter(row: Row) -> Parameter:
    component, attribute = row["component"].casefold().removesuffix("s"), row["attribute"].casefold()
    adverse = row["adverse"] or _ADVERSE.get(f"{component}.{attribute}") or _ADVERSE.get(attribute)
    stage = 1 if attribute in _FIRST_STAGE else 2
    return Parameter(row["parameter"], row["low"], row["high"], stage=stage, group=row["group"], adverse=adverse)


def targets_in(network: Network, multipliers: Multipliers, place: str) -> list[Target]:
    faults, targets = Faults(), list[Target]()
    kinds = {name: c for c in network.components.values() for name in (c.name, c.list_name)}
    for row in sorted(multipliers.rows, key=lambda row: row.period):
        if not (kind := faults.known_name(row.component, list(kinds), "component", row.place)):
            continue
        component = kinds[kind]
        static = component.static
        outputs = component.defaults.index[component.defaults.status == "Output"]
        numbers = [name for name in static if pd.api.types.is_float_dtype(static[name]) and name not in outputs]
        if not (attribute := faults.known_name(row.attribute, numbers, f"{component.name} attribute", row.place)):
            continue
        carriers = static.carrier if "carrier" in static else static.index.to_series()
        assets = static.index[_matches(carriers, row.carrier) & _matches(static.index.to_series(), row.name)]
        if assets.empty:
            wanted = " and ".join(f"the {key} '{text}'" for key in ("carrier", "name") if (text := getattr(row, key)))
            known = ", ".join(map(str, list((carriers if row.carrier else static.index).unique())[:8]))
            absent = f"no {component.name} with {wanted}. It has: {known}." if known else f"no {component.name}."
            faults.add(row.place, f"{place} has {absent} Mend the row, or remove it.")
        period = row.period if attribute in component.dynamic else 0
        if row.period and not assets.empty:
            with faults.collecting():
                assets = assets_of_period(network, component, attribute, assets, row.period, f"{row.place}: {place}")
        if attribute in _FIRST_STAGE:
            for asset in assets.intersection(assets_with_curves(component, attribute))[:1]:
                curve = f"{component.name} '{asset}' of {place} has a piecewise {attribute}"
                faults.add(row.place, f"{curve}, which cannot be multiplied. Leave it out by the carrier or the name.")
        # An asset that two rows of one parameter match is multiplied once.
        for other in targets:
            is_alike = (other.parameter, other.component, other.attribute) == (row.parameter, component.name, attribute)
            if is_alike and other.period in (0, period):
                assets = assets.difference(other.assets)
        targets.append(Target(row.parameter, component.name, attribute, assets, period))
    faults.raise_any()
    return targets


def _matches(texts: pd.Series, pattern: str) -> pd.Series:
    """Letter case counts only if something matches as it is written."""
    exact = texts.map(lambda text: not pattern or text == pattern or fnmatchcase(str(text), pattern)).astype(bool)
    if exact.any():
        return exact
    return texts.map(lambda text: fnmatchcase(str(text).casefold(), pattern.casefold())).astype(bool)


@contextmanager
def multiplied(network: Network, targets: Sequence[Target], values: Mapping[str, float]) -> Iterator[None]:
    """The network is put back after, since a copy costs a third of a build."""
    saved = []
    for target in targets:
        if target.parameter not in values:
            continue
        component, attribute = network.components[target.component], target.attribute
        series = component.dynamic.get(attribute)
        curves = component.piecewise[attribute] if component.has_piecewise(attribute) else None
        saved.append((component, attribute, component.static[attribute].copy(), series, curves))
        if target.period:
            where = attribute, target.assets, target.period
            component.dynamic[attribute] = multiplied_in_period(network, component, *where, values[target.parameter])
            continue
        component.static.loc[target.assets, attribute] *= values[target.parameter]
        if series is not None:
            factors = series.columns.isin(target.assets) * (values[target.parameter] - 1) + 1
            component.dynamic[attribute] = series * factors
        if curves is not None:
            is_target = curves.columns.isin([(asset, attribute) for asset in target.assets])
            component.piecewise[attribute] = curves * (is_target * (values[target.parameter] - 1) + 1)
    try:
        yield
    finally:
        for component, attribute, static, series, curves in reversed(saved):
            component.static[attribute] = static
            if series is not None:
                component.dynamic[attribute] = series
            if curves is not None:
                component.piecewise[attribute] = curves

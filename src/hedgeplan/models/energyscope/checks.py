"""Faults that no single cell shows.

A check says which columns it reads, and is left out where one of those has a fault of its own. So all faults are
reported together, and none is the echo of another.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.multipliers import possible_parameters
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Tables
from hedgeplan.tables.totals import named_summaries, names_a_total
from hedgeplan.tables.typed import Row

Found: TypeAlias = Iterator[tuple[str, str]]
"""Columns, each with what is wrong there."""

MAX_COMBINATIONS = 1_000_000
_RANGES = [
    ("technologies", "min_capacity", "max_capacity"),
    ("technologies", "min_share", "max_share"),
    ("shares", "min", "max"),
    ("constraints", "min", "max"),
]
_PROFILE_TOLERANCE = 0.01
_HOURS_OF_A_YEAR = (360 * 24, 366 * 24)
_FLOWS = "flows.name flows.layer flows.flow"
_SUPPLY = f"{_FLOWS} layers.category end_uses.category resources.availability technologies.max_capacity excluded"


class _System:
    """A case, with what several rows would each work out again."""

    def __init__(self, case: Case, tables: Tables) -> None:
        self.case, self.tables = case, tables
        self.running = {unit for unit, _ in case.flows}
        self.stores = {name for name, _ in case.storage}
        self.resources = {name.casefold() for name in case.resources}
        self.shared = Counter(share.layer for share in case.shares.values())
        self.consumed = {layer.casefold() for (_, layer), flow in case.flows.items() if flow < 0}

    @cached_property
    def supplied(self) -> set[str]:
        case, supplied = self.case, set[str]()
        units = {name for name, resource in case.resources.items() if resource.availability > 0}
        units |= {name for name in case.technologies if case.capacity_range(name)[1] > 0}
        while True:
            starved = {unit for (unit, layer), flow in case.flows.items() if flow < 0 and layer not in supplied}
            working = units - starved
            reached = {layer for (unit, layer), flow in case.flows.items() if flow > 0 and unit in working}
            if reached == supplied:
                return supplied
            supplied = reached

    def layers_of(self, category: str) -> list[str]:
        return [name for name, layer in self.case.layers.items() if layer.category == category]

    def is_sound(self, need: str) -> bool:
        """`need` is table.column, or a setting."""
        table, _, column = need.partition(".")
        if not column:
            return getattr(self.case.settings, need) is not None
        return table in self.tables and all(row[column] is not None for row in self.tables[table])


_Check: TypeAlias = Callable[[_System, Row], Found]
_CHECKS: list[tuple[_Check, str, list[str], list[str], str]] = []


def _check(table: str, columns: str, needs: str = "", once_per: str = "") -> Callable[[_Check], _Check]:
    """Runs on each row of `table` whose `columns` are sound, provided that all of `needs` are."""

    def register(check: _Check) -> _Check:
        _CHECKS.append((check, table, columns.split(), needs.split(), once_per))
        return check

    return register


def check_size(place: object, counts: Mapping[str, int]) -> None:
    if math.prod(counts.values()) > MAX_COMBINATIONS:
        sizes = " times ".join(f"{count:,} {what}" for what, count in counts.items())
        raise InputError(f"{place}: {sizes} is above the limit of {MAX_COMBINATIONS:,}. Make the case smaller.")


def check_ranges(tables: Tables, faults: Faults) -> None:
    for table, low, high in _RANGES:
        for row in tables.get(table, []):
            if None not in (row[low], row[high]) and row[low] > row[high]:
                faults.add(row.place(low), f"{low} ({row[low]:g}) is above {high} ({row[high]:g}). Mend one.")
                row.cells[low] = row.cells[high] = None


def check_system(case: Case, tables: Tables, faults: Faults) -> None:
    system = _System(case, tables)
    _check_sectors(tables.get("demands", []), faults)
    for check, table, columns, needs, once_per in _CHECKS:
        if all(map(system.is_sound, needs)):
            rows = [row for row in tables.get(table, []) if all(row[column] is not None for column in columns)]
            for row in {row[once_per]: row for row in reversed(rows)}.values() if once_per else rows:
                for column, message in check(system, row):
                    faults.add(row.place(column), message)
    defining = ("technologies.technology", "resources.resource", "demands.end_use", "demands.sector")
    if all(map(system.is_sound, defining)):
        is_exact = all(map(system.is_sound, [*_FLOWS.split(), "technologies.layer"]))
        possible = list(possible_parameters(case, whatever_the_flows=not is_exact))
        folded = {name.casefold() for name in possible}
        for row in tables.get("uncertainty", []):
            if row["parameter"] and row["parameter"].casefold() not in folded:
                faults.known_name(row["parameter"], possible, "parameter", row.place("parameter"))


def warn_of_idle(case: Case, tables: Tables) -> None:
    used = {name for name, _ in (*case.flows, *case.storage)} | {layer.network for layer in case.layers.values()}
    used |= {name for limit in case.constraints.values() for name in limit.coefficients}
    used |= {name for name, technology in case.technologies.items() if not technology.is_decided}
    for table, column in (("resources", "resource"), ("technologies", "technology")):
        for row in tables[table]:
            if row[column] not in used:
                log.warning("%s: %s has no flows, so it is of no use.", row.place(column), row[column])


@_check("periods", "period")
@_check("layers", "layer")
@_check("end_uses", "end_use")
@_check("resources", "resource")
@_check("technologies", "technology")
def _name(_: _System, row: Row) -> Found:
    column, name = next(iter(row.cells.items()))
    if names_a_total(name):
        yield column, "this looks like a total of the other rows. Remove it, or give it another name."
    if name.startswith("#"):
        yield column, "a # starts a comment in other tables. Choose a name without it."


def _check_sectors(rows: list[Row], faults: Faults) -> None:
    by_end_use = defaultdict(list)
    for row in (row for row in rows if None not in (row["end_use"], row["sector"], row["demand"])):
        by_end_use[row["end_use"]].append(row)
    for lines in (lines for lines in by_end_use.values() if len(lines) > 1):
        sectors = [row["sector"] for row in lines]
        summaries = named_summaries(sectors, np.array([[row["demand"]] for row in lines]))
        for row in (row for k, row in enumerate(lines) if k in summaries or names_a_total(sectors[k])):
            faults.add(row.place("sector"), "this looks like a total of the other sectors. Remove it, or rename it.")


@_check("periods", "", "periods.period periods.duration")
def _year(system: _System, row: Row) -> Found:
    """Demands and costs are yearly, so in a shorter year all demand would come in fewer hours."""
    year = system.case.year
    if row is system.tables["periods"][0] and not _HOURS_OF_A_YEAR[0] <= year <= _HOURS_OF_A_YEAR[1]:
        yield (
            "duration",
            f"the periods sum to {year:g} hours. Give each the hours that it stands for in a year of 8760.",
        )


@_check("resources", "resource availability", _FLOWS)
def _fuel(system: _System, row: Row) -> Found:
    name = row["resource"]
    if row["availability"] > 0 and name not in system.running and name.casefold() in system.consumed:
        yield "resource", f"{name} has no flow into its layer, so nothing can buy it. Add one, or make it unavailable."


@_check("profiles", "end_use", "profiles.end_use profiles.period profiles.share", once_per="end_use")
def _profile(system: _System, row: Row) -> Found:
    name, case = row["end_use"], system.case
    if missing := [period for period in case.hours if (name, period) not in case.profiles]:
        yield "end_use", f"{name} has no value for period {', '.join(missing[:12])}. Add a line."
    elif abs((total := sum(case.profiles[name, period] for period in case.hours)) - 1) > _PROFILE_TOLERANCE:
        yield "share", f"the shares of {name} sum to {total:g}. Make that 1."


@_check("capacity_factors", "technology", "capacity_factors.technology capacity_factors.period", once_per="technology")
def _capacity_factors(system: _System, row: Row) -> Found:
    name, case = row["technology"], system.case
    if missing := [period for period in case.hours if (name, period) not in case.capacity_factors]:
        yield "technology", f"{name} has no value for period {', '.join(missing[:12])}. Add a line."


@_check("technologies", "technology min_capacity max_capacity unit_size", "excluded integer_from")
def _whole_units(system: _System, row: Row) -> Found:
    (least, most), unit = system.case.capacity_range(row["technology"]), row["unit_size"]
    in_whole_units = unit > 0 and unit >= system.case.settings.integer_from
    if in_whole_units and (over := least % unit) > 1e-6 * unit and least - over + unit > most + 1e-6 * unit:
        yield "unit_size", f"no whole number of units lies in {least:g} to {most:g}. Mend one."


@_check("technologies", "technology")
def _one_kind(system: _System, row: Row) -> Found:
    name = row["technology"]
    if name.casefold() in system.resources:
        yield "technology", f"{name} is also the name of a resource. Rename one."
    if name in system.stores and name in system.running:
        yield "technology", f"{name} is storage, so it can have no flows. Remove them."


@_check("technologies", "technology layer", f"layers.category {_FLOWS}")
def _main_output(system: _System, row: Row) -> Found:
    name, layer = row["technology"], row["layer"]
    if layer and not system.case.layers[layer].category:
        yield "layer", f"{layer} serves no end use. Leave this empty."
    elif layer and system.case.flows.get((name, layer), 0) <= 0:
        yield "layer", f"{name} has no flow into {layer}. Add it to the flows."


@_check("technologies", "layer min_share max_share")
def _share_of_a_layer(_: _System, row: Row) -> Found:
    if not row["layer"] and (row["min_share"] > 0 or row["max_share"] < 1):
        yield "layer", "a share is a share of a layer's output. Name the layer."


@_check("technologies", "layer role max_capacity", "layers.operation")
def _role(system: _System, row: Row) -> Found:
    layer, role = row["layer"], row["role"]
    if role == "solar" and (not layer or system.case.layers[layer].operation != "follows_demand"):
        yield "role", "the role solar needs a layer whose operation is follows_demand."
    if role in ("solar", "intermittent") and math.isinf(row["max_capacity"]):
        yield "max_capacity", f"the role {role} needs a finite potential. Give one."


@_check("flows", "")
@_check("storage", "")
@_check("layers", "")
@_check("constraints", "")
@_check("targets", "")
def _decided(system: _System, row: Row) -> Found:
    """The grid and efficiency measures have no capacity that anything could refer to."""
    for column in ("name", "technology", "grows_with", "network"):
        technology = system.case.technologies.get(row.cells.get(column, ""))
        if technology and not technology.is_decided:
            yield column, f"{row[column]} has the role {technology.role}, which is only a cost. Remove it here."


@_check("shares", "layer", "layers.category")
def _shared_layer(system: _System, row: Row) -> Found:
    if not system.case.layers[row["layer"]].category or system.shared[row["layer"]] > 1:
        yield "layer", "name a layer that has a category, and name it only once."


@_check("layers", "category", "layers.layer layers.category shares.share shares.layer", once_per="category")
def _rest_of_a_category(system: _System, row: Row) -> Found:
    category = row["category"]
    if category and sum(layer not in system.shared for layer in system.layers_of(category)) != 1:
        yield "category", f"all layers of {category} but one need a line in the shares; that one takes the rest."


@_check("layers", "layer category sheddable peak_factor network")
def _layer_with_demand(system: _System, row: Row) -> Found:
    if not row["category"] and (row["sheddable"] or row["peak_factor"] or row["network"]):
        yield "category", f"{row['layer']} has no demand to shed, to peak or to distribute."
    if row["sheddable"] and system.case.capacity_units.get(row["category"], "GW") != "GW":
        yield "sheddable", "shortage is counted in GWh, so only energy can be shed."


@_check("layers", "layer", "technologies.technology technologies.layer technologies.min_share technologies.max_share")
def _shares_of_technologies(system: _System, row: Row) -> Found:
    served = [system.case.technologies[name] for name in system.case.serving(row["layer"])]
    if served and (sum(t.min_share for t in served) > 1 + 1e-9 or sum(t.max_share for t in served) < 1 - 1e-9):
        yield "layer", f"the shares of the technologies of {row['layer']} cannot add up to 1. Widen them."


@_check("demands", "end_use demand", f"{_SUPPLY} shares.share shares.layer shares.min shares.max")
def _supply(system: _System, row: Row) -> Found:
    category = system.case.category_of[row["end_use"]]
    layers = system.layers_of(category)
    shares = {share.layer: share for share in system.case.shares.values() if share.layer in layers}
    lacking = [layer for layer in layers if layer not in system.supplied]
    servable = sum(shares[layer].max if layer in shares else 1 for layer in layers if layer not in lacking)
    needed = [layer for layer in lacking if servable < 1 - 1e-9 or (layer in shares and shares[layer].min > 0)]
    if row["demand"] > 0 and needed:
        what = category if lacking == layers else f"{needed[0]}, which must take a share of {category}"
        yield "demand", f"nothing can supply {what}. Allow a technology for it, and a resource to run it on."


@_check("storage", "charged_from", _FLOWS)
def _charged_from(system: _System, row: Row) -> Found:
    for name in row["charged_from"]:
        if name not in system.running:
            yield "charged_from", f"{name} produces nothing. Add it to the flows."


@_check("storage", "technology grows_with")
def _grows_with(system: _System, row: Row) -> Found:
    linked = (row["technology"], row["grows_with"]) if row["grows_with"] else ()
    if any(system.case.technologies[name].max_capacity == math.inf for name in linked):
        yield "grows_with", f"{' and '.join(linked)} are linked, so both need a finite max_capacity. Give them one."


@_check("targets", "technology layer", _FLOWS)
def _target(system: _System, row: Row) -> Found:
    if row["layer"] and (row["technology"], row["layer"]) not in system.case.flows:
        yield "layer", f"{row['technology']} has no flow on {row['layer']}. Mend either."


@_check("constraints", "constraint", "constraints.constraint constraints.min constraints.max", once_per="constraint")
def _side_constraint(system: _System, row: Row) -> Found:
    limits = system.case.constraints[row["constraint"]]
    if limits.min > limits.max or (math.isinf(limits.min) and math.isinf(limits.max)):
        yield "min", f"give {row['constraint']} a min, a max, or a min below its max."


@_check("resources", "price_varies_with")
@_check("technologies", "capacity_factor_varies_with")
def _leader(system: _System, row: Row) -> Found:
    is_price = "price_varies_with" in row.cells
    column = "price_varies_with" if is_price else "capacity_factor_varies_with"
    records = system.case.resources if is_price else system.case.technologies
    if row[column] and (leader := getattr(records[row[column]], column)):
        yield column, f"{row[column]} itself varies with {leader}. Name one that is free."

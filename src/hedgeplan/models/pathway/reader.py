"""From a folder of CSV tables to a checked pathway `Case`."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hedgeplan.models.pathway.case import Availability, Case, Series, Settings, Technology
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Names, Table, Tables, currency_of, place_of_setting, read_settings, typed_tables
from hedgeplan.tables.stored import stored_tables
from hedgeplan.tables.typed import Column, Row

MAX_YEARS = 300

_CURRENCY = "EUR"
_years = partial(Column, kind="number", is_whole=True, at_least=0, at_most=9999)
_SETTINGS = (
    _years("first_year"),
    _years("last_year"),
    _years("last_year_shown", default=None),
    Column("currency", default=_CURRENCY),
    Column("discount_rate", "number", at_least=0, at_most=1),
    Column("order_limit", "number", default=math.inf, positive=True, may_be_infinite=True),
    Column("shortage_penalty", "number", positive=True),
    Column("demand_sigma", "number", default=0.0, at_least=0, at_most=5),
    Column("demand_max", "number", default=2.0, at_least=1),
)
TABLES = {
    "settings": Table([Column("setting", choices=[c.name for c in _SETTINGS])], [Column("value", default="")]),
    "modes": Table([Column("mode")], [Column("share", "number", positive=True, at_most=1)]),
    "technologies": Table(
        [Column("technology")],
        [
            _years("build_time", unit="y"),
            _years("lifetime", unit="y", positive=True),
            Column("existing", "number", default=0.0, unit="GW", at_least=0),
            _years("retired_by", default=None),
            Column("emissions", "number", default=0.0, unit="t/MWh"),
        ],
    ),
    "availability": Table(
        [Column("technology", refers_to="technology"), Column("mode", refers_to="mode")],
        [
            Column("availability", "number", at_least=0, at_most=1),
            Column("sigma", "number", default=0.0, at_least=0, at_most=5),
        ],
    ),
    "costs": Table(
        [Column("technology", refers_to="technology"), _years("year")],
        [
            Column("investment", "number", unit="*/kW", at_least=0),
            Column("maintenance", "number", unit="*/kW/y", at_least=0),
            Column("generation", "number", unit="*/MWh", at_least=0),
        ],
    ),
    "demand": Table([_years("year")], [Column("demand", "number", unit="TWh/y", positive=True)]),
}


def read_case(folder: Path) -> Case:
    faults = Faults()
    stored = stored_tables(folder, TABLES, TABLES, faults)
    tables = typed_tables(stored, TABLES, TABLES, faults, currency_of(stored, TABLES, _CURRENCY))
    settings = _settings(tables, faults)
    _check_names(tables, faults)
    Names(tables, TABLES, faults).resolve_references()
    _check_modes(tables.get("modes", []), faults)
    _check_technologies(tables, settings["first_year"], faults)
    _check_can_grow(tables.get("technologies", []), settings["order_limit"] or math.inf, faults)
    faults.raise_any()

    def technology(row: Row) -> Technology:
        costs = [line for line in tables["costs"] if line["technology"] == row["technology"]]
        retired = {} if row["retired_by"] is None else {row["retired_by"]: 0.0}
        existing = Series({settings["first_year"]: row["existing"]} | retired)
        series = (_series(costs, column) for column in ("investment", "maintenance", "generation"))
        return Technology(row["build_time"], row["lifetime"], existing, row["emissions"], *series)

    return Case(
        settings=Settings(**settings),
        modes={row["mode"]: row["share"] for row in tables["modes"]},
        technologies={row["technology"]: technology(row) for row in tables["technologies"]},
        availability={
            (row["technology"], row["mode"]): Availability(row["availability"], row["sigma"])
            for row in tables["availability"]
            if row["availability"]
        },
        demand=_series(tables["demand"], "demand"),
    )


def _series(rows: Sequence[Row], column: str) -> Series:
    return Series({row["year"]: row[column] for row in rows})


def _settings(tables: Tables, faults: Faults) -> dict[str, Any]:
    settings = read_settings(tables, _SETTINGS, faults)
    first, last, shown = (settings[name] for name in ("first_year", "last_year", "last_year_shown"))
    if first is not None and last is not None:
        if not first <= last < first + MAX_YEARS:
            latest = first + MAX_YEARS - 1
            faults.add(place_of_setting(tables, "last_year"), f"{last} must be from {first} to {latest}.")
        elif shown is not None and not first <= shown <= last:
            faults.add(place_of_setting(tables, "last_year_shown"), f"{shown} must be from {first} to {last}.")
    return settings | {"last_year_shown": last if shown is None else shown}


def _check_names(tables: Tables, faults: Faults) -> None:
    for kind, home in {"technology": "technologies", "mode": "modes"}.items():
        for row in tables.get(home, []):
            if "." in (row[kind] or ""):
                faults.add(row.place(kind), f"'{row[kind]}' has a dot, which separates the parts of names. Remove it.")


def _check_modes(rows: Sequence[Row], faults: Faults) -> None:
    shares = [row["share"] for row in rows]
    if rows and None not in shares and abs(sum(shares) - 1) > 1e-4:
        faults.add(f"{rows[0].origin}, column share", f"the shares sum to {sum(shares):g}. Make them sum to 1.")


def _check_technologies(tables: Tables, first_year: int | None, faults: Faults) -> None:
    for row in tables.get("technologies", []):
        if None not in (first_year, row["retired_by"]) and row["retired_by"] <= first_year:
            faults.add(row.place("retired_by"), f"{row['retired_by']} must be after the first year, {first_year}.")
        for table in ("costs", "availability"):
            named = {line["technology"] for line in tables.get(table, [])}
            if named and row["technology"] and row["technology"] not in named:
                faults.add(row.place("technology"), f"{row['technology']} has no line in {table}.csv. Add one.")
    supplied = {line["mode"] for line in tables.get("availability", []) if line["availability"] != 0}
    for row in tables.get("modes", []) if "availability" in tables else []:
        if row["mode"] and row["mode"] not in supplied:
            faults.add(row.place("mode"), f"nothing can supply demand in {row['mode']}. Add it to availability.csv.")


def _check_can_grow(rows: Sequence[Row], order_limit: float, faults: Faults) -> None:
    if rows and math.isfinite(order_limit) and all(row["existing"] == 0 and row["build_time"] for row in rows):
        faults.add(
            f"{rows[0].origin}, column existing",
            "orders are limited to a share of what is in service, and nothing is. Add plant, or remove order_limit.",
        )

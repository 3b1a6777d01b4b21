"""From a folder of CSV tables to a checked pathway `Case`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hedgeplan.models.pathway.case import Availability, Case, Series, Settings, Technology
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, Row, read_table

MAX_YEARS = 300

_CURRENCY = "EUR"
_SETTINGS = (
    Column("first_year", "number"),
    Column("last_year", "number"),
    Column("last_year_shown", "number", default=None),
    Column("currency", default=_CURRENCY),
    Column("discount_rate", "number", at_least=0, at_most=1),
    Column("order_limit", "number", default=math.inf, positive=True, may_be_infinite=True),
    Column("shortage_penalty", "number", positive=True),
    Column("demand_sigma", "number", default=0.0, at_least=0, at_most=5),
    Column("demand_max", "number", default=2.0, at_least=1),
)
_TABLES: dict[str, tuple[Sequence[str], Sequence[Column]]] = {
    "settings": (["setting"], [Column("setting", choices=[c.name for c in _SETTINGS]), Column("value", default="")]),
    "modes": (["mode"], [Column("mode"), Column("share", "number", positive=True, at_most=1)]),
    "technologies": (
        ["technology"],
        [
            Column("technology"),
            Column("build_time", "number", unit="y", at_least=0),
            Column("lifetime", "number", unit="y", positive=True),
            Column("existing", "number", default=0.0, unit="GW", at_least=0),
            Column("retired_by", "number", default=None),
            Column("emissions", "number", default=0.0, unit="t/MWh"),
        ],
    ),
    "availability": (
        ["technology", "mode"],
        [
            Column("technology"),
            Column("mode"),
            Column("availability", "number", at_least=0, at_most=1),
            Column("sigma", "number", default=0.0, at_least=0, at_most=5),
        ],
    ),
    "costs": (
        ["technology", "year"],
        [
            Column("technology"),
            Column("year", "number"),
            Column("investment", "number", unit="*/kW", at_least=0),
            Column("maintenance", "number", unit="*/kW/y", at_least=0),
            Column("generation", "number", unit="*/MWh", at_least=0),
        ],
    ),
    "demand": (["year"], [Column("year", "number"), Column("demand", "number", unit="TWh/y", positive=True)]),
}
"""Each with its key and its columns."""
_IN_YEARS = ("year", "build_time", "lifetime", "retired_by", "first_year", "last_year", "last_year_shown")

Tables = Mapping[str, list[Row]]


def table_files(folder: Path) -> dict[str, Path]:
    """Those of the tables that the folder has, in any letter case."""
    by_stem = {path.stem.casefold(): path for path in folder.iterdir() if path.suffix.casefold() == ".csv"}
    return {name: by_stem[name] for name in _TABLES if name in by_stem}


def read_case(folder: Path) -> Case:
    faults = Faults()
    tables = _read_tables(folder, faults)
    settings = _settings(tables["settings"], faults) if "settings" in tables else {}
    _resolve_names(tables, faults)
    _check_modes(tables.get("modes", []), faults)
    _check_technologies(tables, settings.get("first_year"), faults)
    _check_can_grow(tables.get("technologies", []), settings.get("order_limit", math.inf), faults)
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


def _read_tables(folder: Path, faults: Faults) -> Tables:
    """The tables that can be used."""
    files, tables = table_files(folder), dict[str, list[Row]]()
    for path in folder.iterdir():
        if path.suffix.casefold() == ".csv" and (other := files.get(path.stem.casefold(), path)) != path:
            faults.add(path, f"{other.name} is the same table. Remove one.")
    for name, (key, columns) in _TABLES.items():
        if "settings" in tables:
            given = (row["value"] for row in tables["settings"] if row["setting"] == "currency")
            currency = next(given, _CURRENCY) or "*"
            columns = [column.in_currency(currency) for column in columns]
        if name not in files:
            faults.add(folder / f"{name}.csv", "this table is missing. Start from that of the case europe.")
        elif rows := read_table(files[name], columns, key, faults):
            tables[name] = rows
            for row in rows:
                row.cells |= {k: _years(v, row.place(k), faults) for k, v in row.cells.items() if k in _IN_YEARS}
        elif rows is not None:
            faults.add(files[name], "the table has no rows. Add at least one.")
    return tables


def _years(value: float | None, place: str, faults: Faults) -> int | None:
    if value is not None and not (value.is_integer() and 0 <= value <= 9999):
        faults.add(place, f"{value:g} must be a whole number of years, from 0 to 9999.")
        return None
    return None if value is None else int(value)


def _settings(rows: list[Row], faults: Faults) -> dict[str, Any]:
    by_name = {row["setting"]: row for row in rows}
    settings: dict[str, Any] = {}
    places = {}
    for column in _SETTINGS:
        name, row = column.name, by_name.get(column.name)
        places[name] = row.place("value") if row else f"{rows[0].path}, setting {name}"
        try:
            value = column.read(row["value"], row.decimal_mark) if row else column.read("", None)
            settings[name] = _years(value, places[name], faults) if name in _IN_YEARS else value
        except ValueError as error:
            faults.add(places[name], str(error))
    first, last, shown = (settings.get(name) for name in ("first_year", "last_year", "last_year_shown"))
    if first is not None and last is not None:
        if not first <= last < first + MAX_YEARS:
            faults.add(places["last_year"], f"{last} must be from {first} to {first + MAX_YEARS - 1}.")
        elif shown is not None and not first <= shown <= last:
            faults.add(places["last_year_shown"], f"{shown} must be from {first} to {last}.")
    return settings | {"last_year_shown": last if shown is None else shown}


def _resolve_names(tables: Tables, faults: Faults) -> None:
    for kind, home in {"technology": "technologies", "mode": "modes"}.items():
        if home not in tables:
            continue
        for row in tables[home]:
            if "." in (row[kind] or ""):
                faults.add(row.place(kind), f"'{row[kind]}' has a dot, which separates the parts of names. Remove it.")
        known = [row[kind] for row in tables[home] if row[kind]]
        for row in [*tables.get("availability", []), *tables.get("costs", [])]:
            if row.cells.get(kind):
                row.cells[kind] = faults.known_name(row[kind], known, kind, row.place(kind))


def _check_modes(rows: Sequence[Row], faults: Faults) -> None:
    shares = [row["share"] for row in rows]
    if rows and None not in shares and abs(sum(shares) - 1) > 1e-4:
        faults.add(f"{rows[0].path}, column share", f"the shares sum to {sum(shares):g}. Make them sum to 1.")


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
            f"{rows[0].path}, column existing",
            "orders are limited to a share of what is in service, and nothing is. Add plant, or remove order_limit.",
        )

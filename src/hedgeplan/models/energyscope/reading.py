"""From a folder of CSV tables, a workbook or an AMPL data file to a checked `Case`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from hedgeplan.models.energyscope import checks, swiss
from hedgeplan.models.energyscope.ampl.case import system_tables
from hedgeplan.models.energyscope.case import (
    Case,
    Layer,
    Resource,
    Settings,
    Share,
    SideConstraint,
    StorageLink,
    Technology,
)
from hedgeplan.models.energyscope.multipliers import uncertainty_of
from hedgeplan.models.energyscope.references import Names
from hedgeplan.models.energyscope.schema import CAPACITY_UNITS, SETTINGS, TABLES, UNCERTAINTY_TABLES
from hedgeplan.models.energyscope.stored import Stored, stored_tables
from hedgeplan.models.energyscope.units import check_currency, check_demand_heading
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Row, typed_rows
from hedgeplan.uncertainty.parameters import Uncertainty

Record = TypeVar("Record")


def is_ampl_data(path: Path) -> bool:
    return path.suffix.casefold() == ".dat" and not path.is_dir()


def read_case(path: Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """`overrides` replace values of the table `settings`."""
    return read_case_and_tables(path, overrides or {})[0]


def read_case_and_tables(path: Path, overrides: Mapping[str, Any]) -> tuple[Case, Stored]:
    if not is_ampl_data(path):
        faults = Faults()
        stored = stored_tables(path, TABLES, faults)
        return _checked(path, stored, overrides, faults), stored
    case, stored = _from_ampl_data(path, overrides)
    log.warning(
        "%s: added from the Swiss case: %s. To see or change these, run hedgeplan convert.",
        path,
        swiss.additions(case, with_ban="excluded" not in overrides),
    )
    return case, stored


def read_uncertainty(path: Path) -> Uncertainty:
    if is_ampl_data(path):
        return _from_ampl_data(path, {"excluded": ()})[0].uncertainty
    faults = Faults()
    return _uncertainty(stored_tables(path, UNCERTAINTY_TABLES, faults), faults)


def _from_ampl_data(path: Path, overrides: Mapping[str, Any]) -> tuple[Case, Stored]:
    faults, lender = Faults(), read_case(swiss.SWISS_CASE)
    stored = system_tables(path, lender, faults)
    case = _checked(path, stored, overrides, faults)
    stored |= swiss.uncertainty_tables(path, case, lender)
    return replace(case, uncertainty=_uncertainty(stored, faults)), stored


def _uncertainty(stored: Stored, faults: Faults) -> Uncertainty:
    uncertainty = uncertainty_of(_typed(stored, UNCERTAINTY_TABLES, faults), faults)
    faults.raise_any()
    return uncertainty


def _checked(path: Path, stored: Stored, overrides: Mapping[str, Any], faults: Faults) -> Case:
    """Until the faults are raised, the case holds None wherever a cell has one."""
    currency = own_currency(stored)
    tables = _typed(stored, TABLES, faults, currency)
    _check_setting_units(tables.get("settings", []), currency, faults)
    if "currency" in overrides and not is_ampl_data(path):  # A .dat file names no currency.
        check_currency(overrides["currency"], currency, stored, tables.get("settings", []), faults)
    check_demand_heading(stored, faults)
    units = len(tables.get("technologies", [])) + len(tables.get("resources", []))
    checks.check_size(path, {"technologies and resources": units, "periods": len(tables.get("periods", []))})
    names = Names(tables, faults)
    names.resolve_references()
    settings = _settings(stored["settings"].origin if stored["settings"] else path, tables, overrides, names, faults)
    checks.check_ranges(tables, faults)
    case = _case(tables, Settings(**settings), uncertainty_of(tables, faults))
    checks.check_system(case, tables, faults)
    faults.raise_any()
    checks.warn_of_oddities(case, tables)
    return case


def own_currency(stored: Stored) -> str:
    """That of the tables, whatever a config calls it; `*` if they cannot say."""
    rows = _typed(stored, ["settings"], Faults()).get("settings")
    if rows is None or any(None in (row["setting"], row["value"]) for row in rows):
        return "*"
    return next((row["value"] for row in rows if row["setting"] == "currency"), "") or SETTINGS["currency"].default


def _check_setting_units(rows: list[Row], currency: str, faults: Faults) -> None:
    for row in rows:
        if row["setting"] and row["unit"]:
            column = SETTINGS[row["setting"]].in_currency(currency)
            if not column.accepts_unit(row["unit"]):
                needed = column.unit or "fractions of 1"
                faults.add(row.place("unit"), f"{column.name} must be in {needed}, not {row['unit']}. Convert it.")


def _typed(stored: Stored, names: Iterable[str], faults: Faults, currency: str = "*") -> dict[str, list[Row]]:
    """The tables that can be used. An optional one that is absent is empty."""
    tables: dict[str, list[Row]] = {}
    for name in names:
        table = TABLES[name]
        columns = [column.in_currency(currency) for column in table.columns]
        if name not in stored:
            tables[name] = []
        elif (cells := stored[name]) and (rows := typed_rows(cells, columns, table.key, faults)) is not None:
            if rows or table.optional:
                tables[name] = rows
            else:
                faults.add(cells.origin, f"the table {name} has no rows. Add at least one.")
    return tables


def _case(tables: Mapping[str, list[Row]], settings: Settings, uncertainty: Uncertainty) -> Case:
    def records(table: str, make: Callable[..., Record]) -> dict[Any, Record]:
        key = TABLES[table].key
        return {
            row[key[0]] if len(key) == 1 else tuple(row[column] for column in key): make(
                **{column: value for column, value in row.cells.items() if column not in key}
            )
            for row in tables.get(table, [])
            if all(row[column] for column in key)
        }

    def values(table: str, column: str) -> dict[Any, Any]:
        return records(table, lambda **cells: cells[column])

    category_of = values("end_uses", "category")
    units = {category_of.get(end_use): unit for (end_use, _), unit in values("demands", "unit").items() if unit}
    return Case(
        settings=settings,
        hours=values("periods", "duration"),
        layers=records("layers", Layer),
        shares=records("shares", Share),
        category_of=category_of,
        demands=values("demands", "demand"),
        capacity_units={category: CAPACITY_UNITS[unit] for category, unit in units.items() if category},
        profiles=values("profiles", "share"),
        resources=records("resources", Resource),
        prices=values("prices", "price"),
        technologies=records("technologies", Technology),
        flows={key: flow for key, flow in values("flows", "flow").items() if flow},
        capacity_factors=values("capacity_factors", "capacity_factor"),
        storage=records("storage", StorageLink),
        constraints=_side_constraints(tables.get("constraints", [])),
        targets=values("targets", "layer"),
        uncertainty=uncertainty,
    )


def _settings(
    origin: object, tables: Mapping[str, list[Row]], overrides: Mapping[str, Any], names: Names, faults: Faults
) -> dict[str, Any]:
    rows = {row["setting"]: row for row in tables.get("settings", [])}
    all_are_named = "settings" in tables and None not in rows
    settings: dict[str, Any] = dict.fromkeys(SETTINGS)
    for name, column in SETTINGS.items():
        row = rows.get(name)
        place = row.place("value") if row else f"{origin}, setting {name}"
        if name in overrides:
            settings[name], place = overrides[name], f"case.{name}"
        elif row["value"] is not None if row else all_are_named:
            try:
                settings[name] = column.read(row["value"], row.decimal_mark) if row else column.read("", None)
            except ValueError as error:
                faults.add(place, str(error))
        if (kind := {"excluded": "technology", "imports": "resource"}.get(name)) and settings[name]:
            settings[name] = names.spelled(settings[name], kind, place)
    return settings


def _side_constraints(rows: list[Row]) -> dict[str, SideConstraint]:
    terms: dict[str, list[Row]] = {}
    for row in rows:
        if None not in (row["min"], row["max"]):
            terms.setdefault(row["constraint"], []).append(row)
    return {
        name: SideConstraint(
            coefficients={row["technology"]: row["coefficient"] for row in lines},
            min=max(row["min"] for row in lines),
            max=min(row["max"] for row in lines),
        )
        for name, lines in terms.items()
    }

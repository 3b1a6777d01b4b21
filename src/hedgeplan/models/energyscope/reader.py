"""From a folder of CSV tables, a workbook or an AMPL data file to a checked `Case`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from hedgeplan.models.energyscope import checks, schema, swiss
from hedgeplan.models.energyscope.ampl.case import system_tables
from hedgeplan.models.energyscope.case import Case, SideConstraint
from hedgeplan.models.energyscope.multipliers import nominal_sizes, uncertainty_of
from hedgeplan.models.energyscope.schema import CAPACITY_UNITS, SETTINGS, TABLES, UNCERTAINTY_TABLES
from hedgeplan.models.energyscope.units import check_currency, check_demand_heading
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Names, Stored, Tables, currency_of, place_of_setting, read_settings, typed_tables
from hedgeplan.tables.stored import stored_tables
from hedgeplan.tables.typed import Row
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
        stored = stored_tables(path, TABLES, TABLES, faults)
        return _checked(path, stored, overrides, faults), stored
    case, stored = _from_ampl_data(path, overrides)
    log.warning(
        "%s: added from the Swiss case: %s. To see or change these, run hedgeplan convert.",
        path,
        swiss.additions(case),
    )
    return case, stored


def read_uncertainty(path: Path) -> Uncertainty:
    if is_ampl_data(path):
        return _from_ampl_data(path, {})[0].uncertainty
    faults = Faults()
    return _uncertainty(stored_tables(path, TABLES, UNCERTAINTY_TABLES, faults), faults)


def _from_ampl_data(path: Path, overrides: Mapping[str, Any]) -> tuple[Case, Stored]:
    faults, lender = Faults(), read_case(swiss.SWISS_CASE)
    stored = system_tables(path, lender, faults)
    case = _checked(path, stored, overrides, faults)
    stored |= swiss.uncertainty_tables(path, case, lender)
    return replace(case, uncertainty=_uncertainty(stored, faults)), stored


def _uncertainty(stored: Stored, faults: Faults) -> Uncertainty:
    uncertainty = uncertainty_of(typed_tables(stored, TABLES, UNCERTAINTY_TABLES, faults), faults)
    faults.raise_any()
    return uncertainty


def _checked(path: Path, stored: Stored, overrides: Mapping[str, Any], faults: Faults) -> Case:
    """Until the faults are raised, the case holds None wherever a cell has one."""
    currency = stated_currency(stored)
    tables = typed_tables(stored, TABLES, TABLES, faults, currency)
    _check_setting_units(tables.get("settings", []), currency, faults)
    if "currency" in overrides and not is_ampl_data(path):  # A .dat file names no currency.
        check_currency(overrides["currency"], currency, stored, tables.get("settings", []), faults)
    check_demand_heading(stored, faults)
    units = len(tables.get("technologies", [])) + len(tables.get("resources", []))
    checks.check_size(path, {"technologies and resources": units, "periods": len(tables.get("periods", []))})
    names = Names(tables, TABLES, faults)
    names.resolve_references()
    settings = _settings(tables, overrides, names, faults)
    checks.check_ranges(tables, faults)
    case = _case(tables, settings, uncertainty_of(tables, faults))
    checks.check_system(case, tables, faults)
    faults.raise_any()
    checks.warn_of_idle(case, tables)
    sizes = {name.casefold(): size for name, size in nominal_sizes(case).items()}
    parameters = tuple(replace(p, stated_size=sizes[p.name.casefold()]) for p in case.uncertainty.parameters)
    return replace(case, uncertainty=replace(case.uncertainty, parameters=parameters))


def stated_currency(stored: Stored) -> str:
    return currency_of(stored, TABLES, SETTINGS["currency"].default)


def _check_setting_units(rows: list[Row], currency: str, faults: Faults) -> None:
    for row in rows:
        if row["setting"] and row["unit"]:
            column = SETTINGS[row["setting"]].in_currency(currency)
            if not column.accepts_unit(row["unit"]):
                needed = column.unit or "fractions of 1"
                faults.add(row.place("unit"), f"{column.name} must be in {needed}, not {row['unit']}. Convert it.")


def _case(tables: Tables, settings: schema.Settings, uncertainty: Uncertainty) -> Case:
    def records(table: str, make: Callable[..., Record]) -> dict[Any, Record]:
        key = [column.name for column in TABLES[table].key]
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
        layers=records("layers", schema.Layer),
        shares=records("shares", schema.Share),
        category_of=category_of,
        demands=values("demands", "demand"),
        capacity_units={category: CAPACITY_UNITS[unit] for category, unit in units.items() if category},
        profiles=values("profiles", "share"),
        resources=records("resources", schema.Resource),
        prices=values("prices", "price"),
        technologies=records("technologies", schema.Technology),
        flows={key: flow for key, flow in values("flows", "flow").items() if flow},
        capacity_factors=values("capacity_factors", "capacity_factor"),
        storage=records("storage", schema.StorageLink),
        constraints=_side_constraints(tables.get("constraints", [])),
        targets=values("targets", "layer"),
        uncertainty=uncertainty,
    )


def _settings(tables: Tables, overrides: Mapping[str, Any], names: Names, faults: Faults) -> schema.Settings:
    settings = {**read_settings(tables, (c for c in SETTINGS.values() if c.name not in overrides), faults), **overrides}
    for name, column in SETTINGS.items():
        if column.refers_to and settings[name]:
            place = f"case.{name}" if name in overrides else place_of_setting(tables, name)
            settings[name] = names.spelled(settings[name], column.refers_to, place)
    return schema.Settings(**settings)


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

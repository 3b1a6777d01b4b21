"""The tables of a case: they refer to each other by name, and one of them holds its settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from hedgeplan.tables.cells import Cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, Row, typed_rows

_MOST_WORDS = 8


@dataclass(frozen=True)
class Table:
    key: Sequence[Column]
    others: Sequence[Column]
    optional: bool = False

    @property
    def columns(self) -> list[Column]:
        return [*self.key, *self.others]


Schema: TypeAlias = Mapping[str, Table]
Stored: TypeAlias = dict[str, Cells | None]
"""None for a table that has a fault as a whole. An optional one that is absent has no entry."""
Tables: TypeAlias = Mapping[str, list[Row]]


def typed_tables(stored: Stored, schema: Schema, names: Iterable[str], faults: Faults, currency: str = "*") -> Tables:
    """The tables that can be used. An optional one that is absent is empty."""
    tables: dict[str, list[Row]] = {}
    for name in names:
        table = schema[name]
        columns, key = [column.in_currency(currency) for column in table.columns], [c.name for c in table.key]
        if name not in stored:
            tables[name] = []
        elif (cells := stored[name]) and (rows := typed_rows(cells, columns, key, faults)) is not None:
            if rows or table.optional:
                tables[name] = rows
            else:
                faults.add(cells.origin, f"the table {name} has no rows. Add at least one.")
    return tables


def read_settings(tables: Tables, columns: Iterable[Column], faults: Faults) -> dict[str, Any]:
    """None for one that has a fault, or that a row with a faulty name may have meant."""
    rows = {row["setting"]: row for row in tables.get("settings", [])}
    all_are_named = "settings" in tables and None not in rows
    settings: dict[str, Any] = {}
    for column in columns:
        settings[column.name], row = None, rows.get(column.name)
        if row["value"] is not None if row else all_are_named:
            try:
                settings[column.name] = column.read(row["value"], row.decimal_mark) if row else column.read("", None)
            except ValueError as error:
                faults.add(place_of_setting(tables, column.name), str(error))
    return settings


def currency_of(stored: Stored, schema: Schema, default: str) -> str:
    """That of the tables, whatever a config calls it; `*` if they cannot say."""
    rows = typed_tables(stored, schema, ["settings"], Faults()).get("settings")
    if rows is None or any(None in (row["setting"], row["value"]) for row in rows):
        return "*"
    return next((row["value"] for row in rows if row["setting"] == "currency"), "") or default


def place_of_setting(tables: Tables, name: str) -> str:
    rows = tables["settings"]
    return next((row.place("value") for row in rows if row["setting"] == name), f"{rows[0].origin}, setting {name}")


class Names:
    """A kind of name, such as `layer`, is introduced by the first table that has a column called so."""

    def __init__(self, tables: Tables, schema: Schema, faults: Faults) -> None:
        self._tables, self._schema, self._faults = tables, schema, faults
        self._known: dict[str, dict[str, str]] = {}
        self._incomplete = set()
        home = {column.name: name for name in reversed(list(schema)) for column in schema[name].columns}
        for kind in {column.refers_to for table in schema.values() for column in table.columns} - {""}:
            sources = kind.split(" or ")
            names = [row[column] for column in sources for row in tables.get(home[column], [])]
            self._known[kind] = {name.casefold(): name for name in reversed(names) if name}
            if None in names or any(home[column] not in tables for column in sources):
                self._incomplete.add(kind)

    def resolve_references(self) -> None:
        """Each cell gets the spelling of its definition, or None."""
        for table, rows in self._tables.items():
            for column in self._schema[table].columns:
                for row in rows:
                    if column.refers_to and (value := row[column.name]):
                        row.cells[column.name] = self.spelled(value, column.refers_to, row.place(column.name))

    def spelled(self, value: str | Sequence[str], kind: str, place: str) -> Any:
        if not isinstance(value, str):
            names = tuple(self.spelled(name, kind, place) for name in self._joined(value, kind))
            return None if None in names else names
        known = self._known[kind]
        # A name may be unknown only because of a fault in its definition, which is reported there.
        if value.casefold() not in known and kind not in self._incomplete:
            self._faults.add_unknown(place, kind, value, reversed(known.values()))
        return known.get(value.casefold())

    def _joined(self, words: Sequence[str], kind: str) -> list[str]:
        """A list is cut at its spaces, but a name may hold some."""
        names, start = [], 0
        while start < len(words):
            ends = range(min(len(words), start + _MOST_WORDS), start, -1)
            end = next((k for k in ends if " ".join(words[start:k]).casefold() in self._known[kind]), start + 1)
            names.append(" ".join(words[start:end]))
            start = end
        return names

"""Names that one table of a case introduces and others use."""

from collections.abc import Mapping, Sequence
from typing import Any

from hedgeplan.errors import suggestion
from hedgeplan.models.energyscope.schema import DEFINITIONS, TABLES
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Row

_MOST_SUGGESTIONS = 200
"""Each is a search through all names."""
_MOST_WORDS = 8


class Names:
    def __init__(self, tables: Mapping[str, list[Row]], faults: Faults) -> None:
        self._tables, self._faults = tables, faults
        self._suggestions: dict[tuple[str, str], str] = {}
        self._known: dict[str, dict[str, str]] = {}
        self._incomplete = set()
        for kind, sources in DEFINITIONS.items():
            names = [row[column] for table, column in sources for row in tables.get(table, [])]
            self._known[kind] = {name.casefold(): name for name in reversed(names) if name}
            if None in names or any(table not in tables for table, _ in sources):
                self._incomplete.add(kind)

    def resolve_references(self) -> None:
        """Each cell gets the spelling of its definition, or None."""
        for table, rows in self._tables.items():
            for column, kind in TABLES[table].references.items():
                for row in rows:
                    if row[column]:
                        row.cells[column] = self.spelled(row[column], kind, row.place(column))

    def spelled(self, value: str | Sequence[str], kind: str, place: str) -> Any:
        if not isinstance(value, str):
            names = tuple(self.spelled(name, kind, place) for name in self._joined(value, kind))
            return None if None in names else names
        known = self._known[kind]
        # A name may be unknown only because of a fault in its definition, which is reported there.
        if value.casefold() not in known and kind not in self._incomplete:
            if (kind, value) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
                self._suggestions[kind, value] = suggestion(value, reversed(known.values()))
            self._faults.add(place, f"unknown {kind} '{value}'. {self._suggestions.get((kind, value), 'Define it.')}")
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

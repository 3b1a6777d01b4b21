"""The faults of an input, collected so that all are reported at once."""

import heapq
import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from hedgeplan.abridgement import MOST_FAULTS
from hedgeplan.errors import InputError, suggestion

_SCREENFUL = 20
_COMPARED_NAMES = 200


@dataclass
class Faults:
    found: list[str] = field(default_factory=list)

    def add(self, place: object, message: str) -> None:
        self.found.append(f"{place}: {message}")

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found += error.faults

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))

    def add_unknown(self, place: object, what: str, name: str, known: Iterable[str]) -> None:
        """A suggestion is a search through all names, so only the faults that a command prints get one."""
        is_printed = len(self.found) < MOST_FAULTS
        self.add(place, unknown(what, name, known) if is_printed else f"unknown {what} '{name}'.")

    def known_name(self, name: str, known: Sequence[str], what: str, place: str) -> str | None:
        """`name` as its definition spells it."""
        spelled = {candidate.casefold(): candidate for candidate in reversed(known)}
        if name.casefold() not in spelled:
            self.add_unknown(place, what, name, known)
        return spelled.get(name.casefold())


class FewFaults(Faults):
    """Gives up after a screenful: one mistake in a generated file repeats on thousands of lines."""

    def add(self, place: object, message: str) -> None:
        super().add(place, message)
        self.raise_if_many()

    def raise_if_many(self) -> None:
        if len(self.found) >= _SCREENFUL:
            raise InputError(*dict.fromkeys(self.found), "There may be more faults. Mend these first.")


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    # Comparing a name with each of a hundred thousand others takes seconds.
    nearby = list(known)
    if len(nearby) > _COMPARED_NAMES:
        nearby = heapq.nlargest(_COMPARED_NAMES, nearby, key=lambda other: sum(map(operator.eq, name, other)))
    return f"unknown {what} '{name}'. {suggestion(name, nearby)}"

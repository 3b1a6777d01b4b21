"""What a solve leaves behind when it is cut short: its cuts, or the program that failed.

Solves nest deeply and none of them cares where files go, so the caller sets that around them all.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Protocol

SAVE_EVERY = 30.0


class Store(Protocol):
    """Keeps one state for each distinct `inputs`."""

    @property
    def folder(self) -> Path: ...

    @property
    def save_every(self) -> float: ...

    def save(self, inputs: Any, state: Any) -> None: ...

    def load(self, inputs: Any) -> Any:
        """What an earlier process saved for exactly these inputs, and only once; otherwise None."""
        ...


_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def recovering_from(store: Store) -> Iterator[None]:
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def current_store() -> Store | None:
    return _store.get()

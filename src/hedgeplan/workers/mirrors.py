"""Objects that a worker is sent once, and keeps for as long as the lead keeps its own."""

import io
import pickle
import weakref
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import count
from typing import Any, Generic, TypeVar

import cloudpickle

Value = TypeVar("Value", covariant=True)

_copies: dict[int, "Mirrored"] = {}
"""In a worker, by the lead's keys. Unpickling has no other way to reach them."""


@dataclass(frozen=True, eq=False)
class Mirrored:
    """Only its fields travel. What it has cached stays behind, so each process works that out for itself."""

    def arguments(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))


@dataclass(frozen=True, eq=False)
class Lazy(Mirrored, Generic[Value]):
    """`make` of the `inputs`, worked out only in a process that asks for it. An input may be lazy too."""

    make: Callable[..., Value]
    inputs: tuple[Any, ...] = ()

    @classmethod
    def of(cls, value: Any) -> "Lazy[Any]":
        return Lazy(_itself, (value,))

    @cached_property
    def value(self) -> Value:
        if fetch := vars(self).get("fetch"):
            return fetch(self)
        return self.make(*(part.value if isinstance(part, Lazy) else part for part in self.inputs))

    def arguments(self) -> tuple[Any, ...]:
        if (fetch := vars(self).get("fetch")) is None:
            return self.make, self.inputs
        return _itself, (self.value if "value" in vars(self) else fetch(self),)  # It is passed on, and not kept.

    def settle(self, value: Any) -> None:
        """Keeps the value, and lets go of what it was made from."""
        vars(self).update(make=_itself, inputs=(value,), value=value)

    def move(self, fetch: Callable[["Lazy[Any]"], Any]) -> None:
        """From now on its value is in a worker."""
        vars(self).update(inputs=(), fetch=fetch)


class Transient(Lazy[Value]):
    """It is worked out again for each use, since it is large and quick to make."""

    @property
    def value(self) -> Value:
        return Lazy(self.make, self.inputs).value


def _itself(value: Any) -> Any:
    return value


class Mirror:
    """The lead's record of what one worker has."""

    def __init__(self) -> None:
        self._keys: weakref.WeakKeyDictionary[Mirrored, int] = weakref.WeakKeyDictionary()
        self._unused_keys = count()
        self._gone: list[int] = []

    def packed(self, message: Any, *, forgets: bool) -> bytes:
        """One that overtakes another must not have the worker forget what that is about to bring."""
        buffer = io.BytesIO()
        pickle.dump([self._gone.pop() for _ in range(len(self._gone) * forgets)], buffer)
        _Pickler(buffer, self._reduced).dump(message)
        return buffer.getvalue()

    def _reduced(self, original: Mirrored) -> tuple[Any, ...]:
        if original in self._keys:
            return _copy, (self._keys[original],)
        self._keys[original] = key = next(self._unused_keys)
        weakref.finalize(original, self._gone.append, key)
        return _new_copy, (key, type(original), original.arguments())


def unpacked(message: bytes) -> Any:
    buffer = io.BytesIO(message)
    for key in pickle.load(buffer):
        del _copies[key]
    return pickle.load(buffer)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, reduced: Callable[[Mirrored], tuple[Any, ...]]) -> None:
        super().__init__(file)
        self._reduced = reduced

    def reducer_override(self, value: Any) -> Any:
        return self._reduced(value) if isinstance(value, Mirrored) else super().reducer_override(value)


def _copy(key: int) -> Mirrored:
    return _copies[key]


def _new_copy(key: int, kind: Callable[..., Mirrored], arguments: tuple[Any, ...]) -> Mirrored:
    _copies[key] = copy = kind(*arguments)
    return copy

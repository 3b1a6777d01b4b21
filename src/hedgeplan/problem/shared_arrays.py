"""Weather years differ in few of their numbers, so a process keeps one copy of each array that they have in common."""

import hashlib
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Value = TypeVar("Value")

_in_use: WeakValueDictionary[tuple[object, ...], NDArray[Any]] = WeakValueDictionary()


def shared(value: Value) -> Value:
    """An equal one, whose arrays cannot be changed. As with `sys.intern`, only the use of memory shows it."""
    equal: Value = _shared(value)
    return equal


def _shared(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        array = np.array(part, order="C")
        array.flags.writeable = False
        return _in_use.setdefault((array.dtype.str, array.shape, hashlib.sha256(array.data).digest()), array)
    if isinstance(part, sparse.csr_array):
        part.sum_duplicates()
        positions = part.indices.astype(np.int32), part.indptr.astype(np.int32)
        return sparse.csr_array(tuple(map(_shared, (part.data, *positions))), part.shape)
    if isinstance(part, dict):
        return {name: _shared(value) for name, value in part.items()}
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{field.name: _shared(getattr(part, field.name)) for field in fields(part)})
    return part

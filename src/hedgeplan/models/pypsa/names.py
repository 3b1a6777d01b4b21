"""Names for the rows and columns of PyPSA's LP, as in `Generator.p[FR solar, 17]`.

A snapshot is given by its position, so that years with dates of their own share one tuple of names.
"""

import itertools
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from hedgeplan.arrays import Ints

NO_SNAPSHOT = -1
_MESHED = re.compile(r"(?<=^Bus)-meshed-\d+")
"""To save memory, PyPSA keeps the balances of buses with many connections in families of their own."""


@dataclass(frozen=True, eq=False)
class Names:
    """A series is one variable or constraint of one asset, over all snapshots."""

    families: tuple[str, ...]
    indices: tuple[str, ...]
    """Both for each series."""
    series: Ints
    snapshots: Ints
    """Both for each row or column."""

    @classmethod
    def of(cls, container: Any, labels: Ints) -> "Names":
        """`container` is linopy's variables or constraints, and `labels` are those in its matrices."""
        families: list[str] = []
        indices: list[str] = []
        series, snapshots = np.zeros((2, labels.max(initial=0) + 1), np.int32)
        for family, entry in container.items():
            grid = entry.labels
            others = [dimension for dimension in grid.dims if dimension != "snapshot"]
            entries = [", ".join(map(str, index)) for index in itertools.product(*map(grid.get_index, others))]
            if not grid.size:
                continue
            table = grid.transpose(*others, ...).to_numpy().reshape(len(entries), -1)
            row, column = np.nonzero((table >= 0) & (table < len(series)))
            series[table[row, column]] = len(indices) + row
            snapshots[table[row, column]] = column if "snapshot" in grid.dims else NO_SNAPSHOT
            families += [_MESHED.sub("", str(family)).replace("-", ".", 1)] * len(entries)
            indices += entries
        return cls(tuple(families), tuple(indices), series[labels], snapshots[labels])

    def where(self, family: str, indices: Any = None) -> Ints:
        """The positions of a family, or of some of its assets."""
        wanted = np.array(self.families) == family
        if indices is not None:
            wanted &= np.isin(self.indices, np.array(indices, dtype=str))
        return np.flatnonzero(wanted[self.series])

    def at(self, positions: Ints) -> tuple[str, ...]:
        return _spelled(
            self.families, self.indices, self.series[positions].tobytes(), self.snapshots[positions].tobytes()
        )


@lru_cache(maxsize=12)
def _spelled(families: tuple[str, ...], indices: tuple[str, ...], series: bytes, snapshots: bytes) -> tuple[str, ...]:
    positions, times = np.frombuffer(series, np.int32), np.frombuffer(snapshots, np.int32)
    pairs = list(zip(families, indices, strict=True))
    whole = np.array([f"{family}[{index}]" if index else family for family, index in pairs], object)
    starts = np.array([f"{family}[{index}, " if index else f"{family}[" for family, index in pairs], object)
    ends = np.array([f"{position}]" for position in range(times.max(initial=0) + 1)], object)
    return tuple(np.where(times == NO_SNAPSHOT, whole[positions], starts[positions] + ends[times]))

"""Working state that one job hands to the next, such as the compiled problem, as parquet.

Unlike a pickle, a snapshot can hold only arrays, plain values and the dataclasses that its reader names.
It is tied to the package version, and the workflow makes it again after an upgrade.
"""

import hashlib
import json
import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hedgeplan._version import __version__
from hedgeplan.arrays import Ints
from hedgeplan.errors import InputError
from hedgeplan.problem.blocks import Block, Duration, Entries, Linear, Timeline
from hedgeplan.problem.demand import Demand, LostLoad, Shedding
from hedgeplan.problem.formulas import Features
from hedgeplan.problem.recourse import Recourse, WeightedBlocks
from hedgeplan.problem.shared_arrays import shared
from hedgeplan.problem.two_stage import FirstStage, Indicator, TwoStageProblem
from hedgeplan.store.artifacts import Provenance, read_artifact, read_metadata, write_artifact
from hedgeplan.uncertainty.correlation import Correlation
from hedgeplan.uncertainty.distributions import Distribution, Marginal, Outcomes
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.workers.mirrors import Lazy

_PROBLEM_PARTS = (
    *(TwoStageProblem, FirstStage, Indicator, Features, Recourse, Duration, Demand, Shedding, LostLoad),
    *(Block, Timeline, Entries, Linear, Uncertainty, Parameter, Distribution, Marginal, Outcomes, Correlation),
)


@dataclass(frozen=True, eq=False)
class StoredBlock:
    """A block in a file of its own, and where its plan and its features are among the problem's."""

    file: str
    """From the folder of the problem's file."""
    plan: Ints
    features: Ints


@dataclass(frozen=True, eq=False)
class ProblemInParts:
    """A problem without its alternatives, each of which is one block."""

    problem: TwoStageProblem
    blocks: Mapping[str, StoredBlock]
    on_longer_steps: Mapping[str, StoredBlock]
    """Those that plans are made on, if they are others."""


def write_snapshot(path: str | Path, state: Any, provenance: Provenance, units: Mapping[str, str]) -> None:
    layout, arrays = _taken_apart(state)
    write_artifact(path, pd.DataFrame({"array": [a.tobytes() for a in arrays]}), provenance, units, layout=layout)


def digest(state: Any) -> str:
    """It changes with any number or name in `state`, and with the package version."""
    layout, arrays = _taken_apart(state)
    running = hashlib.sha256(repr((__version__, layout)).encode())
    for array in arrays:
        running.update(array.tobytes())
    return running.hexdigest()[:32]


def _taken_apart(state: Any) -> tuple[Any, list[np.ndarray]]:
    arrays: list[np.ndarray] = []

    def encode(value: Any) -> Any:
        if is_dataclass(value):
            return {
                "class": type(value).__name__,
                "of": {f.name: encode(getattr(value, f.name)) for f in fields(value) if f.metadata.get("is_stored", 1)},
            }
        if sparse.issparse(value):
            return {
                "sparse": value.shape,
                "of": [encode(part) for part in (value.data, value.indices, value.indptr)],
            }
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": len(arrays) - 1, "type": value.dtype.str, "shape": value.shape}
        if isinstance(value, float) and not math.isfinite(value):  # JSON has no such numbers.
            return {"float": str(value)}
        if isinstance(value, tuple) and len(value) > 100 and set(map(type, value)) == {str}:
            # The layout goes into the parquet footer, which cannot be read beyond 100 MB.
            return {"names": encode(np.frombuffer(json.dumps(value).encode(), np.uint8))}
        if isinstance(value, Mapping):
            return {"mapping": {key: encode(item) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return {type(value).__name__: [encode(item) for item in value]}
        return value

    return encode(state), arrays


def read_snapshot(path: str | Path, classes: Iterable[type]) -> Any:
    metadata, by_name = read_metadata(path), {kind.__name__: kind for kind in classes}
    if metadata.get("package_version") != __version__ or "layout" not in metadata:
        raise InputError(f"{path}: not written by this version of hedgeplan. Delete it, and run again.")
    arrays = read_artifact(path)["array"]

    def decode(node: Any) -> Any:
        match node:
            case {"class": name, "of": parts}:
                return by_name[name](**{key: decode(part) for key, part in parts.items()})
            case {"sparse": shape, "of": parts}:
                return sparse.csr_array(tuple(map(decode, parts)), shape=shape)
            case {"array": position, "type": dtype, "shape": shape}:
                return np.frombuffer(arrays[position], dtype).reshape(shape).copy()
            case {"float": text}:
                return float(text)
            case {"names": packed}:
                return _names(decode(packed).tobytes())
            case {"mapping": items}:
                return {key: decode(item) for key, item in items.items()}
            case {"tuple": items}:
                return tuple(map(decode, items))
            case {"list": items}:
                return list(map(decode, items))
        return node

    return decode(metadata["layout"])


@lru_cache(maxsize=4)
def _names(packed: bytes) -> tuple[str, ...]:
    """Years of one structure share their names, which take as much memory as their numbers."""
    return tuple(map(sys.intern, json.loads(packed)))


def read_problem(path: str | Path) -> TwoStageProblem:
    """Of one in parts, a block is read when it is first used."""
    stored = read_snapshot(path, (*_PROBLEM_PARTS, ProblemInParts, StoredBlock))
    if isinstance(stored, TwoStageProblem):
        return stored
    problem, folder = stored.problem, Path(path).absolute().parent
    planned, own_step = (
        {name: Lazy(_read_block, (folder, at, problem.features.count)) for name, at in blocks.items()}
        for blocks in (stored.on_longer_steps, stored.blocks)
    )
    return replace(problem, recourse=problem.recourse.with_blocks(planned, own_step))


def _read_block(folder: Path, stored: StoredBlock, features: int) -> WeightedBlocks:
    block = read_snapshot(folder / stored.file, _PROBLEM_PARTS)
    return ((shared(block.placed(stored.plan, stored.features, features)), 1.0),)

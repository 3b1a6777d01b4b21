"""What a network's files say of it without PyPSA, which takes seconds to import."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from hedgeplan.errors import InputError

PLAN_MARK = "hedgeplan_plan"
"""An attribute of the .nc files that hedgeplan writes. PyPSA drops it, so a network that a user saves has none."""
OTHER_VARIABLES = "hedgeplan_other_variables"
"""A key of a plan's `meta`, for the first-stage variables that are no capacities. PyPSA keeps it."""


@dataclass(frozen=True)
class Header:
    counts: Mapping[str, int]
    """Of the snapshots, and of the assets of each kind."""
    scenarios: Mapping[str, float] = field(default_factory=dict)
    """Their weights."""
    is_written_plan: bool = False
    stems_from_plan: bool = False


def header_of(path: Path, kinds: Iterable[str] = ()) -> Header:
    """Of a CSV folder, only the snapshots and these kinds are counted."""
    try:
        if path.is_dir():
            tables = {kind: path / f"{kind}.csv" for kind in ("snapshots", *kinds)}
            return Header({kind: len(pd.read_csv(f, usecols=[0])) for kind, f in tables.items() if f.is_file()})
        import netCDF4

        with netCDF4.Dataset(path) as file:
            counts = {name.removesuffix("_i"): len(dimension) for name, dimension in file.dimensions.items()}
            if "buses" not in counts:
                raise ValueError("it has no buses")
            scenarios = {}
            if "scenario_weight" in file.variables:
                weights = np.asarray(file["scenario_weight"][:]).tolist()
                scenarios = dict(zip(map(str, file["scenario"][:]), weights, strict=True))
            meta = json.loads(getattr(file, "meta", "{}"))
            return Header(counts, scenarios, PLAN_MARK in file.ncattrs(), OTHER_VARIABLES in meta)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: not a PyPSA network ({reason}). Export it again, or move it away.") from None


def is_written_plan(path: Path) -> bool:
    """Whether hedgeplan wrote this file, and nobody has saved it since."""
    try:
        return header_of(path).is_written_plan
    except InputError:
        return False


def is_year(path: Path) -> bool:
    """Whether it is a network, and not a plan or other data in a .nc file."""
    try:
        return not header_of(path).stems_from_plan
    except InputError:
        return False

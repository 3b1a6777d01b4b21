"""Finding out what MODEL names."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.base import ModelSource
from hedgeplan.models.energyscope.source import EnergyScopeCase
from hedgeplan.models.lp_folder.source import LpFolder
from hedgeplan.models.pathway.source import PathwayCase
from hedgeplan.models.pyomo.source import PythonFile
from hedgeplan.models.pypsa.settings import NetworkSettings, warn_of_unused
from hedgeplan.models.pypsa.source import PypsaFiles
from hedgeplan.models.smps.source import SmpsFiles
from hedgeplan.models.xpansion.source import XpansionFolder
from hedgeplan.places import BUNDLE, CASES
from hedgeplan.tables.stored import table_files

_KINDS: tuple[type[ModelSource], ...] = (
    PythonFile,
    SmpsFiles,
    XpansionFolder,
    PathwayCase,
    PypsaFiles,
    LpFolder,
    EnergyScopeCase,
)
_CASE_FOLDERS = (CASES, BUNDLE / CASES)
"""A study's own cases come first, then those of an installed package or of a source checkout."""


def find_model(
    model: str | Path, overrides: Mapping[str, Any] | None = None, networks: NetworkSettings | None = None
) -> ModelSource:
    """Refuses `case` keys that the model would ignore."""
    path = _located(model)
    # A case may keep its raw data, or an export of itself, beside its layers.
    kinds = (EnergyScopeCase,) if path.is_dir() and table_files(path, ["layers"]) else _KINDS
    kind = next((kind for kind in kinds if kind.recognises(path)), None)
    if kind is None:
        raise InputError(
            f"{path}: this is not a case or a model. Give a folder of case tables, an .xlsx or .dat case, a .py file, "
            "a PyPSA network or a folder of them, a folder of SMPS files, a folder of .lp or .mps files, "
            "or an Antares-Xpansion lp folder, its options .json or its .zip."
        )
    if overrides and not kind.has_case_settings:
        raise InputError(*(f"case.{key}: only an EnergyScope case has this setting. Remove it." for key in overrides))
    if kind is PypsaFiles:
        return PypsaFiles(path, networks or NetworkSettings())
    warn_of_unused(networks or NetworkSettings(), None)
    return kind(path)


def _located(model: str | Path) -> Path:
    path = Path(os.path.expanduser(model))  # noqa: PTH111 (the Path method raises for an unknown user)
    if path.exists():
        return path
    named = {case.name: case for folder in reversed(_CASE_FOLDERS) for case in folder.glob("*/") if case.is_dir()}
    by_folded_name = {name.casefold(): case for name, case in named.items()}
    if str(model).casefold() not in by_folded_name:
        raise InputError(f"{model}: no such case, file or folder. {suggestion(str(model), named)}")
    return by_folded_name[str(model).casefold()]

"""Finding out what MODEL names."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard

from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.base import ModelSource
from hedgeplan.models.energyscope.source import EnergyScopeCase
from hedgeplan.models.lp_folder.source import LpFolder, is_export
from hedgeplan.models.pathway.source import PathwayCase
from hedgeplan.models.pyomo.source import PythonFile
from hedgeplan.models.pypsa.listed import ListedNetworks
from hedgeplan.models.pypsa.settings import NetworkSettings, warn_of_unused
from hedgeplan.models.pypsa.source import PypsaFiles
from hedgeplan.models.pypsa.years import is_one_network
from hedgeplan.models.several_files import SeveralFiles
from hedgeplan.models.smps.source import SmpsFiles
from hedgeplan.models.xpansion.source import XpansionFolder
from hedgeplan.places import BUNDLE, CASES
from hedgeplan.tables.stored import table_files

Location: TypeAlias = str | Path | Sequence[str | Path]
"""A name or a path, or several files."""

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
    model: Location, overrides: Mapping[str, Any] | None = None, networks: NetworkSettings | None = None
) -> ModelSource:
    """Refuses `case` keys that the model would ignore."""
    names = [model] if isinstance(model, str | Path) else model
    source = (
        _of_path(_located(names[0])) if len(names) == 1 else _of_files(SeveralFiles.of(list(map(_expanded, names))))
    )
    if overrides and not source.has_case_settings:
        raise InputError(*(f"case.{key}: only an EnergyScope case has this setting. Remove it." for key in overrides))
    if isinstance(source, PypsaFiles):
        return replace(source, settings=networks or NetworkSettings())
    warn_of_unused(networks or NetworkSettings(), None)
    return source


def is_location(model: object) -> TypeGuard[Location]:
    names = model if isinstance(model, list | tuple) and model else [model]
    return all(isinstance(name, str | Path) for name in names)


def _of_files(given: SeveralFiles) -> ModelSource:
    for kind, is_one in ((ListedNetworks, is_one_network), (LpFolder, is_export)):
        if all(map(is_one, given.scenarios)):
            return kind(given.folder, given=given)
    like_the_first = is_export if is_export(given.scenarios[0]) else is_one_network
    raise InputError(
        f"{next(path for path in given.scenarios if not like_the_first(path))}: several files as MODEL are all PyPSA "
        "networks, or all LP or MPS files, with any weights.csv and uncertainty.csv. Leave this out, or give it alone."
    )


def _of_path(path: Path) -> ModelSource:
    # A case may keep its raw data, or an export of itself, beside its layers.
    kinds = (EnergyScopeCase,) if path.is_dir() and table_files(path, ["layers"]) else _KINDS
    kind = next((kind for kind in kinds if kind.recognises(path)), None)
    if kind is None:
        raise InputError(
            f"{path}: this is not a case or a model. Give a folder of case tables, an .xlsx or .dat case, a .py file, "
            "a PyPSA network or a folder of them, a folder of SMPS files, a folder of .lp or .mps files, "
            "or an Antares-Xpansion lp folder, its options .json or its .zip."
        )
    return kind(path)


def _expanded(name: str | Path) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111 (the Path method raises for an unknown user)


def _located(model: str | Path) -> Path:
    path = _expanded(model)
    if path.exists():
        return path
    named = {case.name: case for folder in reversed(_CASE_FOLDERS) for case in folder.glob("*/") if case.is_dir()}
    by_folded_name = {name.casefold(): case for name, case in named.items()}
    if str(model).casefold() not in by_folded_name:
        raise InputError(f"{model}: no such case, file or folder. {suggestion(str(model), named)}")
    return by_folded_name[str(model).casefold()]

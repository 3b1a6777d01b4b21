"""What a model's folder holds, and what in it would count for nothing though it looks like part of the model."""

import os
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from pathlib import Path

from hedgeplan.tables.faults import FewFaults

_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".parquet")
_TEXTS = (".txt", ".json", ".yml", ".yaml")
"""These may be notes or a config, so only nearly the very name makes one a table."""


def files_in(folder: Path) -> list[Path]:
    """Without the hidden ones, such as the `._name` that macOS puts beside each file."""
    return sorted(file for file in folder.glob("[!.]*") if file.is_file())


def refuse_unread(folder: Path, is_input: Callable[[Path], bool], fix: str, read: Iterable[Path] = ()) -> None:
    """For the files at any depth that are `is_input`, and for tables of weights or of uncertainty at the top."""
    faults, known = FewFaults(), set(map(os.path.abspath, read))
    for file in sorted(folder.rglob("*")):
        is_set_aside = any(part.startswith((".", "_")) for part in file.relative_to(folder).parts)
        if is_set_aside or os.path.abspath(file) in known:  # noqa: PTH100
            continue
        is_table = file.parent == folder and (is_like_weights(file) or is_like_uncertainty(file))
        if (is_table or is_input(file)) and file.is_file():
            faults.add(file, f"this would not be read. {fix}, or else move it to a subfolder such as _unused.")
    faults.raise_any()


def is_like_weights(file: Path) -> bool:
    return _is_like(file, "weight|probabilit", "weights", "probabilities")


def is_like_uncertainty(file: Path) -> bool:
    """A YAML file of that name is a config."""
    return _is_like(file, "^uncertain", "uncertainty") and file.suffix.casefold() not in (".yml", ".yaml")


def _is_like(file: Path, part: str, *names: str) -> bool:
    stem, ending = file.stem.casefold(), file.suffix.casefold()
    if stem.startswith((".", "~")) or ending not in (*_TABLES, *_TEXTS):
        return False
    return bool(get_close_matches(stem, names, cutoff=0.85) or (ending in _TABLES and re.search(part, stem)))

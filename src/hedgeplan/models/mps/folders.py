"""What a folder of programs holds, and what in it would count for nothing though it looks like part of the model."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from hedgeplan.models.weight_tables import is_like_weights
from hedgeplan.tables.faults import FewFaults

_LIKE_UNCERTAINTY = re.compile(r"uncertaint\w*\.(csv|tsv|xlsx?)", re.IGNORECASE)


def files_in(folder: Path) -> list[Path]:
    """Without the hidden ones, such as the `._name` that macOS puts beside each file."""
    return sorted(file for file in folder.glob("[!.]*") if file.is_file())


def refuse_unread(folder: Path, is_input: Callable[[Path], bool], fix: str, read: Iterable[Path] = ()) -> None:
    """For the files at any depth that are `is_input`, and for tables of weights or of uncertainty at the top."""
    faults, known = FewFaults(), set(map(os.path.abspath, read))
    for file in sorted(folder.rglob("*")):
        if any(part.startswith(".") for part in file.relative_to(folder).parts) or os.path.abspath(file) in known:  # noqa: PTH100
            continue
        is_table = file.parent == folder and (is_like_weights(file) or _LIKE_UNCERTAINTY.fullmatch(file.name))
        if (is_table or is_input(file)) and file.is_file():
            faults.add(file, f"this would not be read. {fix}, or else move this out of the folder.")
    faults.raise_any()

"""The files that a command may write: never one that it reads, and unasked only those that it wrote itself."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from hedgeplan.config import Config
from hedgeplan.config.files import named_files
from hedgeplan.errors import InputError
from hedgeplan.methods.registry import METHODS
from hedgeplan.models.base import ModelSource
from hedgeplan.models.presentation import label_files
from hedgeplan.models.pypsa.plans import is_network_file
from hedgeplan.store.artifacts import check_writable

RECORD = ".hedgeplan-outputs"
"""In the folder of an output, a line with its digest and its name. A CSV file has no place for a mark of its own."""
SECTIONS_READ = ("distributions", *(method.section for method in METHODS.values() if method.section))
"""Whose files a command reads. Those of `strategies` and `variants` are for a study, and a command may make them."""


def check_outputs(outputs: Mapping[str, Path], source: ModelSource, inputs: Iterable[Path], *, force: bool) -> None:
    """`outputs` are by flag."""
    refuse_replacing(outputs.items(), inputs)
    for flag, path in outputs.items():
        check_writable(path)
        if is_network_file(path) and not source.has_networks:
            raise InputError(f"{flag} {path}: only the plan of a PyPSA network is written as one. Choose .csv.")
        if path.stem.casefold() in source.table_names and _is_same(path.parent, source.path):
            raise InputError(f"{flag} {path}: this would be read as a table of the model. Choose another name.")
        check_replaceable(flag, path, force=force)


def check_replaceable(flag: str, path: Path, *, force: bool) -> None:
    if path.exists() and not (force or _is_recorded(path)):
        raise InputError(
            f"{flag} {path}: this would replace a file that the command did not write, or that was edited since. "
            "Choose another name, or add --force."
        )


def record_written(path: Path) -> None:
    with suppress(OSError):  # Without the record, the next command only asks for --force.
        if not _is_recorded(path):
            with path.with_name(RECORD).open("ab") as record:
                record.write(_entry(path))


def files_read(source: ModelSource, config: Config) -> list[Path]:
    named = (path for _, path in named_files(config, *SECTIONS_READ))
    return [source.path, *source.files, *label_files(source.path), *named]


def refuse_replacing(outputs: Iterable[tuple[str, Path]], inputs: Iterable[Path]) -> None:
    taken = [(path, f"{path}, which the command reads") for path in inputs]
    for flag, path in outputs:
        for other, what in taken:
            if _is_same(path, other):
                raise InputError(f"{flag} {path}: this would replace {what}. Choose another name.")
        taken.append((path, f"what {flag} writes"))


def _is_recorded(path: Path) -> bool:
    with suppress(OSError):
        return _entry(path) in path.with_name(RECORD).read_bytes()
    return False


def _entry(path: Path) -> bytes:
    with path.open("rb") as file:
        return os.fsencode(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}\n")


def _is_same(one: Path, other: Path) -> bool:
    """Also through links, and through folders that writing would make."""
    one, other = Path(os.path.realpath(one)), Path(os.path.realpath(other))
    return one.samefile(other) if one.exists() and other.exists() else one == other

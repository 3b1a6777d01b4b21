"""Parquet files that say what made them, and that are never left half written."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hedgeplan._version import __version__
from hedgeplan.errors import InputError
from hedgeplan.tables.cells import inert

FORMAT_VERSION = 1
_KEY = b"hedgeplan"


@dataclass(frozen=True)
class Provenance:
    seed: int | None = None
    """None where nothing random went in."""
    settings: Mapping[str, Any] = field(default_factory=dict)


def write_artifact(
    path: str | Path, table: pd.DataFrame, provenance: Provenance, units: Mapping[str, str], **details: Any
) -> None:
    """`units` are by column, and `details` go into the metadata."""
    metadata = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "seed": provenance.seed,
        "settings": provenance.settings,
        "units": units,
        **details,
    }
    arrow = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    with atomic_write(Path(path)) as temporary:
        pq.write_table(arrow.replace_schema_metadata({_KEY: to_json(metadata)}), temporary)


def read_artifact(path: str | Path) -> pd.DataFrame:
    """Any parquet table; one of hedgeplan's must be of a format that this version knows."""
    read_metadata(path)
    with _reading(path):
        return pq.ParquetFile(path).read(use_threads=False).to_pandas(use_threads=False)


def read_metadata(path: str | Path) -> dict[str, Any]:
    with _reading(path):
        metadata = json.loads((pq.read_schema(path).metadata or {}).get(_KEY, b"{}"))
    if metadata.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {metadata['format_version']} by hedgeplan "
            f"{metadata.get('package_version')}, but this version reads up to {FORMAT_VERSION}. Upgrade hedgeplan."
        )
    return metadata


def is_parquet(path: Path) -> bool:
    return path.suffix.casefold() in (".parquet", ".pq")


def write_table(
    path: Path, table: pd.DataFrame, provenance: Provenance, units: Mapping[str, str], **details: Any
) -> None:
    """As parquet or as CSV, by the file's ending."""
    if is_parquet(path):
        write_artifact(path, table, provenance, units, **details)
        return
    with atomic_write(path) as temporary:
        table.map(inert).rename(columns=inert).to_csv(temporary, index=False)


def check_table_path(path: Path) -> None:
    """To be called before the work whose result goes there."""
    if not is_parquet(path) and path.suffix.casefold() != ".csv":
        raise InputError(f"{path}: a result is written as .csv or .parquet. Choose one of those endings.")
    check_writable(path)


def check_writable(path: Path) -> None:
    nearest = next(folder for folder in path.absolute().parents if folder.exists())
    if path.is_dir() or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: cannot be written. Choose another place.")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as written:  # A full disk may show only now, and a power cut later still.
                os.fsync(written.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None


def to_json(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    loose = json.dumps(value, default=_plain)
    return json.dumps(json.loads(loose, parse_constant=lambda _: None))


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value.tolist()


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (OSError, KeyError, ValueError, pa.ArrowException):
        raise InputError(f"{path}: not a readable parquet file. Check the path, or write it again.") from None

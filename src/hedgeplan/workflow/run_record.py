"""The config and the user's files as a run found them. Its jobs work on those, and only until the next run begins."""

import hashlib
import json
import os
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import uuid4

from hedgeplan.errors import InputError
from hedgeplan.store.artifacts import atomic_write

_VARIABLE = "HEDGEPLAN_RUN"
"""The record's path. Jobs inherit it, on a cluster too."""


def write_record(results: Path, config: Mapping[str, Any], digests: Mapping[str, str]) -> None:
    """This ends the jobs that earlier runs have left behind."""
    for earlier in results.glob(".run-*.json"):
        earlier.unlink()
    os.environ[_VARIABLE] = path = str(results.absolute() / f".run-{uuid4().hex}.json")
    with atomic_write(Path(path)) as temporary:
        temporary.write_text(json.dumps({"config": config, "digests": digests}))


def read_record() -> dict[str, Any]:
    """Empty under --no-hooks, where a run has none."""
    try:
        return json.loads(Path(os.environ[_VARIABLE]).read_text()) if _VARIABLE in os.environ else {}
    except FileNotFoundError:
        raise InputError("a later run has taken the place of the one that this job belongs to.") from None


def digest(path: Path) -> str:
    """Of a file's content, or of the names of a folder's files."""
    try:
        if path.is_dir():
            names = sorted(file.name for file in path.iterdir() if file.is_file() and file.name[0] not in ".~")
            return hashlib.sha256(repr(names).encode()).hexdigest()
        with path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


@contextmanager
def as_recorded(settings: Mapping[str, Any]) -> Iterator[None]:
    """Fails unless the files that a job's `settings` name are as the run found them, from its start to its end."""
    named = set(_texts(settings))
    digests = {Path(file): found for file, found in read_record().get("digests", {}).items() if file in named}
    if _VARIABLE in os.environ:
        threading.Thread(target=_end_with_the_run, args=(Path(os.environ[_VARIABLE]),), daemon=True).start()
    stamps = {path: _stamp(path) for path in digests}
    _refuse([path for path, found in digests.items() if stamps[path] is None or digest(path) != found])
    yield
    _refuse([path for path, stamp in stamps.items() if _stamp(path) != stamp])


def _stamp(path: Path) -> object:
    """Unlike a file's content and its date, this cannot be put back."""
    if path.is_file():
        return path.stat().st_ino, path.stat().st_ctime_ns
    return digest(path) if path.exists() else None


def _refuse(changed: list[Path]) -> None:
    if changed:
        raise InputError(*(f"{path} has changed since this run began. Run the same command again." for path in changed))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from (key, *_texts(item))
    elif isinstance(value, str):
        yield value


def _end_with_the_run(record: Path) -> None:
    parent = os.getppid()
    while record.exists() and os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)

"""Packed files, and a folder of programs that comes as a `.zip` archive."""

import bz2
import gzip
import logging
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.tables.text import MAX_FILE_BYTES, decoded, read_text

MAX_UNPACKED_BYTES = 20 << 30
MAX_MEMBERS = 1_000_000
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, BadZipFile, zlib.error, lzma.LZMAError)
"""What unpacking a damaged or encrypted file raises."""
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def unpacked_text(path: Path) -> str:
    if not (is_archive(path) or path.suffix.lower() in _OPENERS):
        return read_text(path)
    try:
        with _only_member(path) if is_archive(path) else _OPENERS[path.suffix.lower()](path) as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except DAMAGE as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Copy the file again.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 30} GB.")
    return decoded(content, path)


def _only_member(archive: Path) -> IO[bytes]:
    names = list(members(archive).values())
    if len(names) != 1:
        raise InputError(f"{archive}: it holds {len(names)} files. Pack each scenario by itself.")
    with ZipFile(archive) as packed:
        return packed.open(names[0])


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def members(archive: Path) -> dict[PurePosixPath, str]:
    """The files that are not hidden, each with the name that the archive has for it."""
    with _opened(archive) as packed:
        names = packed.namelist()
    if len(names) > MAX_MEMBERS:
        raise InputError(f"{archive}: there are more files than the limit of {MAX_MEMBERS:,}.")
    paths = {PurePosixPath(name.replace("\\", "/").lstrip("/")): name for name in names if name[-1:] not in "/\\"}
    return {path: name for path, name in paths.items() if not any(p.startswith(".") or ":" in p for p in path.parts)}


@contextmanager
def unpacked(archive: Path, marks: Callable[[str], bool], needs: Callable[[str], bool]) -> Iterator[Path]:
    """The topmost folder with a file whose name `marks` it. Files that nothing `needs` are left empty."""
    files = members(archive)
    folders = {path.parent for path in files if marks(path.name)}
    top, *others = sorted(folder for folder in folders if folders.isdisjoint(folder.parents))
    if others:
        names = listed([str(folder) for folder in (top, *others)])
        raise InputError(f"{archive}: several folders hold a model: {names}. Unpack it, and name one.")
    files = {path: name for path, name in files.items() if top in path.parents}
    with TemporaryDirectory() as root, _called(root, str(archive)):
        with _opened(archive) as packed:
            if sum(packed.getinfo(name).file_size for name in files.values()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{archive}: it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB.")
            for path, name in files.items():
                Path(root, path).parent.mkdir(parents=True, exist_ok=True)
                with packed.open(name) as source, Path(root, path).open("wb") as target:
                    while needs(path.name) and (piece := source.read(1 << 20)):
                        target.write(piece)
        yield Path(root, top)


@contextmanager
def _opened(archive: Path) -> Iterator[ZipFile]:
    try:
        with ZipFile(archive) as packed:
            yield packed
    except DAMAGE as error:
        raise InputError(f"{archive}: cannot be unpacked ({error}). Copy the file again.") from None


@contextmanager
def _called(temporary: str, name: str) -> Iterator[None]:
    """Messages name the archive, since the user never sees the temporary folder."""

    def renamed(record: logging.LogRecord) -> bool:
        record.msg, record.args = record.getMessage().replace(temporary, name), ()
        return True

    log.addFilter(renamed)
    try:
        yield
    except InputError as error:
        raise InputError(*(fault.replace(temporary, name) for fault in error.faults)) from None
    finally:
        log.removeFilter(renamed)

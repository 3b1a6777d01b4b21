"""From a user's file to its text, in any of the documented encodings."""

import codecs
import io
import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from hedgeplan.errors import InputError

MAX_FILE_BYTES = 1 << 30


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    with _opened(path) as file:
        return file.read()


def has_more_lines(path: Path, most: int, padding: str) -> bool:
    """Without holding the file. A line of nothing but `padding` does not count, in any of the encodings."""
    with _opened(path) as file, io.TextIOWrapper(file, "latin-1") as lines:
        filled = (line for line in lines if line.strip(f"{padding}\0\n"))
        return any(itertools.islice(filled, most, None))


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 30} GB.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_json(path: Path, expected: str) -> dict[str, Any]:
    """`expected` is the message for a file that holds no object."""
    try:
        values = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        fault = f"not valid JSON ({error.msg}, column {error.colno})"
        raise InputError(f"{path}, line {error.lineno}: {fault}. Mend that line.") from None
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError(f"{path}: {expected}")
    return values


def decoded(content: bytes, path: Path) -> str:
    from bs4.dammit import UnicodeDammit

    if content in (b"", codecs.BOM_UTF8):  # It would log these as unreadable.
        return ""
    # Latin-1 accepts any byte, which keeps a statistical guess out.
    text = UnicodeDammit(content, user_encodings=["utf-8", "windows-1252", "latin-1"]).unicode_markup or ""
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as text in UTF-8.")
    return text

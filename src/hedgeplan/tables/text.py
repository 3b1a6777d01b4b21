"""From a user's file to its text, in any of the documented encodings."""

import codecs
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError

MAX_FILE_BYTES = 1 << 30


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 30} GB.")
        return decoded(path.read_bytes(), path)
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


def text_lines(path: Path) -> Iterator[str]:
    """To look through a large file without holding it. Only its ASCII characters can be relied on."""
    from bs4.dammit import EncodingDetector

    with path.open("rb") as file:
        rest, encoding = EncodingDetector.strip_byte_order_mark(file.read(4))
        file.seek(-len(rest), io.SEEK_CUR)
        yield from io.TextIOWrapper(file, encoding or "utf-8", errors="replace")


def decoded(content: bytes, path: Path) -> str:
    if (plain := content.removeprefix(codecs.BOM_UTF8)).isascii():  # Most files, and they are spared a slow import.
        text = plain.decode()
    else:
        from bs4.dammit import UnicodeDammit

        # Five bytes mean nothing in Windows-1252. Latin-1 accepts them, which keeps a statistical guess out.
        read = UnicodeDammit(content, user_encodings=["utf-8", "windows-1252", "latin-1"])
        text = plain.decode("cp1252", "replace") if read.original_encoding == "latin-1" else str(read.unicode_markup)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as text in UTF-8.")
    return text

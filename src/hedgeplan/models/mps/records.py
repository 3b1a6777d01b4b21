"""The layout that MPS and SMPS files share: sections of records, in free or in fixed format."""

import gc
import gzip
import itertools
import math
import re
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.tables.text import decoded, read_text

Parsed = TypeVar("Parsed")

MAX_MPS_BYTES = 256 << 20
INFINITY = 1e20
"""Numbers of this size or more stand for infinity."""

_UNINDENTED = re.compile(r"\n([^\s*].*)")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_DOLLAR_WORD = re.compile(r"\$(?<!\S\$)\S*")
_FIELD_STARTS = (1, 4, 14, 24, 39, 49, None)
_BEFORE_A_NAME = ("N", "L", "G", "E", "UP", "LO", "FX", "FR", "MI", "PL", "BV", "UI", "LI", "BL", "SC")
_ENDS = ("ENDATA", "ENDDATA")
SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}


@dataclass(frozen=True)
class Section:
    path: Path
    line: int
    name: str
    words: list[str]
    """The rest of the header."""
    text: str
    is_fixed: bool = False

    @cached_property
    def records(self) -> list[list[str]]:
        """The fields of each line that is neither empty nor a comment."""
        lines = self.text.split("\n")
        if "\n*" in self.text:
            lines = [line for line in lines if not line.startswith("*")]
        return list(filter(None, map(_fixed_fields if self.is_fixed else str.split, lines)))

    def place(self, record: int | None = None) -> str:
        """Of a record, or of the header."""
        return f"{self.path}, line {self.line if record is None else self._lines[record]}"

    @cached_property
    def _lines(self) -> list[int]:
        numbered = enumerate(self.text.split("\n"), self.line)
        return [number for number, line in numbered if line.strip() and not line.startswith("*")]


def read_sections(
    path: Path, keywords: Collection[str], parse: Callable[[list[Section]], Parsed], names: Iterable[str] = ()
) -> Parsed:
    """Fields are cut at blanks. If that leaves faults they are cut at fixed columns, where names may hold blanks.

    `names` are those that another file defines.
    """
    with _without_garbage_collection():
        sections = _sections(path, keywords, names)
        try:
            return parse(sections)
        except InputError as free:
            try:
                return parse([replace(section, is_fixed=True) for section in sections])
            except InputError as fixed:
                raise min(free, fixed, key=lambda error: len(error.faults)) from None


def files_in(folder: Path) -> list[Path]:
    """Without the hidden ones, such as the `._name` that macOS puts beside each file."""
    return sorted(file for file in folder.glob("[!.]*") if file.is_file())


def number(text: str) -> float:
    """NaN if it is none."""
    if not _NUMBER.fullmatch(text):
        return math.nan
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) < INFINITY else math.copysign(math.inf, value)


def numbers(texts: Sequence[str]) -> Floats:
    """As `number`, and fast where all are plain."""
    joined = "".join(texts)
    try:
        values = np.fromiter(map(float if joined.isascii() and "_" not in joined else number, texts), float, len(texts))
    except ValueError:
        values = np.fromiter(map(number, texts), float, len(texts))
    return np.where(np.abs(values) >= INFINITY, np.copysign(np.inf, values), values)


def not_a_number(text: str) -> str:
    return f"'{text}' is not a number. Write it like 12.5 or 1.25e1."


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A list for each line would set it off again and again, which doubles the time to read a file."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _sections(path: Path, keywords: Collection[str], names: Iterable[str]) -> list[Section]:
    text = "\n" + _text(path)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _DOLLAR_WORD.search(text):
        text = _without_dollar_comments(text, names)
    sections: list[Section] = []
    line, start, words = 0, 0, [""]
    for match in _UNINDENTED.finditer(text):
        if _is_header(match[1].upper().split(), keywords, is_first=not line):
            if line:
                sections.append(Section(path, line, words[0].upper(), words[1:], text[start : match.start()]))
            line += text.count("\n", start, match.end())
            start, words = match.end(), match[1].split()
    sections.append(Section(path, line, words[0].upper(), words[1:], text[start:]))
    end = next((k for k, section in enumerate(sections) if section.name in _ENDS), None)
    if end is None:
        raise InputError(f"{path}: there is no ENDATA line. Check that the file is whole, and in MPS format.")
    # Some programs put a quadratic objective after the end, and it must not be overlooked.
    return sections[:end] + [section for section in sections[end:] if section.name in keywords and section.records]


def _without_dollar_comments(text: str, names: Iterable[str]) -> str:
    """A word that starts with `$` starts a comment, unless it is a name."""
    lines, known = text.split("\n"), set(names)
    marked = [k for k, line in enumerate(lines) if "$" in line and not line.startswith("*")]
    for first, *rest in (lines[k].split() for k in marked):
        if len(rest) > 1 and not math.isnan(number(rest[1])):
            known.add(first)  # A column or a set, before its row and number.
        if rest and first.upper() in _BEFORE_A_NAME:
            known.add(rest[0])
    known.discard("$")
    for k in marked:
        comments = (word.start() for word in _DOLLAR_WORD.finditer(lines[k]) if word[0] not in known)
        lines[k] = lines[k][: next(comments, None)]
    return "\n".join(lines)


def _is_header(words: list[str], keywords: Collection[str], *, is_first: bool) -> bool:
    """In free format a record may also start in the first column, even with the word RHS."""
    if words[0] in keywords:
        return is_first or len(words) < 3 or math.isnan(number(words[-1]))
    return words[0] in _ENDS or (len(words) == 1 and not is_first and words[0] not in SENSES)


def _text(path: Path) -> str:
    too_large = f"{path}: the file is larger than the limit of {MAX_MPS_BYTES >> 20} MB."
    if path.suffix.lower() != ".gz":
        if path.is_file() and path.stat().st_size > MAX_MPS_BYTES:
            raise InputError(too_large)
        return read_text(path)
    try:
        with gzip.open(path) as packed:
            content = packed.read(MAX_MPS_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Copy the file again.") from None
    if len(content) > MAX_MPS_BYTES:
        raise InputError(too_large)
    return decoded(content, path)


def _fixed_fields(line: str) -> list[str]:
    if "\t" in line or any(line[start - 1 : start].strip() for start in _FIELD_STARTS if start):
        return line.split()
    return [field for start, end in itertools.pairwise(_FIELD_STARTS) if (field := line[start:end].strip())]

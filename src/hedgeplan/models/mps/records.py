"""The layout that MPS and SMPS files share: sections of records, in free or in fixed format."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.scaling import INFINITE
from hedgeplan.tables.faults import FewFaults

Parsed = TypeVar("Parsed")

_UNINDENTED = re.compile(r"\n([^\s*].*)")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_DOLLAR_WORD = re.compile(r"\$(?<!\S\$)\S*")
_FIELD_STARTS = (1, 4, 14, 24, 39, 49, None)
_BEFORE_A_NAME = ("N", "L", "G", "E", "UP", "LO", "FX", "FR", "MI", "PL", "BV", "UI", "LI", "BL", "SC")
_ENDS = ("ENDATA", "ENDDATA")
SENSES = ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE")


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

    @property
    def setting(self) -> str:
        """It stands in the header, or below it."""
        return " ".join(itertools.chain(self.words, *self.records))

    def place(self, record: int | None = None) -> str:
        """Of a record, or of the header."""
        return f"{self.path}, line {self.line if record is None else self._lines[record]}"

    @cached_property
    def _lines(self) -> list[int]:
        numbered = enumerate(self.text.split("\n"), self.line)
        return [number for number, line in numbered if line.strip() and not line.startswith("*")]


def read_sections(
    text: str,
    path: Path,
    keywords: Collection[str],
    parse: Callable[[list[Section]], Parsed],
    names: Iterable[str] = (),
) -> Parsed:
    """Fields are cut at blanks. If that leaves faults they are cut at fixed columns, where names may hold blanks.

    `names` are those that another file defines.
    """
    sections = _sections(text, path, keywords, names)
    try:
        return parse(sections)
    except InputError as free:
        try:
            return parse([replace(section, is_fixed=True) for section in sections])
        except InputError as fixed:
            raise min(free, fixed, key=lambda error: len(error.faults)) from None


def by_name(
    path: Path, sections: list[Section], known: Collection[str], needed: Iterable[str], refused: Mapping[str, str]
) -> dict[str, Section]:
    """All `known` sections, of which those that the file lacks are empty. `refused` says what others hold."""
    faults, found = FewFaults(), dict[str, Section]()
    for section in sections:
        if (name := section.name) in refused:
            faults.add(section.place(), f"{name}: {refused[name]} are not supported. Give a linear program.")
        elif name not in known:
            faults.add(section.place(), f"unknown section '{name}'. {suggestion(name, known)}")
        elif found.setdefault(name, section) is not section:
            faults.add(section.place(), f"this is a second {name} section. Join the two.")
    for name in needed:
        if name not in found:
            faults.add(path, f"there is no {name} section. Check that the file is what its ending says.")
    faults.raise_any()
    return {name: found.get(name) or Section(path, 1, name, [], "") for name in known}


def number(text: str) -> float:
    """NaN if it is none."""
    if not _NUMBER.fullmatch(text):
        return math.nan
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


def not_a_number(text: str) -> str:
    return f"'{text}' is not a number. Write it like 12.5 or 1.25e1."


def _sections(text: str, path: Path, keywords: Collection[str], names: Iterable[str]) -> list[Section]:
    text = "\n" + text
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


def _fixed_fields(line: str) -> list[str]:
    if "\t" in line or any(line[start - 1 : start].strip() for start in _FIELD_STARTS if start):
        return line.split()
    return [field for start, end in itertools.pairwise(_FIELD_STARTS) if (field := line[start:end].strip())]

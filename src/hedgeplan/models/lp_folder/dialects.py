"""What other programs mean by a file, where HiGHS would read it otherwise or not at all."""

import re
from dataclasses import replace
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.lp.reading import NamedProgram, read_program

_INDEX = re.compile(r"\[(?<=\w\[)([^\s\[\]^*]*)\]")
_STAND_INS = "{~", "~}"
"""Gurobi writes `cap[gas]`, but to HiGHS a square bracket opens a quadratic term."""

_ROWS = re.compile(r"^\s*ROWS\b", re.MULTILINE | re.IGNORECASE)
_SENSE = re.compile(r"^\s*OBJSENSE?\s+(MAX|MIN)", re.MULTILINE | re.IGNORECASE)
_PULPS_SENSE = re.compile(r"\*SENSE:(Max|Min)")
_OBJECTIVE = re.compile(r"^\s*OBJNAME\s+(\S+)", re.MULTILINE | re.IGNORECASE)
_FREE_ROW = re.compile(r"^\s*N[ \t]+(\S+)", re.MULTILINE | re.IGNORECASE)


def read_lp_text(text: str, path: Path) -> NamedProgram:
    disguised, count = _INDEX.subn(r"\1".join(_STAND_INS), text)
    if not count:
        return read_program(text, ".lp", path)
    try:
        program = read_program(disguised, ".lp", path)
    except InputError as error:
        raise InputError(*map(_restored, error.faults)) from None
    return replace(program, columns=tuple(map(_restored, program.columns)), rows=tuple(map(_restored, program.rows)))


def read_mps_text(text: str, path: Path) -> NamedProgram:
    """HiGHS takes the first free row whatever OBJNAME says, and misses `OBJSENSE MAXIMIZE` and PuLP's comment."""
    program, rows = read_program(text, ".mps", path), _ROWS.search(text)
    head = text[: rows.start() if rows else 0]
    if (named := _OBJECTIVE.search(head)) and (first := _FREE_ROW.search(text, len(head))) and named[1] != first[1]:
        raise InputError(
            f"{path}: OBJNAME is '{named[1]}', but HiGHS takes the first row of type N, '{first[1]}', as the "
            "objective. Put the objective first in ROWS."
        )
    sense = _SENSE.search(head) or _PULPS_SENSE.match(head)
    return replace(program, is_maximised=sense[1].upper() == "MAX") if sense else program


def _restored(text: str) -> str:
    return text.replace(_STAND_INS[0], "[").replace(_STAND_INS[1], "]")

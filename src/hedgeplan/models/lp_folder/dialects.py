"""Names in LP format that HiGHS would cut in two, or not read at all."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.lp.reader import NamedProgram, read_program

_NOT_A_NUMBER = r"(?<!\S)(?![\d.]+(?:[eE][+-]?\d+)?(?![^\s<>=]))"
_BY_GUROBI = re.compile(r"(\\.*\n)*?\\ LP format - for model browsing")
_GUROBIS_NAME = re.compile(rf"(?<= ){_NOT_A_NUMBER}\w\S*?(?=:?(?!\S))")
"""Gurobi writes any name as it is, and a blank on either side of it."""
_INDEXED = re.compile(r"\[(?<=\w\[)[^\s\[\]^*]*\]")
"""To HiGHS the bracket of `cap[gas]` opens a quadratic term."""
_SPECIAL = re.compile(r"^[0-9]|[-+*^/:<>=\[\]\\]")
_STAND_IN = re.compile(r"\{~(\d\d)~\}")
_COMMENT = re.compile(r"\\.*")
_SPACED_FACTOR = re.compile(r"(?<![\w.])[\d.]+[ \t]+[^\W\d]")
_WITHOUT_BLANKS = re.compile(r"(?<![\w.])[\d.]+[a-df-z]|[a-df-z]\+\w", re.IGNORECASE)
_CUT = re.compile(rf"{_NOT_A_NUMBER}(?!semi-cont)(?:([\d.]++)[^\W\d]|([^\W\d][^:<>=+-]*+)[+-]\w)[^:]*", re.IGNORECASE)
"""A word that starts with a digit, or holds a sign."""


def read_lp(text: str, path: Path) -> NamedProgram:
    text, count = (_GUROBIS_NAME if _BY_GUROBI.match(text) else _INDEXED).subn(_disguised, text)
    try:
        program = read_program(text, ".lp", path)
        _check_whole(_COMMENT.sub("", text), path)
    except InputError as error:
        raise InputError(*map(_restored, error.faults)) from None
    if not count:
        return program
    return replace(program, columns=tuple(map(_restored, program.columns)), rows=tuple(map(_restored, program.rows)))


def _check_whole(text: str, path: Path) -> None:
    """`3x` and `x-y` are arithmetic where a file is written without blanks. Elsewhere they may well be names."""
    words = dict.fromkeys(chain.from_iterable(map(str.split, text.splitlines())))
    word = next(filter(None, map(_CUT.fullmatch, words)), None)
    if word and (_SPACED_FACTOR.search(text) or not _WITHOUT_BLANKS.search(text)):
        line = 1 + text.count("\n", 0, text.find(word[0]))
        raise InputError(
            f"{path}, line {line}: LP format reads '{word[0]}' as arithmetic. If that is meant, put blanks between its "
            f"parts. If '{word[1] or word[2]}' is only a piece of a name, export as MPS."
        )


def _disguised(name: re.Match[str]) -> str:
    return _SPECIAL.sub(lambda special: f"{{~{ord(special[0])}~}}", name[0])


def _restored(text: str) -> str:
    return _STAND_IN.sub(lambda code: chr(int(code[1])), text)

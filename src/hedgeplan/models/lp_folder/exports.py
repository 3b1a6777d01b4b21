"""One exported file, with the habits of the program that wrote it undone or refused."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from hedgeplan.abridging import listed
from hedgeplan.errors import InputError
from hedgeplan.lp.reading import NamedProgram
from hedgeplan.models.lp_folder.dialects import read_lp_text, read_mps_text
from hedgeplan.models.mps.archives import DAMAGE, members
from hedgeplan.models.mps.records import not_a_number, number
from hedgeplan.progress import log
from hedgeplan.tables.text import MAX_FILE_BYTES, decoded

FILE_NAME = re.compile(r"(?P<scenario>[^.].*?)(?P<ending>\.lp|\.mps)(?P<packing>\.gz|\.bz2|\.xz|\.zip)?", re.IGNORECASE)
WRITERS_OWN = re.compile(r"ONE_VAR_CONSTANT|~r_\d+")
"""Columns that are not the model's: Pyomo's constant, and glpsol's slack of a row with two limits."""

_CALLIOPE = "m.backend.verbose_strings(); m.backend.to_lp(f)"
_PYOMO = 'm.write(f, io_options={"symbolic_solver_labels": True})'
_LINOPY = 'm.to_file("s.mps", explicit_coordinate_names=True)'
_GLPSOL = "glpsol -m MODEL -d DATA --check"

_POSITION = re.compile(r"_?[xcbi]_?\d+|_\[\d+\]", re.IGNORECASE)
_CALLIOPE_POSITION = re.compile(r"variables\(\w+\)\(\d+\)")
_RUNNING_LABEL = re.compile(r"\)#\d+(?!\S)")
_BY_GLPSOL = re.compile(r"\\\* Problem: |\* Problem:.*\s+\* Class: ")
_GLPSOL_POSITION = {".lp": re.compile(r"x_\d+"), ".mps": re.compile(r"C\d{7}")}
_GLPSOL_CONSTANT = re.compile(r"\\\* constant term = (\S+) \*\\")


def read_export(path: Path) -> NamedProgram:
    parts = FILE_NAME.fullmatch(path.name)
    assert parts
    ending, text = parts["ending"].lower(), _text(path, (parts["packing"] or "").lower())
    # CPLEX numbers the names that it had to change in the same way, but starts with a comment.
    is_linopy = ending == ".lp" and not text.startswith("\\") and bool(_RUNNING_LABEL.search(text))
    try:
        program = read_lp_text(text, path) if ending == ".lp" else read_mps_text(text, path)
    except InputError as error:
        fix = f"If a label of linopy's is the cause, export as MPS: {_LINOPY}" if is_linopy else ""
        raise InputError(f"{error} {fix}".strip()) from None
    if ending == ".lp":
        _check_whole(path, program.columns, is_linopy=is_linopy)
    _check_named(path, [name for name in program.columns if not WRITERS_OWN.fullmatch(name)])
    if _BY_GLPSOL.match(text):
        program = _from_glpsol(path, ending, program)
    if ending == ".lp" and (comment := _GLPSOL_CONSTANT.search(text)):
        if not np.isfinite(constant := number(comment[1])):
            raise InputError(f"{path}, constant term: {not_a_number(comment[1])}")
        program = replace(program, constant=program.constant + constant)
    for j in np.flatnonzero(program.lower > program.upper)[:1]:
        bounds = f"'{program.columns[j]}', {program.lower[j]:g} and {program.upper[j]:g}"
        raise InputError(f"{path}: no value lies between the bounds of {bounds}. Mend one.")
    if not np.isfinite(np.r_[program.cost, program.constant, program.matrix.data]).all():
        raise InputError(
            f"{path}: a cost or a coefficient is not finite. Look for a missing value in the model's data."
        )
    return replace(
        program, columns=_without_running_labels(program.columns), rows=_without_running_labels(program.rows)
    )


def _text(path: Path, packing: str) -> str:
    openers: dict[str, Callable[..., Any]] = {"": open, ".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
    try:
        with _only_member(path) if packing == ".zip" else openers[packing](path, "rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except DAMAGE as error:
        raise InputError(f"{path}: cannot be read ({error}). Copy the file again.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 30} GB.")
    return decoded(content, path)


def _only_member(archive: Path) -> Any:
    names = list(members(archive).values())
    if len(names) != 1:
        raise InputError(f"{archive}: it holds {len(names)} files. Pack each scenario by itself.")
    with ZipFile(archive) as packed:
        return packed.open(names[0])


def _check_whole(path: Path, columns: Sequence[str], *, is_linopy: bool) -> None:
    """In LP format, `cap(wind-onshore)` is `cap(wind` minus `onshore)`, and HiGHS says nothing."""
    pieces = [
        name
        for name in columns
        if name.count("(") != name.count(")") or name.count("[") != name.count("]") or (is_linopy and "#" not in name)
    ]
    if pieces:
        raise InputError(
            f"{path}: '{pieces[0]}' is only a piece of a name, since LP format cuts names at a sign. Export as MPS; "
            f"in linopy: {_LINOPY}"
        )


def _check_named(path: Path, columns: Sequence[str]) -> None:
    if all(map(_POSITION.fullmatch, columns)):
        calls = f"Pyomo or oemof: {_PYOMO}; in linopy: {_LINOPY}; in glpsol: {_GLPSOL} --wlp FILE"
        positions = columns
    else:
        calls, positions = f"Calliope: {_CALLIOPE}", list(filter(_CALLIOPE_POSITION.fullmatch, columns))
        # A few numbers can be true labels, such as years.
        positions = positions if 2 * len(positions) > len(columns) else []
    if positions:
        raise InputError(
            f"{path}: names such as '{positions[0]}' are positions, which can stand for other columns in the next "
            f"file. Export with names. In {calls}"
        )


def _from_glpsol(path: Path, ending: str, program: NamedProgram) -> NamedProgram:
    if lost := list(filter(_GLPSOL_POSITION[ending].fullmatch, program.columns)):
        fix = "Take signs such as : and + and accents out of the labels, or export" if ending == ".lp" else "Export"
        raise InputError(
            f"{path}: glpsol wrote positions for names that this format cannot hold: {listed(lost, 3)}. No pattern "
            f"can tell what they are. {fix} with {_GLPSOL} --wfreemps FILE"
        )
    if ending == ".lp":
        return program
    if not program.constant:
        log.warning(
            "%s: glpsol's MPS has neither the constant of a model's objective nor its sense. It is minimised, and "
            "costs may lack a constant. An export with --wlp keeps both.",
            path,
        )
    return replace(program, constant=-program.constant)  # Its sign is the opposite of everyone else's.


def _without_running_labels(names: tuple[str, ...]) -> tuple[str, ...]:
    """linopy's `capacity(gas)#384` is `#480` in a longer file."""
    if not any(map(_RUNNING_LABEL.search, names)):
        return names
    return tuple(re.sub(r"#\d+$", "", name) for name in names)

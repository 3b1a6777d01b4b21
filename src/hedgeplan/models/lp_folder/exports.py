"""One exported file, with the habits of the program that wrote it undone or refused."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.lp.reader import NamedProgram
from hedgeplan.models.lp_folder.dialects import read_lp
from hedgeplan.models.mps.archives import unpacked_text
from hedgeplan.models.mps.reader import BY_GLPSOL, read_mps
from hedgeplan.models.mps.records import not_a_number, number

FILE_NAME = re.compile(r"(?P<scenario>[^.].*?)(?P<ending>\.lp|\.mps)(\.gz|\.bz2|\.xz|\.zip)?", re.IGNORECASE)
AUXILIARY = re.compile(r"ONE_VAR_CONSTANT|~r_\d+")
"""Columns that are not the model's: Pyomo's constant, and glpsol's slack of a row with two limits."""

_CALLIOPE = "m.backend.verbose_strings(); m.backend.to_lp(f)"
_PYOMO = 'm.write(f, io_options={"symbolic_solver_labels": True})'
_LINOPY = 'm.to_file("s.mps", explicit_coordinate_names=True)'
_GLPSOL = "glpsol -m MODEL -d DATA --check"

_POSITION = re.compile(r"_?[xcbi]_?\d+|_\[\d+\]", re.IGNORECASE)
_CALLIOPE_POSITION = re.compile(r"variables\(\w+\)\(\d+\)")
_RUNNING_LABEL = re.compile(r"\)#\d+(?!\S)")
_GLPSOL_POSITION = {".lp": re.compile(r"x_\d+"), ".mps": re.compile(r"C\d{7}")}
_GLPSOL_CONSTANT = re.compile(r"\\\* constant term = (\S+) \*\\")


def read_export(path: Path) -> NamedProgram:
    parts = FILE_NAME.fullmatch(path.name)
    assert parts
    ending, text = parts["ending"].lower(), unpacked_text(path)
    # CPLEX numbers the names that it had to change in the same way, but starts with a comment.
    is_linopy = ending == ".lp" and not text.startswith("\\") and bool(_RUNNING_LABEL.search(text))
    try:
        program = read_lp(text, path) if ending == ".lp" else read_mps(text, path)
    except InputError as error:
        fix = [f"If a label of linopy's is the cause, export as MPS: {_LINOPY}"] if is_linopy else []
        raise InputError(*error.faults, *fix) from None
    _check_named(path, [name for name in program.columns if not AUXILIARY.fullmatch(name)])
    if BY_GLPSOL.match(text) and (lost := list(filter(_GLPSOL_POSITION[ending].fullmatch, program.columns))):
        raise InputError(
            f"{path}: glpsol wrote positions for names that this format cannot hold: {listed(lost, 3)}. No pattern "
            f"can tell what they are. Take signs such as : and + and accents out of the labels, or export with "
            f"{_GLPSOL} --wfreemps FILE"
        )
    if ending == ".lp" and (comment := _GLPSOL_CONSTANT.search(text)):
        if not np.isfinite(constant := number(comment[1])):
            raise InputError(f"{path}, constant term: {not_a_number(comment[1])}")
        program = replace(program, constant=program.constant + constant)
    return replace(
        program, columns=_without_running_labels(program.columns), rows=_without_running_labels(program.rows)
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


def _without_running_labels(names: tuple[str, ...]) -> tuple[str, ...]:
    """linopy's `capacity(gas)#384` is `#480` in a longer file."""
    if not any(map(_RUNNING_LABEL.search, names)):
        return names
    return tuple(re.sub(r"#\d+$", "", name) for name in names)

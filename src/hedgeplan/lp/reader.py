"""An LP or MPS file, as HiGHS reads it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats
from hedgeplan.errors import InputError
from hedgeplan.lp.highs import quiet_highs, set_options
from hedgeplan.problem.scaling import SMALLEST_ENTRY
from hedgeplan.progress import log

BLANK = "\x7f"
"""It stands for a blank inside a name."""

_TOO_SMALL = re.compile(r"contains \d+ \|value\| in")
_SMALL_NUMBER = re.compile(r"(?<![^\s:+-])((\d+\.?\d*|\.\d+)[ed]-\d+|0?\.0{11}\d+)", re.IGNORECASE | re.ASCII)
_MAGNIFIED = 2.0**100
_MISREAD = re.compile(r"^ERROR|ignor|fixed format|same name", re.IGNORECASE)
"""HiGHS only warns where it leaves out a line, or guesses at it."""
_HARMLESS = re.compile(
    r"no columns or no rows|inconsistent bounds|LI/UI/SI column .*: not integer|ignored 0 duplicate .* integer bounds"
)
"""HiGHS keeps the bounds that it calls fractional, such as the 10E20 that Pyomo writes for an integer without one."""


@dataclass(frozen=True, eq=False)
class NamedProgram:
    """cost'v + constant, with lower <= v <= upper and row_lower <= matrix v <= row_upper."""

    columns: tuple[str, ...]
    rows: tuple[str, ...]
    is_maximised: bool
    cost: Floats
    constant: float
    lower: Floats
    upper: Floats
    is_integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    @property
    def is_binding(self) -> Bools:
        """Which rows have a limit."""
        return np.isfinite(self.row_lower) | np.isfinite(self.row_upper)


def read_program(text: str, ending: str, source: Path) -> NamedProgram:
    """`ending` is `.lp` or `.mps`, and `source` names the text in messages."""
    highs, said = _read(text, ending)
    for message in said:
        if _TOO_SMALL.search(message) or _HARMLESS.search(message):
            continue
        if _MISREAD.search(message):
            raise InputError(f"{_sentence(message, source, 'HiGHS cannot read this as it stands: ')} Mend that.")
        if message.startswith("WARNING"):
            log.warning("%s", _sentence(message, source))
    if not highs.getNumCol():
        raise InputError(f"{source}: HiGHS finds no linear program in it. Export it again.")
    if highs.getHessianNumNz():
        raise InputError(f"{source}: the objective has quadratic terms. Export a linear program.")
    program = _named(highs.getLp(), source)
    for j in np.flatnonzero(program.lower > program.upper)[:1]:
        bounds = f"'{program.columns[j]}', {program.lower[j]:g} and {program.upper[j]:g}"
        raise InputError(f"{source}: no value lies between the bounds of {bounds}. Mend one.")
    if not np.isfinite(np.r_[program.cost, program.constant, program.matrix.data]).all():
        raise InputError(f"{source}: a cost or a coefficient is not finite. Look for a missing value in the data.")
    if not any(map(_TOO_SMALL.search, said)):
        return program
    # No option keeps HiGHS from dropping the smallest coefficients, so it reads them from a copy that has them larger.
    larger = _named(_read(_SMALL_NUMBER.sub(_magnified, text), ending)[0].getLp(), source).matrix
    if larger.shape != program.matrix.shape:
        raise InputError(f"{source}: HiGHS drops coefficients of {SMALLEST_ENTRY:g} or less. Export in other units.")
    return replace(program, matrix=program.matrix + (larger - larger.multiply(program.matrix != 0)) / _MAGNIFIED)


def _read(text: str, ending: str) -> tuple[Any, list[str]]:
    """HiGHS with the program, and its log."""
    highs, said = quiet_highs(), []
    set_options(highs, log_to_console=False, output_flag=True, large_matrix_value=np.inf)
    highs.cbLogging.subscribe(lambda event: said.append(event.message.strip().replace(BLANK, " ")))
    with TemporaryDirectory() as folder:
        (file := Path(folder, f"program{ending}")).write_text(text, encoding="utf-8", newline="")
        if highs.readModel(str(file)).name == "kError":
            highs.clearModel()
    highs.ensureColwise()
    return highs, said


def _magnified(number: re.Match[str]) -> str:
    value = float(number[0].lower().replace("d", "e"))
    return f"{value * _MAGNIFIED:.17e}" if value <= SMALLEST_ENTRY else number[0]


def _sentence(message: str, source: Path, opening: str = "") -> str:
    """HiGHS's first line, with the place and the text that its later ones give."""
    what = " ".join(message.partition("\n")[0].split()[1:])
    line = re.search(r"^\s*(\d+) \| (.*)", message, re.MULTILINE)
    return (
        f"{source}, line {line[1]}: {opening}{what}, in '{line[2].strip()}'." if line else f"{source}: {opening}{what}."
    )


def _with_blanks(names: list[str]) -> tuple[str, ...]:
    return tuple(name.replace(BLANK, " ") for name in names) if BLANK in "".join(names) else tuple(names)


def _named(model: Any, source: Path) -> NamedProgram:
    columns, rows = _with_blanks(model.col_names_), _with_blanks(model.row_names_)
    kinds = np.array([int(kind) for kind in model.integrality_] or [0] * len(columns))
    if (kinds > 1).any():
        raise InputError(f"{source}: '{columns[np.argmax(kinds > 1)]}' is semi-continuous. Model that with a binary.")
    entries = model.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (model.num_row_, len(columns)), float)
    return NamedProgram(
        columns=columns,
        rows=rows,
        is_maximised=model.sense_.name == "kMaximize",
        cost=np.array(model.col_cost_),
        constant=model.offset_,
        lower=np.array(model.col_lower_),
        upper=np.array(model.col_upper_),
        is_integer=kinds == 1,
        matrix=matrix.tocsr(),
        row_lower=np.array(model.row_lower_),
        row_upper=np.array(model.row_upper_),
    )

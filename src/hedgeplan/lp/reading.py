"""An LP or MPS file, as HiGHS reads it."""

import re
from dataclasses import dataclass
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

_TOO_SMALL = re.compile(r"contains (\d+) \|value\| in")
_MISREAD = re.compile(r"^ERROR|ignor|fixed format|same name", re.IGNORECASE)
"""HiGHS only warns where it leaves out a line, or guesses at it."""
_HARMLESS = re.compile(r"no columns or no rows|LI/UI/SI column .*: not integer|ignored 0 duplicate .* integer bounds")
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


def read_program(text: str, ending: str, source: Path) -> NamedProgram:
    """`ending` is `.lp` or `.mps`, and `source` names the text in messages."""
    highs, said = quiet_highs(), []
    set_options(highs, log_to_console=False, output_flag=True, large_matrix_value=np.inf)
    highs.cbLogging.subscribe(lambda event: said.append(event.message.strip()))
    with TemporaryDirectory() as folder:
        (file := Path(folder, f"program{ending}")).write_text(text, encoding="utf-8", newline="")
        status = highs.readModel(str(file))
    for message in said:
        if small := _TOO_SMALL.search(message):
            log.warning(
                "%s: HiGHS takes coefficients of %g or less as zero, and the file has %s. If they matter, export in "
                "other units.",
                *(source, SMALLEST_ENTRY, small[1]),
            )
        elif _HARMLESS.search(message):
            continue
        elif _MISREAD.search(message):
            raise InputError(_sentence(message, source, "HiGHS cannot read this as it stands: "))
        elif message.startswith("WARNING"):
            log.warning("%s", _sentence(message, source))
    if status.name == "kError" or not highs.getNumCol():
        raise InputError(f"{source}: HiGHS finds no linear program in it. Export it again.")
    if highs.getHessianNumNz():
        raise InputError(f"{source}: the objective has quadratic terms. Export a linear program.")
    highs.ensureColwise()
    return _named(highs.getLp(), source)


def _sentence(message: str, source: Path, opening: str = "") -> str:
    """HiGHS's first line, with the place and the text that its later ones give."""
    what = " ".join(message.partition("\n")[0].split()[1:])
    line = re.search(r"^\s*(\d+) \| (.*)", message, re.MULTILINE)
    return (
        f"{source}, line {line[1]}: {opening}{what}, in '{line[2].strip()}'." if line else f"{source}: {opening}{what}."
    )


def _named(model: Any, source: Path) -> NamedProgram:
    columns, entries = tuple(model.col_names_), model.a_matrix_
    kinds = np.array([int(kind) for kind in model.integrality_] or [0] * len(columns))
    if (kinds > 1).any():
        raise InputError(f"{source}: '{columns[np.argmax(kinds > 1)]}' is semi-continuous. Model that with a binary.")
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (model.num_row_, len(columns)), float)
    return NamedProgram(
        columns=columns,
        rows=tuple(model.row_names_),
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

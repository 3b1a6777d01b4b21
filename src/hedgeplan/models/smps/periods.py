"""The time file: which rows and columns of the core belong to the second stage."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hedgeplan.arrays import Bools
from hedgeplan.errors import InputError
from hedgeplan.models.mps.archives import unpacked_text
from hedgeplan.models.mps.reader import MpsProgram
from hedgeplan.models.mps.records import Section, by_name, read_sections
from hedgeplan.tables.faults import FewFaults, unknown

_SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")


@dataclass(frozen=True, eq=False)
class Periods:
    names: tuple[str, ...]
    is_later_row: Bools
    is_later_column: Bools


def read_periods(path: Path, core: MpsProgram) -> Periods:
    text, names = unpacked_text(path), (*core.rows, *core.columns)
    return read_sections(text, path, _SECTIONS, lambda found: _periods(path, found, core), names)


def _periods(path: Path, found: list[Section], core: MpsProgram) -> Periods:
    sections, faults = by_name(path, found, _SECTIONS, ["PERIODS"], {}), FewFaults()
    listed, rows, columns = sections["PERIODS"], sections["ROWS"], sections["COLUMNS"]
    if (count := len(listed.records)) != 2:
        raise InputError(
            f"{listed.place()}: the problem has {count} stage{'s' * (count != 1)}, and hedgeplan solves problems "
            f"of two. {'Join the later periods into one' if count > 2 else 'Give a line for each of the two'}."
        )
    if rows.records or columns.records:
        names = tuple(fields[-1] for fields in listed.records)
        periods = Periods(
            names,
            _explicit(rows, names, core.row_at, core.senses != "N", faults),
            _explicit(columns, names, core.column_at, np.ones(len(core.columns), dtype=bool), faults),
        )
    else:
        periods = _implicit(listed, core, faults)
    faults.raise_any()
    if periods.is_later_column.all():
        raise InputError(f"{listed.place()}: the first period has no column. Give it the decisions of the plan.")
    return periods


def _implicit(section: Section, core: MpsProgram, faults: FewFaults) -> Periods:
    """Each period is given by its first column and row."""
    for record, fields in enumerate(section.records):
        if len(fields) not in (2, 3):
            faults.add(section.place(record), "write a period as its first column, its first row and its name.")
            continue
        for what, name, known in zip(("column", "row"), fields, (core.column_at, core.row_at), strict=False):
            if name not in known:
                faults.add(section.place(record), unknown(what, name, known))
    faults.raise_any()
    first, second = section.records
    if core.column_at[second[0]] < core.column_at[first[0]]:
        raise InputError(f"{section.place(1)}: '{second[0]}' comes before '{first[0]}' in the core. Swap the periods.")
    return Periods(
        (*first[2:], *second[2:]),
        np.arange(len(core.rows)) >= core.row_at[second[1]],
        np.arange(len(core.columns)) >= core.column_at[second[0]],
    )


def _explicit(
    section: Section, periods: tuple[str, ...], known: Mapping[str, int], is_needed: Bools, faults: FewFaults
) -> Bools:
    what, stage = section.name.lower().removesuffix("s"), np.zeros(len(known), dtype=int)
    for record, fields in enumerate(section.records):
        if len(fields) != 2:
            faults.add(section.place(record), f"write the name of a {what}, and its period.")
        elif fields[0] not in known:
            faults.add(section.place(record), unknown(what, fields[0], known))
        elif fields[1] not in periods:
            faults.add(section.place(record), unknown("period", fields[1], periods))
        elif stage[known[fields[0]]]:
            faults.add(section.place(record), f"'{fields[0]}' already has a period. Remove one line.")
        else:
            stage[known[fields[0]]] = 1 + periods.index(fields[1])
    for name, position in known.items():
        if is_needed[position] and not stage[position]:
            faults.add(section.place(), f"the {what} '{name}' has no period. Add a line for it under {section.name}.")
    return stage == 2

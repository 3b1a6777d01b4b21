"""An MPS file. HiGHS reads its numbers, from a copy that leaves nothing for it to guess or to skip.

Left alone, HiGHS ignores OBJNAME, `OBJSENSE MAXIMIZE` and what follows ENDATA, merges sets, makes a column of a
misspelt bound, and drops the rows of type N, which SMPS files refer to.
"""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hedgeplan.errors import InputError
from hedgeplan.lp.reader import BLANK, NamedProgram, read_program
from hedgeplan.models.mps.records import SENSES, Section, by_name, number, read_sections
from hedgeplan.tables.faults import FewFaults, unknown

_SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("CSECTION", "INDICATORS", "GENCONS", "PWLOBJ", "LAZYCONS", "USERCUTS"), "such constraints"),
}
_ALWAYS_HEADERS = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION")
"""HiGHS takes a line that starts with one for a header, and then skips the columns below it."""
_FIRST_WORD = re.compile(r"\n(?!\*)[ \t]*(\S+)")
_PULPS_SENSE = re.compile(r"\*SENSE:(\w+)")
BY_GLPSOL = re.compile(r"\\\* Problem: |\* Problem:.*\s+\* Class: ")


@dataclass(frozen=True, eq=False)
class MpsProgram(NamedProgram):
    """Its rows are all those of the file. The objective and the others of type N have no limits."""

    senses: np.ndarray
    """N, L, G or E for each row."""
    objective: int
    ranges: Mapping[str, float]
    sets: Mapping[str, str]
    """The name of the set in RHS, RANGES and BOUNDS, where it has one."""

    @cached_property
    def row_at(self) -> dict[str, int]:
        return dict(zip(self.rows, itertools.count()))

    @cached_property
    def column_at(self) -> dict[str, int]:
        return dict(zip(self.columns, itertools.count()))


def read_mps(text: str, path: Path) -> MpsProgram:
    return read_sections(text, path, (*_SECTIONS, *_REFUSED), lambda sections: _program(text, path, sections))


def _program(text: str, path: Path, found: list[Section]) -> MpsProgram:
    sections, faults = by_name(path, found, _SECTIONS, ("ROWS", "COLUMNS"), _REFUSED), FewFaults()
    for record, fields in enumerate(sections["NAME"].records):
        if fields[0].upper() in _SECTIONS:
            faults.add(sections["NAME"].place(record), f"start {fields[0]} in the first column.")
    is_maximised, senses = _is_maximised(text, path, sections), _senses(sections["ROWS"], faults)
    objective = sections["OBJNAME"].setting or next((row for row in senses if senses[row] == "N"), "(objective)")
    if sections["OBJNAME"].setting and senses.get(objective) != "N":
        faults.add(sections["OBJNAME"].place(), f"'{objective}' is no row of type N. Name one.")
    senses[objective] = "N"
    entries = _lines(sections["COLUMNS"].records) if sections["COLUMNS"].is_fixed else sections["COLUMNS"].text
    columns = {name.replace(BLANK, " ") for name in set(_FIRST_WORD.findall(entries))}
    for name in sorted(name for name in columns if name.upper() in _ALWAYS_HEADERS):
        faults.add(path, f"HiGHS takes the column '{name}' for a section. Rename it.")
    rhs, ranges = ([_with_set(fields) for fields in sections[name].records] for name in ("RHS", "RANGES"))
    bounds = [_bound_with_set(fields, columns) for fields in sections["BOUNDS"].records]
    named = {"RHS": rhs, "RANGES": ranges, "BOUNDS": bounds}
    sets = {name: only for name, records in named.items() if (only := _only_set(sections[name], records, faults))}
    for record in (record for record, fields in enumerate(bounds) if fields[2] not in columns):
        faults.add(sections["BOUNDS"].place(record), unknown("column", bounds[record][2], columns))
    faults.raise_any()

    # As equations, the rows of type N keep their entries, and the objective its constant.
    rows = [["N", "(none)"], *(["E" if sense == "N" else sense, row] for row, sense in senses.items())]
    bounds += _opened_below(bounds)
    for fields in (*rhs, *ranges, *bounds):
        fields[1] = "(set)"  # HiGHS would take a set that is called like a row or a column for that.
    copy = (
        f"NAME\nROWS{_lines(rows)}\nCOLUMNS{entries}\nRHS{_lines(rhs)}\nRANGES{_lines(ranges)}"
        f"\nBOUNDS{_lines(bounds)}\nENDATA\n"
    )
    read, types, at = read_program(copy, ".mps", path), np.array([*senses.values()]), [*senses].index(objective)
    changed = {
        "is_maximised": is_maximised,
        "cost": read.matrix[[at]].toarray().ravel(),
        # glpsol gives the constant the opposite sign of everyone else's.
        "constant": read.row_lower[at] if BY_GLPSOL.match(text) else -read.row_lower[at],
        "row_lower": np.where(types == "N", -np.inf, read.row_lower),
        "row_upper": np.where(types == "N", np.inf, read.row_upper),
    }
    widths = {row: number(width) for line in ranges for row, width in zip(line[2::2], line[3::2], strict=False)}
    return MpsProgram(**vars(read) | changed, senses=types, objective=at, ranges=widths, sets=sets)


def _is_maximised(text: str, path: Path, sections: Mapping[str, Section]) -> bool:
    comment = _PULPS_SENSE.match(text)
    sense = (sections["OBJSENSE"].setting or sections["OBJSENS"].setting or (comment[1] if comment else "")).upper()
    if not sense and BY_GLPSOL.match(text):
        raise InputError(
            f"{path}: glpsol's MPS has neither the sense of a model's objective nor its constant. Export with --wlp, "
            "which keeps both. Or add the line OBJSENSE MIN or OBJSENSE MAX above ROWS, and any constant under RHS, "
            "as the value of the objective's row."
        )
    if sense and sense not in SENSES:
        raise InputError(f"{path}, OBJSENSE: '{sense}' is no sense. Write MIN or MAX.")
    return sense.startswith("MAX")


def _senses(section: Section, faults: FewFaults) -> dict[str, str]:
    senses: dict[str, str] = {}
    for record, fields in enumerate(section.records):
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            faults.add(section.place(record), "write a row as its type, N, L, G or E, and its name.")
        elif fields[1] in senses:
            faults.add(section.place(record), f"the row '{fields[1]}' is already defined. Rename one.")
        senses[fields[-1]] = fields[0].upper()
    return senses


def _with_set(fields: list[str]) -> list[str]:
    """A line may leave out the name of its set. Like a bound, the result has that in its second field."""
    return ["", *fields] if len(fields) % 2 else ["", "", *fields]


def _bound_with_set(fields: list[str], columns: Collection[str]) -> list[str]:
    kind, rest = fields[0].upper(), fields[1:] or [""]
    is_named = len(rest) > 2
    if len(rest) == 2:
        is_named = rest[0] not in columns or (kind in ("FR", "MI", "PL", "BV") and rest[1] in columns)
    return [kind, *rest] if is_named else [kind, "", *rest]


def _only_set(section: Section, records: list[list[str]], faults: FewFaults) -> str:
    names = [fields[1] for fields in records]
    first, *others = [name for name in dict.fromkeys(names) if name] or [""]
    for name in (name for name in others if name.casefold() != first.casefold()):
        faults.add(
            section.place(names.index(name)),
            f"'{name}' is a second {section.name} set beside '{first}', which some programs skip and others apply. "
            "Remove it, or give both one name.",
        )
    return first


def _opened_below(bounds: list[list[str]]) -> list[list[str]]:
    """By convention, a negative upper bound lifts the lower bound of 0 that a column has by default."""
    given = {fields[2] for fields in bounds if fields[0] not in ("UP", "UI", "PL")}
    return [
        ["MI", "", fields[2]]
        for fields in bounds
        if fields[-1][:1] == "-" and fields[2] not in given and number(fields[-1]) < 0
    ]


def _lines(records: Iterable[list[str]]) -> str:
    return "\n\t".join(["", *map("\t".join, records)]).replace(" ", BLANK)

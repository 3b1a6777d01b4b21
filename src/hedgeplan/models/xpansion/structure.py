"""The structure file and the weights: which problems a study has, and what ties them together."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hedgeplan.errors import InputError
from hedgeplan.models.folders import refuse_unread
from hedgeplan.models.mps.records import number
from hedgeplan.models.xpansion.folder import GET_MPS, in_binary_format
from hedgeplan.models.xpansion.options import WEIGHT_SUM, Options, read_options, weights_files
from hedgeplan.tables.faults import FewFaults, unknown
from hedgeplan.tables.text import read_text

MAX_SUBPROBLEMS = 100_000
WEEK = re.compile(r"problem-(\d{1,9})-\d+", re.IGNORECASE)


class Link(NamedTuple):
    """Where a problem has a candidate."""

    column: int
    line: int


@dataclass(frozen=True)
class Problem:
    name: str
    path: Path
    links: Mapping[str, Link]
    """By candidate."""
    weight: float = 1.0


@dataclass(frozen=True)
class Structure:
    options: Options
    path: Path
    master: Problem
    subproblems: tuple[Problem, ...]

    @property
    def files(self) -> list[Path]:
        tables = [self.options.path, self.path, self.options.weights_file]
        return [*filter(None, tables), self.master.path, *(problem.path for problem in self.subproblems)]


def read_structure(path: Path) -> Structure:
    """From the folder or its options file. It opens no MPS file."""
    if path.suffix.lower() == ".svf":
        raise InputError(in_binary_format(path))
    options, faults = read_options(path), FewFaults()
    file = options.root / options.structure_file
    if not os.path.isfile(file):  # noqa: PTH113 (the Path method raises for a name that is too long)
        raise InputError(
            *map(in_binary_format, sorted(path.glob("*.svf"))[:1]),
            f"{file}: the structure file is missing. Give the lp folder of an Xpansion study, or check INPUTROOT and "
            "STRUCTURE_FILE in its options. In a folder of scenarios, call no file master.mps.",
        )
    links = _links(file, faults)
    if options.master_name not in links:
        faults.add(file, f"no line is about the master: {unknown('problem', options.master_name, links)}")
    elif len(links) == 1:
        faults.add(file, "no line is about a subproblem. Add one for each candidate of each.")
    faults.raise_any()

    problems = {}
    weights = _weights(options, [name for name in links if name != options.master_name], faults)
    for name, places in links.items():
        for candidate, link in places.items():
            if candidate not in links[options.master_name]:
                message = unknown("candidate", candidate, links[options.master_name])
                faults.add(f"{file}, line {link.line}", f"{message} The master must list each.")
        endings = (".mps", "", ".mps.gz") if name == options.master_name else ("", ".mps", ".gz", ".mps.gz")
        paths = [options.root / f"{name}{ending}" for ending in endings]
        found = next(filter(os.path.isfile, paths), None)
        binary = options.root / f"{_bare(name)}.svf"
        if found in (None, binary) and os.path.isfile(binary):  # noqa: PTH113
            raise InputError(in_binary_format(binary))
        if found is None:
            line = next(iter(places.values())).line
            faults.add(f"{file}, line {line}", f"there is no file {paths[0]}. {GET_MPS}, or it removes them.")
        problems[name] = Problem(name, found or paths[0], places, weights.get(name, 1.0))
    faults.raise_any()
    structure = Structure(options, file, problems.pop(options.master_name), tuple(problems.values()))
    if path.is_dir():
        weighing = {path / name for name in weights_files(path)}
        refuse_unread(
            path,
            lambda file: file in weighing or (bool(WEEK.match(file.name)) and ".mps" in file.suffixes),
            "Only the subproblems of the structure file count, with the weights that SLAVE_WEIGHT names in the "
            "options. Name it there, or give the options file as the model",
            structure.files,
        )
    return structure


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    return ((line, text.split()) for line, text in enumerate(read_text(path).splitlines(), 1) if text.strip())


def _links(path: Path, faults: FewFaults) -> dict[str, dict[str, Link]]:
    links: dict[str, dict[str, Link]] = {}
    taken: dict[tuple[str, int], str] = {}
    for line, words in _lines(path):
        place = f"{path}, line {line}"
        if len(words) != 3 or not (words[2].isdecimal() and len(words[2]) < 10):
            faults.add(place, "write a problem, a candidate, and the position of its column, counted from 0.")
            continue
        problem, candidate, column = words[0], words[1], int(words[2])
        earlier = links.setdefault(problem, {}).setdefault(candidate, Link(column, line))
        if earlier.column != column:
            faults.add(place, f"'{candidate}' is already placed in {problem}, on line {earlier.line}. Remove one.")
        elif (other := taken.setdefault((problem, column), candidate)) != candidate:
            faults.add(place, f"column {column} of {problem} already belongs to '{other}'. Mend one position.")
        if len(links) > 1 + MAX_SUBPROBLEMS:
            raise InputError(f"{path}: there are more subproblems than the limit of {MAX_SUBPROBLEMS:,}.")
    return links


def _weights(options: Options, names: list[str], faults: FewFaults) -> dict[str, float]:
    """What multiplies each subproblem's cost. They need not sum to 1."""
    path = options.weights_file
    if path is None:
        divisor = len(names) if options.weighting == "UNIFORM" else options.divisor or _years(options, names)
        return dict.fromkeys(names, 1 / divisor)
    if not os.path.isfile(path):  # noqa: PTH113
        faults.add(f"{options.path}, SLAVE_WEIGHT", f"there is no file {path}. Name one, or CONSTANT or UNIFORM.")
        return {}
    given: dict[str, float] = {}
    for line, words in _lines(path):
        value = number(words[-1])
        if len(words) != 2 or not 0 <= value < math.inf:
            faults.add(f"{path}, line {line}", "write a subproblem and its weight, a number of at least 0.")
            value = 1.0
        if given.setdefault(_bare(words[0]), value) != value:
            faults.add(f"{path}, line {line}", f"'{words[0]}' already has another weight. Remove one.")
    if given.get(WEIGHT_SUM, 0.0) < 1e-12:
        faults.add(path, f"every weight is divided by {WEIGHT_SUM}. Give it a line, with a number above 0.")
        return {}
    for name in names:
        if _bare(name) not in given:
            faults.add(path, f"'{name}' has no weight. Add a line for it.")
    weights = {name: given.get(_bare(name), 1.0) / given[WEIGHT_SUM] for name in names}
    if not any(weights.values()):
        faults.add(path, "all weights are zero. Make at least one positive.")
    return weights


def _years(options: Options, names: list[str]) -> int:
    """What Xpansion's launcher divides by. Its solver alone would add up the years."""
    weeks = [week for name in names if (week := WEEK.match(Path(name).name))]
    if len({week[0] for week in weeks}) == len(names):
        return len({int(week[1]) for week in weeks})
    if options.path or len(names) == 1:
        return 1
    raise InputError(
        f"{options.root}: there is no options file to say how the {len(names)} subproblems are weighted. Add an "
        'options.json with {"SLAVE_WEIGHT": "UNIFORM"} for their mean, or with {"SLAVE_WEIGHT_VALUE": 1} for their sum.'
    )


def _bare(name: str) -> str:
    """Releases differ in whether they write `./` and the ending."""
    return name.removeprefix("./").removeprefix(".\\").removesuffix(".mps").removesuffix(".svf")

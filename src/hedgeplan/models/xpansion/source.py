"""The `lp` folder of an Antares-Xpansion study, or its archive, as a MODEL."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from hedgeplan.arrays import Bools, Ints
from hedgeplan.errors import InputError
from hedgeplan.models.base import ONLY_EXPECTED, ModelSource, Outline, listed_scenarios
from hedgeplan.models.mps.archives import is_archive, unpacked_text
from hedgeplan.models.mps.reader import MpsProgram, read_mps
from hedgeplan.models.mps.stages import as_block, distinct, first_stage, paying_for_plan
from hedgeplan.models.xpansion.folder import is_study, lp_folder, opened
from hedgeplan.models.xpansion.structure import WEEK, Problem, Structure, read_structure
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.formulas import Features
from hedgeplan.problem.recourse import OnDemand, Recourse, WeightedBlocks
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults, FewFaults
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.workers.mirrors import Lazy
from hedgeplan.workers.pool import Workers, home_of

MAX_STUDY_BYTES = 20 << 30
_BYTES_PER_SECOND = 5e6


class XpansionFolder(ModelSource):
    lists_years = True

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_study(path)

    @property
    def files(self) -> list[Path]:
        return [self.path] if is_archive(self.path) else read_structure(lp_folder(self.path)).files

    @property
    def uncertainty_files(self) -> list[Path]:
        if is_archive(self.path):
            return [self.path]
        structure = read_structure(lp_folder(self.path))
        programs = {problem.path for problem in (structure.master, *structure.subproblems)}
        return [file for file in structure.files if file not in programs]

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        with opened(self.path, with_programs=False) as path:
            structure = read_structure(path)
        return Outline(_uncertainty(_scenarios(structure)), self._settings(structure))

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        return self.compile_on(Workers(), overrides)

    def compile_on(self, workers: Workers, overrides: Mapping[str, Any]) -> TwoStageProblem:
        with opened(self.path, with_programs=True) as path:
            # An archive is unpacked where other machines cannot see it.
            readers = Workers() if is_archive(self.path) else workers
            return replace(self._compiled(read_structure(path), readers), workers=workers)

    def _compiled(self, structure: Structure, readers: Workers) -> TwoStageProblem:
        faults = FewFaults()
        if (size := sum(file.stat().st_size for file in structure.files)) > MAX_STUDY_BYTES:
            raise InputError(f"{self.path}: the study is larger than the limit of {MAX_STUDY_BYTES >> 30} GB.")
        scenarios = _scenarios(structure)
        if _is_trajectory(structure):
            log.warning("%s is a trajectory study. Each year of each node is a scenario of its own.", self.path)
        candidates = {name: position for position, name in enumerate(structure.master.links)}
        with faults.collecting():
            first = _first_stage(structure)
        total = sum(map(_weight, scenarios.values()))
        years = {
            str(label): Lazy(_weeks, (structure.path, weeks, candidates, total)) for label, weeks in scenarios.items()
        }
        count = readers.count_for(size / _BYTES_PER_SECOND)
        homes = [home_of(position, len(years), count) for position in range(len(years))]
        tasks = [(year,) for year in years.values()]
        for (found,) in readers.map(_faults_in, tasks, homes, (len(years), "years read")):
            faults.found += found
            faults.raise_if_many()
        faults.raise_any()
        readers.keep([*years.values()], homes)
        return TwoStageProblem(
            first,
            Recourse(OnDemand.of(years), is_listed=True),
            _uncertainty(scenarios),
            Features.linear(0),
            candidates=first.names[: len(candidates)],
            settings=self._settings(structure),
        )

    def _settings(self, structure: Structure) -> dict[str, Any]:
        settings = {**structure.options.settings, "subproblems": len(structure.subproblems)}
        if structure.options.master_name != "master":
            settings["master_name"] = structure.options.master_name
        if _is_trajectory(structure):
            settings[ONLY_EXPECTED] = (
                f"{self.path} is a trajectory study, whose files do not say which nodes follow each other and which "
                "are branches"
            )
        return settings


def _is_trajectory(structure: Structure) -> bool:
    """Each of its nodes has a folder, with its own candidates, and with the same weeks as the others."""
    weeks = [(week[0], problem) for problem in structure.subproblems if (week := WEEK.match(problem.path.name))]
    placed = {(week, problem.path.parent) for week, problem in weeks}
    candidates: dict[Path, set[str]] = {}
    for _, problem in weeks:
        candidates.setdefault(problem.path.parent, set()).update(problem.links)
    return len(placed) > len(dict(weeks)) or len(set(map(frozenset, candidates.values()))) > 1


def _scenarios(structure: Structure) -> dict[str | int, list[Problem]]:
    """The weeks of each year, by its number and any node; and then each other subproblem alone, by its name."""
    years: dict[int, list[Problem]] = {}
    others: dict[str | int, list[Problem]] = {}
    has_nodes = _is_trajectory(structure)
    for problem in structure.subproblems:
        week = WEEK.match(problem.path.name)
        if week and has_nodes:
            others.setdefault(f"{Path(problem.name).parent.as_posix()}/{int(week[1])}", []).append(problem)
        elif week:
            years.setdefault(int(week[1]), []).append(problem)
        else:
            others[f"./{problem.name}" if problem.name.isdecimal() else problem.name] = [problem]
    # A column of labels has one type.
    return {str(year) if others else year: weeks for year, weeks in sorted(years.items())} | others


def _weight(scenario: list[Problem]) -> float:
    return fmean(problem.weight for problem in scenario)


def _uncertainty(scenarios: Mapping[str | int, list[Problem]]) -> Uncertainty:
    weights = np.array([_weight(weeks) for weeks in scenarios.values()])
    return listed_scenarios(scenarios, weights / weights.sum())


def _weeks(structure: Path, problems: list[Problem], candidates: Mapping[str, int], total: float) -> WeightedBlocks:
    """Probability times cost weight is Xpansion's weight. A year without any counts as an ordinary one."""
    faults, weeks, mean = Faults(), [], _weight(problems)
    for problem in problems:
        with faults.collecting():
            weeks.append((_block(structure, problem, candidates), total * (problem.weight / mean if mean else 1.0)))
    faults.raise_any()
    return tuple(weeks)


def _faults_in(year: Lazy[WeightedBlocks]) -> Iterator[list[str]]:
    faults = Faults()
    with faults.collecting():
        year.settle(year.value)
    yield faults.found


def _read(structure: Path, problem: Problem) -> tuple[MpsProgram, Ints]:
    """With the column of each of its candidates. As in Xpansion's Benders, that need not have the candidate's name."""
    program, faults = read_mps(unpacked_text(problem.path), problem.path), FewFaults()
    if program.is_maximised:
        faults.add(problem.path, "the objective is maximised, and Xpansion adds up costs. Negate it, and minimise.")
    for candidate, (column, line) in problem.links.items():
        place = f"{structure}, line {line}"
        if column >= len(program.columns):
            faults.add(place, f"{problem.name} has {len(program.columns)} columns, counted from 0. Mend the position.")
        elif (named := program.column_at.get(candidate, column)) != column:
            message = f"column {column} of {problem.name} is '{program.columns[column]}', and '{candidate}' is {named}."
            faults.add(place, f"{message} Mend the position.")
    faults.raise_any()
    return program, np.array([link.column for link in problem.links.values()])


def _first_stage(structure: Structure) -> FirstStage:
    """The candidates come first, under the names that the structure file gives them."""
    program, candidates = _read(structure.path, structure.master)
    lower, upper, unit_size = program.lower.copy(), program.upper.copy(), program.is_integer.astype(float)
    is_kept, is_other = program.is_binding, ~np.isin(np.arange(len(program.columns)), candidates)
    for row, capacity, count, size in _unit_rows(program, is_other):
        least, most = max(lower[capacity], size * lower[count]), min(upper[capacity], size * upper[count])
        if not unit_size[capacity] and least <= most:
            lower[capacity], upper[capacity], unit_size[capacity] = least, most, size
            is_kept[row] = is_other[count] = False
    others = np.flatnonzero(is_other)
    whole = as_block(replace(program, lower=lower, upper=upper))
    first = first_stage(whole, unit_size, np.r_[candidates, others], np.flatnonzero(is_kept))
    return replace(first, names=distinct([*structure.master.links, *(program.columns[j] for j in others)]))


def _unit_rows(master: MpsProgram, is_other: Bools) -> list[tuple[int, int, int, float]]:
    """Xpansion writes whole units as a row `capacity = size * count`. Here the size belongs to the capacity."""
    matrix, found = master.matrix, []
    uses = np.bincount(matrix[master.is_binding].indices, minlength=len(master.columns))
    is_count = master.is_integer & (master.cost == 0) & (uses == 1) & is_other
    for row in np.flatnonzero((np.diff(matrix.indptr) == 2) & (master.row_lower == 0) & (master.row_upper == 0)):
        pair = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        capacity, count = sorted(pair, key=lambda column: is_count[column])
        if is_count[count] and not is_other[capacity] and (size := -matrix[row, count] / matrix[row, capacity]) > 0:
            found.append((int(row), capacity, count, size))
    return found


def _block(structure: Path, problem: Problem, candidates: Mapping[str, int]) -> Block:
    """Benders fixes the candidates' columns, so their bounds here mean nothing. Their costs still count."""
    program, columns = _read(structure, problem)
    in_plan = np.full(len(program.columns), -1)
    in_plan[columns] = [candidates[name] for name in problem.links]
    for column in np.flatnonzero(program.is_integer & (in_plan < 0))[:1]:
        raise InputError(
            f"{problem.path}: the second-stage variable '{program.columns[column]}' is integer, and hedgeplan needs a "
            "continuous second stage. Relax it, or make it a candidate."
        )
    block = paying_for_plan(program, in_plan, program.is_binding)
    # Years repeat their names, which would otherwise take as much memory as the numbers.
    columns_named, rows_named = (tuple(map(sys.intern, names)) for names in (block.columns, block.rows))
    return replace(block, columns=columns_named, rows=rows_named, name=problem.path.name)

"""A folder of LP or MPS files, one for each scenario, as a MODEL."""

import re
from collections.abc import Container, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.models.base import ModelSource, Outline, Presentation, listed_scenarios
from hedgeplan.models.folders import files_in, refuse_unread
from hedgeplan.models.lp_folder.exports import FILE_NAME, read_export
from hedgeplan.models.lp_folder.patterns import Patterns, families, first_stage_of, group_and_item
from hedgeplan.models.lp_folder.stages import split
from hedgeplan.models.mps.archives import is_archive, members, unpacked
from hedgeplan.models.presentation import Labels, Part
from hedgeplan.models.several_files import SeveralFiles
from hedgeplan.problem.formulas import Features
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import tracked
from hedgeplan.store.scenario_weights import read_weights
from hedgeplan.tables.faults import FewFaults

MAX_FILES = 10_000
_WEIGHT_TABLE = re.compile(r"(weights|probabilities)(\.(csv|tsv|txt|parquet|pq))?", re.IGNORECASE)
_ONLY_HERE = "first_stage and not_first_stage are only for a folder of LP or MPS files"
_WHAT_IS_READ = (
    "The scenarios are the .lp and .mps files at the top of the folder, also as .gz, .bz2, .xz or .zip. They have no "
    "parameters, and weights.csv weights them. Make it one of those"
)


@dataclass(frozen=True)
class LpFolder(ModelSource):
    patterns: Patterns = field(default_factory=Patterns)
    lists_years = True
    given: SeveralFiles | None = None
    """If the files are named one by one. `path` is then the folder that holds them."""
    table_names = ("labels", "weights", "probabilities")

    @classmethod
    def recognises(cls, path: Path) -> bool:
        files = files_in(path) if path.is_dir() else members(path) if is_archive(path) else [path]
        return any(_is_export(file.name) for file in files)

    @property
    def files(self) -> list[Path]:
        if self.given:
            return [*self.given.scenarios, *self.given.table("weights")]
        return [*_exports(self.path).values(), *_weight_tables(self.path)] if self.path.is_dir() else [self.path]

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        with self._opened(with_exports=False) as path:
            labels = list(self._exports(path))
            return Outline(listed_scenarios(labels, self._probabilities(path, labels)))

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        with self._opened(with_exports=True) as path:
            exports, programs, faults = self._exports(path), {}, FewFaults()
            with faults.collecting():
                probabilities = self._probabilities(path, list(exports))
            for file in tracked(exports.values(), len(exports), "files read"):
                with faults.collecting():
                    programs[file] = read_export(file)
                faults.raise_if_many()
            faults.raise_any()
            columns = list(dict.fromkeys(name for program in programs.values() for name in program.columns))
            names = first_stage_of(columns, self.patterns, self.path)
            first, blocks = split(programs, names, probabilities)
        return TwoStageProblem(
            first,
            Recourse({label: ((block, 1.0),) for label, block in zip(exports, blocks, strict=True)}, is_listed=True),
            listed_scenarios(list(exports), probabilities),
            Features.linear(0),
            settings={"patterns": repr(self.patterns), "families": families(columns, names)},
        )

    def presentation(self, problem: TwoStageProblem, overrides: Mapping[str, Any], given: Labels) -> Presentation:
        """Each family is drawn in a bar of its own, since the files say nothing of units."""
        named = ((name, *group_and_item(name)) for name in problem.first_stage.names)
        return Presentation([Part(name, item, group, "") for name, group, item in named])

    def _exports(self, path: Path) -> dict[str, Path]:
        if not self.given:
            return _exports(path)
        for table in (table for table in self.given.tables if table.stem.casefold() != "weights"):
            raise InputError(f"{table}: LP files have no parameters, so this is not read. Leave it out.")
        return self.given.by_name(_label)

    def _probabilities(self, path: Path, labels: list[str]) -> Floats:
        if not self.given:
            return _probabilities(path, labels)
        return self.given.weights(labels, [_label(file) for file in files_in(path) if is_export(file)], "scenario")

    def _opened(self, *, with_exports: bool) -> AbstractContextManager[Path]:
        if not is_archive(self.path):
            return nullcontext(self.path)
        return unpacked(self.path, _is_export, lambda name: with_exports or not _is_export(name))


def with_patterns(source: ModelSource, patterns: Patterns) -> ModelSource:
    if isinstance(source, LpFolder):
        return replace(source, patterns=patterns)
    if patterns:
        raise InputError(f"{source.path}: this model has its own first stage. {_ONLY_HERE}, so leave them out.")
    return source


def refuse_other_patterns(problem: TwoStageProblem, patterns: Patterns) -> None:
    if patterns and problem.settings.get("patterns") != repr(patterns):
        raise InputError(f"This model is already loaded, with its first stage. {_ONLY_HERE}, as it is loaded.")


def is_export(path: Path) -> bool:
    return path.is_file() and _is_export(path.name)


def _label(export: Path) -> str:
    return parts["scenario"] if (parts := FILE_NAME.fullmatch(export.name)) else export.name


def _is_export(name: str) -> bool:
    return bool(FILE_NAME.fullmatch(name))


def _exports(path: Path) -> dict[str, Path]:
    """By the scenario's label, which is the file's name without its endings."""
    found: dict[str, tuple[str, Path]] = {}
    for file in files_in(path) if path.is_dir() else [path]:
        if parts := FILE_NAME.fullmatch(file.name):
            label, other = found.setdefault(parts["scenario"].casefold(), (parts["scenario"], file))
            if other != file:
                raise InputError(f"{path}: {other.name} and {file.name} are both the scenario '{label}'. Remove one.")
    if len(found) > MAX_FILES:
        raise InputError(f"{path}: there are more files than the limit of {MAX_FILES:,}.")
    if path.is_dir():
        read = [*(file for _, file in found.values()), *_weight_tables(path)]
        refuse_unread(path, lambda file: _is_like_a_scenario(file, path, found), _WHAT_IS_READ, read)
    return dict(found.values())


def _is_like_a_scenario(file: Path, folder: Path, labels: Container[str]) -> bool:
    """`calm.lp.old` or `calm.lp.sol` is none if it lies beside the scenario calm."""
    if parts := FILE_NAME.match(file.name):
        is_beside = file.parent == folder and parts["scenario"].casefold() in labels
        return not is_beside and parts["ending"] in file.suffixes
    return is_archive(file) and any(_is_export(member.name) for member in members(file))


def _weight_tables(path: Path) -> list[Path]:
    return [file for file in files_in(path) if _WEIGHT_TABLE.fullmatch(file.name)] if path.is_dir() else []


def _probabilities(path: Path, labels: list[str]) -> Floats:
    tables = _weight_tables(path)
    if tables[1:]:
        raise InputError(f"{path}: both {tables[0].name} and {tables[1].name} weight the scenarios. Remove one.")
    return read_weights(tables[0], labels) if tables else np.full(len(labels), 1 / len(labels))

"""A MODEL that is a list of files, as the input of a user's own Snakemake rule is."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.store.scenario_weights import read_weights
from hedgeplan.tables.stored import table_files

_TABLES = ("weights", "uncertainty")


@dataclass(frozen=True)
class SeveralFiles:
    scenarios: tuple[Path, ...]
    tables: tuple[Path, ...]

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "SeveralFiles":
        faults = [f"{path}: no such file. Check the path." for path in paths if not path.exists()]
        repeats = Counter(path.resolve() for path in paths)
        faults += [f"{path}: it is given twice. Give it once." for path, count in repeats.items() if count > 1]
        tables = [path for path in paths if path.name.casefold() in (f"{name}.csv" for name in _TABLES)]
        if len(tables) > len({table.name.casefold() for table in tables}):
            faults.append(f"{tables[-1]}: another table of this name is given too. Give one.")
        if len(tables) == len(paths):
            faults.append("model: the list has no networks or LP files. Give some.")
        if faults:
            raise InputError(*faults)
        return cls(tuple(path for path in paths if path not in tables), tuple(tables))

    @property
    def folder(self) -> Path:
        """The deepest that holds them all."""
        common = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in self.scenarios])  # noqa: PTH100, PTH120
        return Path(common if self.scenarios[0].is_absolute() else os.path.relpath(common))

    def table(self, name: str) -> list[Path]:
        """The one that is given, or else that of their folder; none if there is neither."""
        if given := [table for table in self.tables if table.stem.casefold() == name]:
            return given
        used = list(table_files(self.folder, [name]).values())
        for folder in dict.fromkeys(path.parent for path in self.scenarios):
            for table in table_files(folder, [name]).values():
                if not folder.samefile(self.folder):
                    raise InputError(f"{table}: this is not read. Give it with the files, or move it to {self.folder}.")
        return used

    def by_name(self, stem: Callable[[Path], str]) -> dict[str, Path]:
        """By their stems, or else by the parts of their paths that not all share, as a workflow's runs differ."""
        parts = [(*Path(os.path.relpath(path.parent, self.folder)).parts, stem(path)) for path in self.scenarios]
        shared = set(parts[0]).intersection(*parts)
        telling = [[part for part in each if part not in shared] or each for each in parts]
        for choice in ([each[-1:] for each in parts], telling, parts):
            if len({name.casefold() for name in map("-".join, choice)}) == len(parts):
                return dict(zip(map("-".join, choice), self.scenarios, strict=True))
        name = Counter("-".join(each).casefold() for each in parts).most_common(1)[0][0]
        raise InputError(f"{self.folder}: two of the files are called {name}. Rename one, or leave it out.")

    def weights(self, names: Sequence[str], neighbours: Sequence[str], key: str) -> Floats:
        """The table may also be that of the whole folder, whose scenarios are `neighbours`."""
        if not (tables := self.table("weights")):
            return np.full(len(names), 1 / len(names))
        try:
            return read_weights(tables[0], names, key)
        except InputError:
            if not set(names) < set(neighbours):
                raise
        weights = read_weights(tables[0], neighbours, key)[[neighbours.index(name) for name in names]]
        if not weights.any():
            raise InputError(f"{tables[0]}: all the files that are given have the weight zero. Give another too.")
        return weights / weights.sum()

"""A Python file as a MODEL. Its `build()` returns a `hedgeplan.Model`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.models.base import ModelSource
from hedgeplan.models.pyomo.model import Model
from hedgeplan.models.pyomo.names import as_list, described
from hedgeplan.models.pyomo.user_file import printing_to_stderr, run_build
from hedgeplan.problem.two_stage import TwoStageProblem


class PythonFile(ModelSource):
    @classmethod
    def recognises(cls, path: Path) -> bool:
        return path.suffix.casefold() == ".py" and not path.is_dir()

    @property
    def files(self) -> list[Path]:
        return self._built[1]

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        return self._problem

    @cached_property
    def _problem(self) -> TwoStageProblem:
        declared = self._built[0]
        try:
            with printing_to_stderr():
                return declared.compile()
        except InputError as error:
            raise InputError(*(f"{self.path}: {fault}" for fault in error.faults)) from None

    @cached_property
    def _built(self) -> tuple[Model, list[Path]]:
        declared, read = run_build(self.path)
        if not isinstance(declared, Model):
            raise InputError(
                f"{self.path}: build() returned {described(declared)}. "
                "End it with: return hedgeplan.Model(m, first_stage=[...], uncertain=[...])"
            )
        named = [self.path.parent / str(name) for name in as_list(declared.files)]
        if missing := [file for file in named if not file.is_file()]:
            raise InputError(*(f"{self.path}: files: {file} is not a file. Check the path." for file in missing))
        if isinstance(declared.scenarios, str | Path):
            named.append(self.path.parent / declared.scenarios)
            declared = replace(declared, scenarios=named[-1])
        distinct = {file.resolve(): file for file in [*read, *named] if file.resolve() != self.path.resolve()}
        return declared, [self.path, *distinct.values()]

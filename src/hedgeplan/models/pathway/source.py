"""A pathway case as a MODEL."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hedgeplan.models.base import ModelSource, Outline, Presentation
from hedgeplan.models.pathway.presentation import yearly_parts
from hedgeplan.models.pathway.reading import TABLES, read_case
from hedgeplan.models.presentation import Labels
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.tables.stored import table_files

_OWN_TABLES = {"modes", "availability", "costs", "demand"}
"""No other kind of case has them."""
_SETTINGS = {"dro.support": "scenarios", "recommendation.max_shortage_rate": 1.0}
"""Over decades nearly every scenario is short at some time, so shortage is judged by its price. For the same
reason DRO weighs whole scenarios: a sample to serve would not bind the plan of a grid."""


class PathwayCase(ModelSource):
    table_names = ("labels", *TABLES)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        """One such name may be a slip in an EnergyScope case, and several the raw data beside its layers."""
        if not path.is_dir() or any(file.name.casefold() == "layers.csv" for file in path.iterdir()):
            return False
        return len(table_files(path, _OWN_TABLES)) >= 2

    @property
    def files(self) -> list[Path]:
        return list(table_files(self.path, TABLES).values())

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        return Outline(read_case(self.path).uncertainty(), _SETTINGS)

    def presentation(self, problem: TwoStageProblem, overrides: Mapping[str, Any], given: Labels) -> Presentation:
        case = read_case(self.path)
        # Nothing built near the end of the horizon pays back, so the last years mislead.
        parts = yearly_parts(problem, case.settings.last_year_shown)
        return Presentation(
            parts, existing={p.variable: case.technologies[p.item].existing[p.year or 0] for p in parts}
        )

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        case = read_case(self.path)
        from hedgeplan.models.pathway.model import compile_case

        return replace(compile_case(case), settings=_SETTINGS)

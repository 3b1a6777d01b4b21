"""A pathway case as a MODEL."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hedgeplan.models.base import ModelSource, Outline, Presentation
from hedgeplan.models.pathway.reader import TABLES, read_case
from hedgeplan.models.presentation import Labels, Part
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.tables.stored import table_files

_TELLING_TABLES = {"modes", "availability", "costs", "demand"}
"""No other kind of case has them."""
_SETTINGS = {"dro.support": "scenarios", "recommendation.max_shortage_rate": 1.0}
"""Over decades nearly every scenario is short at some time, so shortage is judged by its price. For the same
reason DRO weighs whole scenarios: a sample to serve would not bind the plan of a grid."""


class PathwayCase(ModelSource):
    table_names = ("labels", *TABLES)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        """One such name may be a slip in an EnergyScope case."""
        return path.is_dir() and len(table_files(path, _TELLING_TABLES)) >= 2

    @property
    def files(self) -> list[Path]:
        return list(table_files(self.path, TABLES).values())

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        return Outline(read_case(self.path).uncertainty(), _SETTINGS)

    def presentation(self, problem: TwoStageProblem, overrides: Mapping[str, Any], given: Labels) -> Presentation:
        case = read_case(self.path)
        # Nothing built near the end of the horizon pays back, so the last years mislead.
        years = range(case.settings.first_year, case.settings.last_year_shown + 1)
        parts = [Part(f"capacity.{i}.{t}", i, "capacity", "GW", year=t) for i in case.technologies for t in years]
        existing = {part.variable: case.technologies[part.item].existing[part.year or 0] for part in parts}
        return Presentation(parts, existing=existing)

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        case = read_case(self.path)
        from hedgeplan.models.pathway.model import compile_case

        return replace(compile_case(case), settings=_SETTINGS)

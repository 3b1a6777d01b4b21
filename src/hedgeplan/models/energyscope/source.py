"""An EnergyScope case as a MODEL."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hedgeplan.models.base import ModelSource, Outline, Presentation
from hedgeplan.models.energyscope.presentation import capacity_parts, case_labels, price_units
from hedgeplan.models.energyscope.reader import is_ampl_data, read_case, read_uncertainty
from hedgeplan.models.energyscope.schema import TABLES, UNCERTAINTY_TABLES
from hedgeplan.models.energyscope.swiss import SWISS_CASE
from hedgeplan.models.presentation import Labels
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.tables.stored import table_files
from hedgeplan.tables.workbooks import is_workbook
from hedgeplan.uncertainty.parameters import Uncertainty


class EnergyScopeCase(ModelSource):
    has_case_settings = has_energy_flows = True
    table_names = ("labels", *TABLES)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return bool(table_files(path, TABLES)) if path.is_dir() else is_workbook(path) or is_ampl_data(path)

    @property
    def files(self) -> list[Path]:
        return self._files_of(TABLES)

    @property
    def problem_files(self) -> list[Path]:
        return self._files_of(name for name in TABLES if name != "targets")

    @property
    def uncertainty_files(self) -> list[Path]:
        return self._files_of(UNCERTAINTY_TABLES)

    def _files_of(self, tables: Iterable[str]) -> list[Path]:
        if self.path.is_dir():
            return list(table_files(self.path, tables).values())
        return [self.path, *(table_files(SWISS_CASE, tables).values() if is_ampl_data(self.path) else ())]

    def uncertainty(self) -> Uncertainty:
        return read_uncertainty(self.path)

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        return Outline(read_case(self.path, overrides).uncertainty)

    def presentation(self, problem: TwoStageProblem, overrides: Mapping[str, Any], given: Labels) -> Presentation:
        case = read_case(self.path, overrides)
        parts = capacity_parts(case, problem.units)
        labels = case_labels(case, given) | {name: given[name] for name in case.technologies}
        capacities = {name for name in problem.first_stage.names if name.startswith("capacity.")}
        arbitrary = tuple(sorted(capacities - {part.variable for part in parts}))
        return Presentation(parts, labels, arbitrary=arbitrary, priced_in=price_units(case, problem.units["cost"]))

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        case = read_case(self.path, overrides)
        from hedgeplan.models.energyscope.model import build_model
        from hedgeplan.models.pyomo.compiler import compile_model

        return compile_model(build_model(case))

"""Plans as tables of `variable, value`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.problem.plan import Plan, plan_vector, spelled
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.artifacts import Provenance, is_parquet, read_artifact, read_metadata, write_table
from hedgeplan.tables.cells import read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.parquet_size import check_parquet_size
from hedgeplan.tables.typed import Column, header_of, heading, typed_rows, unit_in

_COLUMNS = [Column("variable"), Column("value", "number"), Column("unit", default="")]
MOST_VARIABLES = 10_000_000


def write_plan(path: str | Path, problem: TwoStageProblem, plan: Plan, provenance: Provenance, **details: Any) -> None:
    table = pd.DataFrame({"variable": list(plan), "value": list(plan.values())})
    units = {name: unit for name, unit in problem.units.items() if name in plan or name == "cost"}
    write_table(Path(path), table, provenance, units, **details)


def read_plan(path: str | Path, problem: TwoStageProblem) -> Floats:
    path = Path(path)
    if is_parquet(path):
        check_parquet_size(path, MOST_VARIABLES, 10 * MOST_VARIABLES)
        return plan_in_table(read_artifact(path), problem, path, read_metadata(path).get("units"))
    names, faults, cells = problem.first_stage.names, Faults(), read_cells(path, *header_of(_COLUMNS))
    differ_in_case_only = len({name.casefold() for name in names}) < len(names)  # A key ignores letter case.
    rows = typed_rows(cells, _COLUMNS, [] if differ_in_case_only else ["variable"], faults)
    faults.raise_any()
    value = next(text for text in cells.header if heading(text) == "value")
    table = pd.DataFrame([row.cells for row in rows or []], columns=["variable", "value", "unit"])
    return plan_in_table(table.rename(columns={"value": value}), problem, path)


def plan_in_table(
    table: pd.DataFrame, problem: TwoStageProblem, source: object, stored_units: Mapping[str, str] | None = None
) -> Floats:
    """A value's unit is that of its row, or else of its heading, as in `value [MW]`, or else the stored one."""
    headings = [heading(str(text)) for text in table.columns]
    if headings.count("variable") != 1 or headings.count("value") != 1 or headings.count("unit") > 1:
        raise InputError(f"{source}: a plan needs the columns variable and value, once each, and may have one of unit.")
    common = unit_in(str(table.columns[headings.index("value")]).strip())
    table = table.set_axis(headings, axis=1)
    names = spelled(problem.first_stage, table["variable"], source)
    units = {
        name: ("" if pd.isna(unit) else str(unit).strip()) or common or (stored_units or {}).get(name)
        for name, unit in zip(names, table.get("unit", [""] * len(table)), strict=True)
    }
    check_units({name: unit for name, unit in units.items() if unit and unit != "-"}, problem, source)
    return plan_vector(problem, dict(zip(names, table["value"], strict=True)), source)


def check_units(units: Mapping[str, str], problem: TwoStageProblem, source: object) -> None:
    faults = Faults()
    for name, unit in units.items():
        if (own := problem.units.get(name)) and "".join(unit.casefold().split()) != "".join(own.casefold().split()):
            faults.add(source, f"{name} is in {unit}, but the model has it in {own}. Convert the value and its unit.")
    faults.raise_any()
    if unchecked := [name for name in units if not problem.units.get(name)]:
        name = unchecked[0]
        log.warning(
            "%s: the model has no unit for %s, so its value in %s is taken as it is.", source, name, units[name]
        )

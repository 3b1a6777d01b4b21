"""Plans as tables of `variable, value`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.problem.plan import Plan, plan_vector, spelled
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.artifacts import Provenance, is_parquet, read_metadata, write_table
from hedgeplan.store.user_parquet import read_parquet
from hedgeplan.tables.cells import read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, header_of, heading, typed_rows, unit_in

Table: TypeAlias = str | PathLike[str] | pd.DataFrame

MOST_VARIABLES = 10_000_000


def write_plan(path: str | Path, problem: TwoStageProblem, plan: Plan, provenance: Provenance, **details: Any) -> None:
    table = pd.DataFrame({"variable": list(plan), "value": list(plan.values())})
    units = {name: unit for name, unit in problem.units.items() if name in plan or name == "cost"}
    write_table(Path(path), table, provenance, units, **details)


def read_plan(table: Table, problem: TwoStageProblem) -> Floats:
    source = "plan" if isinstance(table, pd.DataFrame) else table
    rows = by_variable(table, [Column("value", "number")], problem, source)
    return plan_vector(problem, rows["value"].to_dict(), source)


def by_variable(table: Table, numbers: Sequence[Column], problem: TwoStageProblem, source: object) -> pd.DataFrame:
    """The columns `numbers` of a table with a row per first-stage variable, indexed as the model spells those.

    A unit must be the model's, whether it is in a row, in a heading such as `value [MW]`, or stored with the file.
    """
    stored: Mapping[str, str] = {}
    if isinstance(table, pd.DataFrame):
        header = list(map(str, table))
    elif is_parquet(table := Path(table)):
        stored, table = read_metadata(table).get("units", {}), read_parquet(table, MOST_VARIABLES, 10 * MOST_VARIABLES)
        header = list(map(str, table))
    else:
        columns, faults = [Column("variable"), *numbers, Column("unit", default="")], Faults()
        cells = read_cells(table, *header_of(columns))
        rows = typed_rows(cells, columns, [], faults)
        faults.raise_any()
        header = [text for text in cells.header if heading(text) in {column.name for column in columns}]
        table = pd.DataFrame([row.cells for row in rows or []], columns=list(map(heading, header)))
    table = table.set_axis([heading(text.strip()) for text in header], axis=1)
    if "variable" not in table or table.columns.has_duplicates or not any(c.name in table for c in numbers):
        raise InputError(f"{source}: the table needs the columns variable and value, and none of them twice.")
    names = spelled(problem.first_stage, table.pop("variable"), source)
    in_rows = table.pop("unit").astype(object).fillna("") if "unit" in table else [""] * len(names)
    in_header = [unit_in(text.strip()) for text in header if heading(text.strip()) in {c.name for c in numbers}]
    stated = [
        (name, unit)
        for name, in_row in zip(names, in_rows, strict=True)
        for unit in list(filter(None, [str(in_row).strip(), *in_header])) or [stored.get(name, "")]
    ]
    _check_units([(name, unit) for name, unit in stated if unit not in ("", "-")], problem, source)
    return table.set_axis(names)


def _check_units(units: Sequence[tuple[str, str]], problem: TwoStageProblem, source: object) -> None:
    faults = Faults()
    for name, unit in units:
        needed = problem.units.get(name)
        if needed and unit.casefold().replace(" ", "") != needed.casefold().replace(" ", ""):
            faults.add(
                source, f"{name} is in {unit}, but the model has it in {needed}. Convert the value and its unit."
            )
    faults.raise_any()
    for name, unit in [(name, unit) for name, unit in units if not problem.units.get(name)][:1]:
        log.warning("%s: the model has no unit for %s, so its value in %s is taken as it is.", source, name, unit)

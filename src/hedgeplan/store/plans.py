"""Plans as tables of `variable, value`. A plan in stages has a row for each branch of a later decision."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.problem.plan import Plan, spelled
from hedgeplan.problem.rules import Branch, Rule, nominal_path, rule_from
from hedgeplan.problem.staged import StagedProblem
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.artifacts import Provenance, is_parquet, read_artifact, read_metadata, write_table
from hedgeplan.store.user_parquet import read_parquet
from hedgeplan.tables.cells import read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, header_of, heading, typed_rows, unit_in

Table: TypeAlias = str | PathLike[str] | pd.DataFrame

MOST_VARIABLES = 10_000_000
_OF_BRANCHES = [
    Column("position", "number", default=math.nan, at_least=0, is_whole=True),
    Column("when", "free text", default=""),
    Column("probability", "number", default=math.nan, at_least=0),
]


def write_plan(
    path: str | Path,
    problem: TwoStageProblem,
    plan: Plan,
    provenance: Provenance,
    branches: Sequence[Branch] = (),
    **details: Any,
) -> None:
    table = pd.DataFrame({"variable": list(plan), "value": list(plan.values())})
    if branches:
        now = [(name, value, None, "", 1.0) for name, value in plan.items()]
        later = [
            (name, value, b["position"], json.dumps(b["when"], ensure_ascii=False), b["probability"])
            for b in branches
            for name, value in b["plan"].items()
        ]
        table = pd.DataFrame(now + later, columns=[*table, *(column.name for column in _OF_BRANCHES)])
        multipliers = [p.name for p in problem.uncertainty.parameters if p.kind == "multiplier"]
        details |= {"branches": branches, "multipliers": [name for name in multipliers if name in branches[-1]["when"]]}
        table = table.astype({"position": "Int64"})
    names = {*table.variable, "cost"}
    units = {name: unit for name, unit in problem.units.items() if name in names}
    write_table(Path(path), table, provenance, units, **details)


def read_rule(table: Table, problem: TwoStageProblem) -> Rule:
    """A plan with or without stages."""
    source = "plan" if isinstance(table, pd.DataFrame) else table
    rows = by_variable(table, [Column("value", "number")], problem, source, _OF_BRANCHES)
    if "when" not in rows and "position" not in rows:
        return rule_from(problem, rows["value"].to_dict(), (), source)
    rows = rows.reindex(columns=["value", "position", "when", "probability"])
    when = rows["when"].astype(object).fillna("").astype(str).str.strip()
    position, probability = (pd.to_numeric(rows[name], errors="coerce") for name in ("position", "probability"))
    if len(odd := rows.index[position.isna() != (when == "")]):
        raise InputError(f"{source}: {odd[0]} has only one of position and when. Give both, or neither if it is now.")
    later = rows.assign(position=position, when=when, probability=probability)[when != ""]
    branches = [
        {"position": int(k), "when": _condition(text, source), "probability": part.probability.iloc[0]}
        | {"plan": part["value"].to_dict()}
        for (k, text), part in later.groupby(["position", "when"], sort=False)
    ]
    return rule_from(problem, rows["value"][when == ""].to_dict(), branches, source)


def _condition(text: str, source: object) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(condition := json.loads(text), dict):
            return condition
    raise InputError(f'{source}: the condition {text} cannot be read. Write it as {{"demand": {{"above": 1.4}}}}.')


def read_plan(table: Table, problem: TwoStageProblem) -> Floats:
    """Of a plan in stages, what it builds in the nominal future. To follow it in others, use `read_rule`."""
    whole, x = read_rule(table, problem)
    return x[whole.on_path(whole.nominal_leaf)] if isinstance(whole, StagedProblem) else x


def stored_decisions(path: str | Path) -> tuple[dict[str, float], list[Branch]]:
    """What is decided now, and the branches, from a study's file. That needs no problem."""
    table, branches = read_artifact(path), read_metadata(path).get("branches", [])
    now = table[table.position.isna()] if branches else table
    return dict(zip(now.variable, now.value, strict=True)), branches


def stored_plan(path: str | Path) -> dict[str, float]:
    """As `read_plan`, by name, from a study's file. It is empty if there is no plan."""
    return nominal_path(*stored_decisions(path))


def by_variable(
    table: Table, numbers: Sequence[Column], problem: TwoStageProblem, source: object, more: Sequence[Column] = ()
) -> pd.DataFrame:
    """The columns `numbers` of a table with a row per first-stage variable, indexed as the model spells those.

    A unit must be the model's, whether it is in a row, in a heading such as `value [MW]`, or stored with the file.
    A variable may appear once for each `position` and `when`, if those are among the columns `more`.
    """
    stored: Mapping[str, str] = {}
    if isinstance(table, pd.DataFrame):
        header = list(map(str, table))
    elif is_parquet(table := Path(table)):
        stored, table = read_metadata(table).get("units", {}), read_parquet(table, MOST_VARIABLES, 10 * MOST_VARIABLES)
        header = list(map(str, table))
    else:
        columns, faults = [Column("variable"), *numbers, *more, Column("unit", default="")], Faults()
        cells = read_cells(table, *header_of(columns))
        rows = typed_rows(cells, columns, [], faults)
        faults.raise_any()
        header = [text for text in cells.header if heading(text) in {column.name for column in columns}]
        table = pd.DataFrame([row.cells for row in rows or []], columns=list(map(heading, header)))
    table = table.set_axis([heading(text.strip()) for text in header], axis=1)
    if "variable" not in table or table.columns.has_duplicates or not any(c.name in table for c in numbers):
        raise InputError(f"{source}: the table needs the columns variable and value, and none of them twice.")
    names, keys = table.pop("variable").to_numpy(object, copy=True), [c.name for c in more[:2] if c.name in table]
    for part in table[keys].map(str).groupby(keys).indices.values() if keys else [slice(None)]:
        names[part] = spelled(problem.first_stage, names[part], source)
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

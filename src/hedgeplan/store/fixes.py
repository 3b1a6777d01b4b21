"""What a user holds fixed: a table of `variable` with `value`, or with `min` and `max`, or the same as a mapping."""

import math
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from hedgeplan.errors import InputError
from hedgeplan.problem.fixing import held
from hedgeplan.problem.plan import spelled
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.store.artifacts import is_parquet, read_artifact, read_metadata
from hedgeplan.store.plans import MOST_VARIABLES, check_units
from hedgeplan.tables.cells import read_cells
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.parquet_size import check_parquet_size
from hedgeplan.tables.typed import Column, header_of, heading, typed_rows, unit_in

Fix: TypeAlias = str | Path | Mapping[str, Any] | pd.Series | pd.DataFrame
_Entries: TypeAlias = list[tuple[Any, Any]]

_MEANING = {"value": "value"} | dict.fromkeys(("min", "lower", "low"), "min")
_MEANING |= dict.fromkeys(("max", "upper", "high"), "max")
_NUMBER = Column("", "number", default=math.nan, may_be_infinite=True)
_COLUMNS = [Column("variable"), *(replace(_NUMBER, name=name) for name in _MEANING), Column("unit", default="")]


def fixed(problem: TwoStageProblem, fix: Fix) -> TwoStageProblem:
    source, entries = fix if isinstance(fix, str | PathLike) else "fix", _entries(fix, problem)
    if not entries:
        raise InputError(f"{source}: nothing is fixed. Name a variable, and give it a value, a min or a max.")
    names, faults, limits = spelled(problem.first_stage, (name for name, _ in entries), source), Faults(), {}
    for name, (_, entry) in zip(names, entries, strict=True):
        try:
            limits[name] = _ends(entry)
        except (KeyError, TypeError, ValueError, OverflowError):
            faults.add(source, f"{name} needs either a finite number as its value, or a min, a max or both. Mend it.")
    faults.raise_any()
    return held(problem, limits, source)


def _ends(entry: Any) -> tuple[float, float]:
    if not isinstance(entry, Mapping):
        entry = dict(zip(("min", "max"), entry, strict=True)) if isinstance(entry, list | tuple) else {"value": entry}
    given = [(_MEANING[heading(str(key))], value) for key, value in entry.items() if not pd.isna(value)]
    ends = {key: float(value) for key, value in given if not isinstance(value, bool)}
    low, high = ends.get("value", ends.get("min", -math.inf)), ends.get("value", ends.get("max", math.inf))
    if len(ends) != (1 if "value" in ends else len(given) or 1) or len(ends) < len(given):
        raise ValueError
    if not (low < math.inf and high > -math.inf):
        raise ValueError
    return low, high


def _entries(fix: Fix, problem: TwoStageProblem) -> _Entries:
    if isinstance(fix, Mapping | pd.Series):
        return list(fix.items())
    if isinstance(fix, pd.DataFrame):
        return _in_table(fix, problem, "fix", {})
    if not isinstance(fix, str | PathLike):
        raise InputError(f"fix: a {type(fix).__name__} is not a fix. Give a mapping, a Series, a DataFrame or a path.")
    if is_parquet(path := Path(fix)):
        check_parquet_size(path, MOST_VARIABLES, 10 * MOST_VARIABLES)
        return _in_table(read_artifact(path), problem, path, read_metadata(path).get("units", {}))
    faults, cells = Faults(), read_cells(path, *header_of(_COLUMNS))
    rows = [row.cells for row in typed_rows(cells, _COLUMNS, [], faults) or []]
    faults.raise_any()
    return _in_rows(rows, list(cells.header), problem, path, {})


def _in_table(table: pd.DataFrame, problem: TwoStageProblem, source: object, stored: Mapping[str, str]) -> _Entries:
    headings = list(map(str, table))
    plain = list(map(heading, headings))
    if "variable" not in plain or len(set(plain)) < len(plain):
        raise InputError(f"{source}: a fix needs the column variable, with value or with min and max, once each.")
    table = table.set_axis(plain, axis=1).astype(object).fillna({"unit": ""})
    return _in_rows(table.to_dict("records"), headings, problem, source, stored)


def _in_rows(
    rows: list[Any], headings: list[str], problem: TwoStageProblem, source: object, stored: Mapping[str, str]
) -> _Entries:
    names = spelled(problem.first_stage, (row.pop("variable") for row in rows), source)
    own = {name: str(row.pop("unit", "")) or stored.get(name) for name, row in zip(names, rows, strict=True)}
    common = (dict.fromkeys(names, unit_in(text.strip())) for text in headings if heading(text) in _MEANING)
    stated: list[Mapping[str, str | None]] = [own, *common]
    for units in stated:
        check_units({name: unit for name, unit in units.items() if unit and unit != "-"}, problem, source)
    return list(zip(names, rows, strict=True))

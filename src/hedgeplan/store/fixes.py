"""What a user holds fixed: a table of `variable` with `value`, or with `min` and `max`, or the same as a mapping."""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from hedgeplan.errors import InputError
from hedgeplan.problem.held_variables import held
from hedgeplan.problem.plan import spelled
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.store.plans import by_variable
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, heading

Fix: TypeAlias = str | Path | Mapping[str, Any] | pd.Series | pd.DataFrame

_MEANING = {"value": "value"} | dict.fromkeys(("min", "lower", "low"), "min")
_MEANING |= dict.fromkeys(("max", "upper", "high"), "max")
_COLUMNS = [Column(name, "number", default=math.nan, may_be_infinite=True) for name in _MEANING]


def fixed(problem: TwoStageProblem, fix: Fix) -> TwoStageProblem:
    source = fix if isinstance(fix, str | PathLike) else "fix"
    if not (entries := _entries(fix, problem, source)):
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


def _entries(fix: Fix, problem: TwoStageProblem, source: object) -> list[tuple[Any, Any]]:
    if isinstance(fix, Mapping | pd.Series):
        return list(fix.items())
    if not isinstance(fix, str | PathLike | pd.DataFrame):
        raise InputError(f"fix: a {type(fix).__name__} is not a fix. Give a mapping, a Series, a DataFrame or a path.")
    return list(by_variable(fix, _COLUMNS, problem, source).to_dict("index").items())

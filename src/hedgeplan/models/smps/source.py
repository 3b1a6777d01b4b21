"""A two-stage problem in SMPS format as a MODEL."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hedgeplan.models.base import ModelSource
from hedgeplan.models.mps.reading import LinearProgram, read_mps
from hedgeplan.models.mps.splitting import Splitter, distinct
from hedgeplan.models.smps.files import find_triple, is_smps
from hedgeplan.models.smps.periods import Periods, read_periods
from hedgeplan.models.smps.stoch import Continuous, Location, Table, read_stoch
from hedgeplan.problem.formulas import ONE, Features
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.tables.faults import FewFaults
from hedgeplan.uncertainty.distributions import GIVEN, Distribution, Marginal, Outcomes
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty

_NORMAL_REACH = 5.0
"""A parameter needs a range. Beyond this many standard deviations lies less than a millionth of the probability."""
_ARRAYS = {"coefficient": ("values",), "range": ("ranges",), "fixed": ("lower", "upper")}


class SmpsFiles(ModelSource):
    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_smps(path)

    @property
    def files(self) -> list[Path]:
        return list(find_triple(self.path))

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        core, periods, random = _read(self.path)
        faults, entries = FewFaults(), _entries(core, random)
        _check_staircase(core, periods, entries, faults)
        _check_entries(core, periods, entries, faults)
        faults.raise_any()

        varying = [entry for entry in entries if entry.varies]
        splitter = _splitter(core, entries)
        is_first = ~periods.is_later_column
        with faults.collecting():
            first = splitter.first_stage(is_first, ~periods.is_later_row)
        with faults.collecting():
            has_random_constant = any(entry.location == Location("rhs", core.objective) for entry in varying)
            in_plan = np.where(is_first, np.cumsum(is_first) - 1, -1)
            block = splitter.block(in_plan, periods.is_later_row, with_constant=has_random_constant)
        faults.raise_any()
        if core.is_maximised:
            log.warning("%s: the objective is maximised, so its negative is reported as the cost.", core.path)
        uncertainty = _uncertainty(core, random, varying)
        return TwoStageProblem(first, Recourse.of(block), uncertainty, Features.linear(len(varying)))


@dataclass(frozen=True)
class _Entry:
    """A number of the core that the stoch file gives."""

    place: str
    location: Location
    low: float
    mean: float
    high: float

    @property
    def varies(self) -> bool:
        return self.low < self.high


def _read(path: Path) -> tuple[LinearProgram, Periods, list[Table | Continuous]]:
    files, faults = find_triple(path), FewFaults()
    core, names = read_mps(files.core), tuple[str, ...]()
    with faults.collecting():
        periods = read_periods(files.time, core)
        names = periods.names
    with faults.collecting():
        random = read_stoch(files.stoch, core, names)
    faults.raise_any()
    return core, periods, random


def _entries(core: LinearProgram, random: Sequence[Table | Continuous]) -> list[_Entry]:
    """Without those in rows of type N other than the objective, which bind nothing."""
    entries = []
    for part in random:
        if isinstance(part, Continuous):
            reach = part.spread * (_NORMAL_REACH if part.family == "normal" else 1.0)
            entries.append(_Entry(part.place, part.location, part.mean - reach, part.mean, part.mean + reach))
            continue
        low, high = part.values.min(axis=0), part.values.max(axis=0)
        with np.errstate(invalid="ignore"):  # What is not finite is refused by name.
            mean = np.clip(part.probabilities @ part.values / part.probabilities.sum(), low, high)
        ranges = zip(part.locations, low.tolist(), mean.tolist(), high.tolist(), strict=True)
        entries += [_Entry(part.place, *own) for own in ranges]
    idle = [e for e in entries if e.location.row not in (-1, core.objective) and core.senses[e.location.row] == "N"]
    for entry in idle[:1]:
        row = core.rows[entry.location.row]
        log.warning("%s: '%s' is a row of type N but not the objective, so this has no effect.", entry.place, row)
    left_out = set(idle)
    return [entry for entry in entries if entry not in left_out]


def _check_staircase(core: LinearProgram, periods: Periods, entries: Sequence[_Entry], faults: FewFaults) -> None:
    is_early = ~periods.is_later_row & (core.senses != "N")
    wrong = is_early[core.entry_rows] & periods.is_later_column[core.entry_columns] & (core.values != 0)
    pairs = dict(zip(core.entry_rows[wrong].tolist(), core.entry_columns[wrong].tolist(), strict=True))
    for kind, row, column in (entry.location for entry in entries if entry.low or entry.high):
        if kind == "coefficient" and is_early[row] and periods.is_later_column[column]:
            pairs[row] = column
    for row, column in pairs.items():
        faults.add(
            core.path,
            f"the first-stage row '{core.rows[row]}' holds the second-stage column '{core.columns[column]}'. "
            "Check where the time file starts the second period.",
        )


def _check_entries(core: LinearProgram, periods: Periods, entries: Sequence[_Entry], faults: FewFaults) -> None:
    places: dict[tuple[str, int, int], str] = {}
    for entry in entries:
        (kind, row, column), name = entry.location, _name(core, entry.location)
        for array in _ARRAYS.get(kind, (kind,)):
            if (array, row, column) in places:
                faults.add(entry.place, f"{name} is already random, from {places[array, row, column]}. Keep one.")
            places[array, row, column] = entry.place
        is_later = periods.is_later_column[column] if row < 0 else periods.is_later_row[row] or row == core.objective
        if not np.isfinite([entry.low, entry.high]).all():
            faults.add(entry.place, f"some outcomes leave {name} without a finite value. Give it one in the core.")
        elif entry.varies and not is_later:
            faults.add(entry.place, f"{name} is in the first stage, where only costs may be random. Move or fix it.")
        elif kind == "range" and entry.low < 0 < entry.high:
            faults.add(entry.place, f"{name} changes its sign. Give all its outcomes the same one.")


def _splitter(core: LinearProgram, entries: Sequence[_Entry]) -> Splitter:
    """The core with a parameter in place of each number that varies, and the new value of each that does not."""
    absent = [
        e.location for e in entries if e.location.kind == "coefficient" and core.entry_at(*e.location[1:]) is None
    ]
    rows = np.array([*core.entry_rows, *(location.row for location in absent)], dtype=np.int32)
    columns = np.array([*core.entry_columns, *(location.column for location in absent)], dtype=np.int32)
    order = np.lexsort((rows, columns))
    values = np.r_[core.values, np.zeros(len(absent))][order]
    core = replace(core, entry_rows=rows[order], entry_columns=columns[order], values=values)

    numbers: dict[str, Any] = {a: getattr(core, a).copy() for a in ("values", "rhs", "ranges", "lower", "upper")}
    feature_of, feature = {array: np.full(len(own), ONE) for array, own in numbers.items()}, ONE
    for entry in entries:
        kind, row, column = entry.location
        position = core.entry_at(row, column) if kind == "coefficient" else max(row, column)
        feature += entry.varies
        sign = -1.0 if kind == "range" and entry.low < 0 else 1.0
        for array in _ARRAYS.get(kind, (kind,)):
            numbers[array][position], feature_of[array][position] = (
                (sign, feature) if entry.varies else (entry.low, ONE)
            )
    return Splitter(replace(core, **numbers), 1 + feature, feature_of)


def _uncertainty(core: LinearProgram, random: Sequence[Table | Continuous], varying: Sequence[_Entry]) -> Uncertainty:
    parameters = {}
    for entry, name in zip(varying, distinct(_name(core, entry.location) for entry in varying), strict=True):
        group = name.partition(".")[0]
        parameters[entry.location] = Parameter(name, entry.low, entry.high, entry.mean, "absolute", group=group)

    tables, marginals = [], {}
    for part in random:
        if isinstance(part, Continuous):
            if part.location in parameters:
                sigma = part.spread if part.family == "normal" else None
                marginals[parameters[part.location].name] = Marginal(part.family, sigma)
            continue
        used = [k for k, location in enumerate(part.locations) if location in parameters]
        # Even a table in which nothing varies scales the second stage, unless it sums to 1.
        if used or abs(part.probabilities.sum() - 1) > 1e-12:
            names = tuple(parameters[part.locations[k]].name for k in used)
            tables.append(Outcomes(names, part.values[:, used], part.probabilities, part.labels))
    given = Distribution(None, marginals, tuple(tables))
    return Uncertainty(tuple(parameters.values()), {GIVEN: given}, defaults=(GIVEN,))


def _name(core: LinearProgram, location: Location) -> str:
    kind, row, column = location
    if row == core.objective and kind == "coefficient":
        parts = ["cost", core.columns[column]]
    else:
        parts = [kind, *([core.columns[column]] if column >= 0 else []), *([core.rows[row]] if row >= 0 else [])]
    return re.sub(r"[\s,;]", "_", ".".join(parts))

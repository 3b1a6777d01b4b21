"""A two-stage problem in SMPS format as a MODEL."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.abridgement import listed
from hedgeplan.arrays import Floats
from hedgeplan.models.base import ModelSource
from hedgeplan.models.mps.archives import unpacked_text
from hedgeplan.models.mps.reader import MpsProgram, read_mps
from hedgeplan.models.mps.stages import as_block, distinct, first_stage, second_stage
from hedgeplan.models.smps.files import Triple, find_triple, is_smps
from hedgeplan.models.smps.periods import Periods, read_periods
from hedgeplan.models.smps.stoch import Continuous, Location, Table, core_numbers, reaches_down, read_stoch
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import ONE, Features, Formulas, constants, is_finite, overwrite, replaced, stack, times
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.tables.faults import FewFaults
from hedgeplan.uncertainty.distributions import GIVEN, Distribution, Marginal, Outcomes
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty

_NORMAL_REACH = 5.0
"""A parameter needs a range. Beyond this many standard deviations lies less than a millionth of the probability."""
_SIDES = {"fixed": ("lower", "upper")}


class SmpsFiles(ModelSource):
    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_smps(path)

    @property
    def files(self) -> list[Path]:
        return list(find_triple(self.path))

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        files = find_triple(self.path)
        core, periods, random = _read(files)
        faults, entries = FewFaults(), _entries(random)
        _check_stages(files.core, core, periods, entries, faults)
        _check_entries(core, periods, entries, faults)
        faults.raise_any()
        if core.is_maximised:
            log.warning("%s: the objective is maximised, so its negative is reported as the cost.", files.core)

        whole, varying = _with_parameters(core, entries), [entry for entry in entries if entry.varies]
        is_first, binds = ~periods.is_later_column, core.senses != "N"
        rows = np.flatnonzero(binds & ~periods.is_later_row)
        first = first_stage(whole, core.is_integer, np.flatnonzero(is_first), rows)
        block = second_stage(whole, np.where(is_first, np.cumsum(is_first) - 1, -1), binds & periods.is_later_row)
        if any(entry.location == Location("rhs", core.objective) for entry in varying):
            first = replace(first, constant=sparse.csr_array(whole.constant.shape))
        else:
            block = replace(block, constant=sparse.csr_array(whole.constant.shape))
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


def _read(files: Triple) -> tuple[MpsProgram, Periods, list[Table | Continuous]]:
    core, names, faults = read_mps(unpacked_text(files.core), files.core), tuple[str, ...](), FewFaults()
    with faults.collecting():
        periods = read_periods(files.time, core)
        names = periods.names
    with faults.collecting():
        random = read_stoch(files.stoch, core, names)
    faults.raise_any()
    return core, periods, random


def _entries(random: Sequence[Table | Continuous]) -> list[_Entry]:
    entries = []
    for part in random:
        if isinstance(part, Continuous):
            reach = part.spread * (_NORMAL_REACH if part.family == "normal" else 1.0)
            entries.append(_Entry(part.place, part.location, part.mean - reach, part.mean, part.mean + reach))
            continue
        low, high = part.values.min(axis=0), part.values.max(axis=0)
        with np.errstate(invalid="ignore"):  # What is not finite is refused by name.
            mean = np.clip(part.probabilities @ part.values, low, high)
        ranges = zip(part.locations, low.tolist(), mean.tolist(), high.tolist(), strict=True)
        entries += [_Entry(part.place, *numbers) for numbers in ranges]
    return entries


def _check_stages(path: Path, core: MpsProgram, periods: Periods, entries: Sequence[_Entry], faults: FewFaults) -> None:
    if integers := [f"'{core.columns[j]}'" for j in np.flatnonzero(core.is_integer & periods.is_later_column)]:
        faults.add(
            path,
            f"the second-stage variable {listed(integers, 1)} is integer, and hedgeplan needs a continuous second "
            "stage. Relax it, or decide it in the first stage.",
        )
    is_early, matrix = ~periods.is_later_row & (core.senses != "N"), core.matrix.tocoo()
    wrong = is_early[matrix.row] & periods.is_later_column[matrix.col]
    pairs = dict(zip(matrix.row[wrong].tolist(), matrix.col[wrong].tolist(), strict=True))
    for kind, row, column in (entry.location for entry in entries if entry.low or entry.high):
        if kind == "coefficient" and is_early[row] and periods.is_later_column[column]:
            pairs[row] = column
    for row, column in pairs.items():
        faults.add(
            path,
            f"the first-stage row '{core.rows[row]}' holds the second-stage column '{core.columns[column]}'. "
            "Check where the time file starts the second period.",
        )


def _check_entries(core: MpsProgram, periods: Periods, entries: Sequence[_Entry], faults: FewFaults) -> None:
    places: dict[tuple[str, int, int], str] = {}
    for entry in entries:
        (kind, row, column), name = entry.location, _name(core, entry.location)
        for array in _SIDES.get(kind, (kind,)):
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


def _with_parameters(core: MpsProgram, entries: Sequence[_Entry]) -> Block:
    """The whole core, with a parameter in place of each number that varies and the new value of each that does not."""
    features = np.cumsum([ONE, *(entry.varies for entry in entries)])
    count, sign, numbers = 1 + features[-1], -1.0 if core.is_maximised else 1.0, core_numbers(core)
    given = stack([{f: 1.0} if e.varies else {ONE: e.low} for e, f in zip(entries, features[1:], strict=True)], count)
    kinds = np.array([entry.location.kind for entry in entries], dtype=str)
    rows, columns = np.array([entry.location[1:] for entry in entries], dtype=int).reshape(-1, 2).T

    def changed(values: Floats, *wanted: str) -> Formulas:
        at = np.flatnonzero(np.isin(kinds, wanted))
        return replaced(constants(values, count), np.maximum(rows, columns)[at], given[at])

    at = np.flatnonzero(kinds == "coefficient")
    is_given = sparse.csr_array((np.ones(len(at)), (rows[at], columns[at])), core.matrix.shape)
    certain = (core.matrix - core.matrix.multiply(is_given)).tocoo()
    values = sparse.vstack([constants(certain.data, count), given[at]], format="csr")
    matrix = Entries.sorted(np.r_[certain.row, rows[at]], np.r_[certain.col, columns[at]], values)
    costs = np.flatnonzero(matrix.rows == core.objective)

    ranges = numbers["range"]
    ranges[rows[kinds == "range"]] = [entry.mean for entry in entries if entry.location.kind == "range"]
    ranges = np.where(np.isnan(ranges), np.where(core.senses == "E", 0.0, np.inf), ranges)
    rhs, width = changed(numbers["rhs"], "rhs"), times(changed(ranges, "range"), np.where(ranges < 0, -1.0, 1.0))
    below, above = overwrite(-width, ~reaches_down(core, ranges), 0), overwrite(width, reaches_down(core, ranges), 0)
    no_costs = constants(np.zeros(len(core.columns)), count)
    return replace(
        as_block(core),
        cost=sign * replaced(no_costs, matrix.columns[costs], matrix.values[costs]),
        constant=-sign * rhs[[core.objective]],
        lower=changed(core.lower, "lower", "fixed"),
        upper=changed(core.upper, "upper", "fixed"),
        row_lower=overwrite(rhs, ~is_finite(below), 0) + below,
        row_upper=overwrite(rhs, ~is_finite(above), 0) + above,
        recourse=matrix,
    )


def _uncertainty(core: MpsProgram, random: Sequence[Table | Continuous], varying: Sequence[_Entry]) -> Uncertainty:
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
        if used := [k for k, location in enumerate(part.locations) if location in parameters]:
            names = tuple(parameters[part.locations[k]].name for k in used)
            tables.append(Outcomes(names, part.values[:, used], part.probabilities, part.labels))
    given = Distribution(None, marginals, tuple(tables))
    return Uncertainty(tuple(parameters.values()), {GIVEN: given}, defaults=(GIVEN,))


def _name(core: MpsProgram, location: Location) -> str:
    kind, row, column = location
    if row == core.objective and kind == "coefficient":
        parts = ["cost", core.columns[column]]
    else:
        parts = [kind, *([core.columns[column]] if column >= 0 else []), *([core.rows[row]] if row >= 0 else [])]
    return re.sub(r"[\s,;]", "_", ".".join(parts))

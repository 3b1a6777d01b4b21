"""Tables with a row per scenario: reference distributions, and costs of moving weight between scenarios."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.store.artifacts import is_parquet
from hedgeplan.store.user_parquet import read_parquet
from hedgeplan.tables.cells import read_cells, read_number
from hedgeplan.tables.faults import Faults, FewFaults, unknown
from hedgeplan.tables.totals import names_a_total
from hedgeplan.tables.typed import NOTES, stray_cell_fault
from hedgeplan.uncertainty.scenarios import Scenarios

_LABEL = "scenario"
_FILE_ENDING = re.compile(r"\.(nc|lp|mps)$")


def read_references(path: str | Path, scenarios: Scenarios) -> dict[str, Floats]:
    return _distributions(Path(path), list(map(str, scenarios.labels)), _LABEL)


def read_weights(path: Path, labels: Sequence[str], key: str = _LABEL) -> Floats:
    """Of the files of a folder, whose names are in the column `key`."""
    weights, *others = _distributions(path, labels, key).values()
    if others:
        raise InputError(f"{path}, header: there are {2 + len(others)} columns. Keep {key} and weight.")
    return weights


def _distributions(path: Path, labels: Sequence[str], key: str) -> dict[str, Floats]:
    """Each column is scaled to sum to 1."""
    columns = _read(path, labels, key, NOTES)
    if empty := [name for name, weights in columns.items() if not weights.any()]:
        raise InputError(*(f"{path}, column {name}: all weights are zero. Make one positive." for name in empty))
    for name in filter(names_a_total, columns):
        raise InputError(f"{path}, column {name}: this looks like a total of the others. Remove it, or rename it.")
    return {name: weights / weights.sum() for name, weights in columns.items()}


def read_transport_costs(path: str | Path, scenarios: Scenarios) -> Floats:
    """From the scenario of a row to that of a column."""
    labels = [str(label) for label in scenarios.labels]
    columns = {name.casefold(): costs for name, costs in _read(Path(path), labels, _LABEL).items()}
    faults = Faults()
    for name in columns:
        faults.known_name(name, labels, "scenario", f"{path}, header")
    for label in labels:
        if label.casefold() not in columns:
            faults.add(f"{path}, header", f"scenario {label} has no column. Add it.")
    faults.raise_any()
    return np.column_stack([columns[label.casefold()] for label in labels])


def _read(path: Path, labels: Sequence[str], key: str, notes: Sequence[str] = ()) -> dict[str, Floats]:
    """Numbers from 0 up by column, in the order of `labels`."""
    mark: str | None = "."
    if is_parquet(path):
        table = read_parquet(path)
        header = [str(heading) for heading in table.columns]
        rows = [(f"row {k + 1}", [str(cell) for cell in row]) for k, row in enumerate(table.itertuples(index=False))]
    else:
        cells = read_cells(path, lambda text: text.casefold() == key, f"{key}, and then the other columns")
        header, rows, mark = cells.header, [(f"line {line}", row) for line, row in cells.rows], cells.decimal_mark
    folded = [heading.casefold() for heading in header]
    named = [heading for heading in folded if heading and heading not in notes]
    if key not in named or len(named) < 2 or len(set(named)) < len(named):
        raise InputError(f"{path}, header: it needs the column {key} and at least one more, each named once.")

    faults = FewFaults()
    waiting = {label: k for k, label in enumerate(labels)}
    spelled = {label.casefold(): label for label in reversed(labels)}
    columns = {k: np.zeros(len(labels)) for k, heading in enumerate(folded) if heading not in ("", key, *notes)}
    for place, row in rows:
        row = [*row, *[""] * (len(header) - len(row))]
        if fault := stray_cell_fault(header, row):
            faults.add(f"{path}, {place}", fault)
        written = row[folded.index(key)]
        label = spelled.get(written.casefold()) or spelled.get(_FILE_ENDING.sub("", written.casefold()))
        if label is None:
            faults.add(f"{path}, {place}", unknown(key, written, labels))
        elif label not in waiting:
            faults.add(f"{path}, {place}", f"{key} {label} appears twice. Remove one.")
        if label not in waiting:
            continue
        position = waiting.pop(label)
        for k, values in columns.items():
            try:
                values[position] = read_number(row[k], mark)
                if not 0 <= values[position] < np.inf:
                    raise ValueError(f"{row[k]} must be finite and at least 0.")
            except ValueError as error:
                faults.add(f"{path}, {place}, column {header[k]}", str(error))
    if waiting:
        faults.add(path, f"{len(waiting)} {key}s have no row, {next(iter(waiting))} among them. Add each.")
    faults.raise_any()
    return {header[k]: values for k, values in columns.items()}

"""Scenarios as tables: `scenario`, an optional `probability`, then a column per parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.store.artifacts import is_parquet
from hedgeplan.store.user_parquet import read_parquet
from hedgeplan.tables.cells import clean, read_cells, read_number
from hedgeplan.tables.faults import FewFaults
from hedgeplan.tables.totals import named_summaries, names_a_total, unnamed_sums
from hedgeplan.tables.typed import NOTES, ROW_ABOVE_HEADER, stray_cell_fault
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.sampling import MAX_SAMPLES
from hedgeplan.uncertainty.scenarios import Scenarios

_LABEL = "scenario"
_YEAR = "year"
_WEIGHTS = ("probability", "weight")
_ROUNDED_PROBABILITIES = 0.025
_STALE_SCALE = 0.05
"""Below this, a scale may be a usual value where the case has one for each period."""


@dataclass(frozen=True)
class TableForm:
    in_own_units: bool = False
    """Whether a multiplier's column holds the quantity itself."""
    has_rest: bool = False
    """Whether the parameters that it lacks come from elsewhere."""


_PLAIN = TableForm()


def read_scenarios(path: str | Path, uncertainty: Uncertainty, form: TableForm = _PLAIN) -> Scenarios:
    path = Path(path)
    if is_parquet(path):
        return scenarios_from(read_parquet(path), uncertainty, path, form=form)
    known = {name.casefold() for name in (_LABEL, _YEAR, *_WEIGHTS, *uncertainty.names)}
    cells = read_cells(path, lambda text: text.casefold() in known, "scenario and some of the model's parameters")
    faults = FewFaults()
    for line, row in cells.rows:
        if fault := stray_cell_fault(cells.header, row):
            faults.add(f"{path}, line {line}", fault)
    if (above := cells.row_above_header) and all(above[1]):
        faults.add(f"{path}, line {above[0]}", ROW_ABOVE_HEADER)
    for line, row in cells.comments:
        if len(row) == len(cells.header) > 1 and any(character.isdigit() for character in row[-1]):
            faults.add(
                f"{path}, line {line}", f"'{row[0]}' could be a scenario or a comment. Remove the # or the line."
            )
    faults.raise_any()
    named = [position for position, heading in enumerate(cells.header) if heading]
    rows = [[row[k] if k < len(row) else "" for k in named] for _, row in cells.rows]
    table = pd.DataFrame(rows, columns=[cells.header[k] for k in named], dtype=object)
    return scenarios_from(
        table, uncertainty, path, [f"line {line}" for line, _ in cells.rows], cells.decimal_mark, form
    )


def scenarios_from(
    table: pd.DataFrame,
    uncertainty: Uncertainty,
    source: object = "scenarios",
    places: Sequence[str] = (),
    decimal_mark: str | None = ".",
    form: TableForm = _PLAIN,
) -> Scenarios:
    """A parameter without a column is nominal, and a category takes each of its choices. Weights are scaled to 1."""
    if not len(table):
        raise InputError(f"{source}: the table has no scenarios. Add a row for each.")
    if len(table) > MAX_SAMPLES:
        raise InputError(f"{source}: the table has more than the limit of {MAX_SAMPLES:,} rows. Use fewer.")
    faults = FewFaults()
    known = [_LABEL, *_WEIGHTS, *uncertainty.names]
    spelled = {name.casefold(): name for name in reversed(known)}
    if _LABEL not in (clean(str(heading)).casefold() for heading in (*table, *table.index.names)):
        spelled.setdefault(_YEAR, _LABEL)
    if in_index := [name for name in table.index.names if str(name).casefold() in spelled and name not in table]:
        table = table.copy().reset_index(in_index)
    columns: dict[str, pd.Series] = {}
    for heading, column in table.items():
        text = clean(str(heading))
        name = spelled.get(text.casefold())
        if name is None and text.casefold() not in NOTES:
            faults.known_name(text, known, "parameter", f"{source}, header")
        name = _WEIGHTS[0] if name in _WEIGHTS else name
        if name in columns:
            faults.add(f"{source}, header", f"{columns[name].name} and {text} are the same column. Remove one.")
        elif name:
            columns[name] = column

    def fault(row: int, name: str, message: str) -> None:
        column = f", column {columns[name].name}" if name in columns else ""
        faults.add(f"{source}, {places[row] if places else f'row {row + 1}'}{column}", message)

    def numbers(name: str, least: float) -> np.ndarray:
        if pd.api.types.is_any_real_numeric_dtype(columns[name]):
            values = columns[name].to_numpy(dtype=float, na_value=np.nan)
        else:
            values = np.ones(len(table))
            for row, cell in enumerate(columns[name]):
                text = "" if cell is None else str(cell).strip()
                try:
                    values[row] = read_number(text, decimal_mark) if text else np.nan
                except ValueError as error:
                    fault(row, name, str(error))
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            fault(row, name, "the value is missing or not finite. Fill it in.")
        for row in np.flatnonzero(values < least).tolist():
            fault(row, name, f"{values[row]:g} is negative. Give a {'weight' if name in _WEIGHTS else 'multiplier'}.")
        return values

    def positions(category: Parameter) -> np.ndarray:
        known = {choice.casefold(): k for k, choice in enumerate(category.choices)}
        known |= {choice: k for k, choice in enumerate(category.choices)}
        found = np.zeros(len(table))
        for row, cell in enumerate(columns[category.name]):
            text = "" if pd.isna(cell) else str(cell).strip()
            # A year may come as the number 2001.0, or as the name of its file.
            spellings = [text, text.casefold(), text.casefold().removesuffix(".0").removesuffix(".nc")]
            if matches := [known[spelling] for spelling in spellings if spelling in known]:
                found[row] = matches[0]
            else:
                fault(row, category.name, f"unknown {category.name} '{text}'. {suggestion(text, category.choices)}")
        return found

    labels = _labels(columns[_LABEL].tolist()) if _LABEL in columns else tuple(range(len(table)))
    for row in np.flatnonzero(pd.Index(labels).duplicated()).tolist():
        fault(row, _LABEL, f"'{labels[row]}' is used twice. Give each scenario its own name.")
    parameters = [p for p in uncertainty.parameters if p.name in columns]
    values = [
        positions(p) if p.choices else numbers(p.name, 0.0 if p.kind == "multiplier" else -np.inf) for p in parameters
    ]
    weights = numbers(_WEIGHTS[0], 0.0) if _WEIGHTS[0] in columns else np.ones(len(table))
    if not weights.any():
        fault(0, _WEIGHTS[0], "all weights are zero. Make at least one positive.")
    are_probabilities = _WEIGHTS[0] in columns and clean(str(columns[_WEIGHTS[0]].name)).casefold() == _WEIGHTS[0]
    total = sum(weights.tolist())
    numeric = [column for p, column in zip(parameters, values, strict=True) if not p.choices]
    # A row that the weights need in order to sum to 1 is a scenario, whatever its numbers.
    is_complete = _WEIGHTS[0] in columns and abs(total - 1) < 1e-6
    for row in _summaries(table, columns.get(_LABEL), [] if is_complete else numeric, is_typed=bool(places)):
        fix = f"Remove it, or call it 'scenario {row + 1}' if it is one."
        fault(row, _LABEL, f"this looks like a total or an average of the other rows, or lacks a name. {fix}")
    faults.raise_any()
    if are_probabilities and all(abs(total / whole - 1) > _ROUNDED_PROBABILITIES for whole in (1, 100)):
        raise InputError(
            f"{source}, column {columns[_WEIGHTS[0]].name}: the probabilities sum to {total:g}. "
            "Make that 1, or head the column 'weight' to have them scaled."
        )
    if form.in_own_units:
        values = [p.from_own_units(column) for p, column in zip(parameters, values, strict=True)]
    _check_units(dict(zip(parameters, values, strict=True)), source, form)
    weights = weights / weights.max()  # Their sum must not overflow.
    matrix = np.array(values).reshape(len(parameters), len(table)).T
    scenarios = Scenarios(tuple(p.name for p in parameters), matrix, labels, weights / weights.sum())
    for category in uncertainty.categories:
        if category.name not in columns and len(category.choices) > 1 and not form.has_rest:
            scenarios = _in_every(scenarios, category, source)
    return scenarios


def _in_every(scenarios: Scenarios, category: Parameter, source: object) -> Scenarios:
    """Each row once for every choice that can come, such as every weather year."""
    choices = category.outcomes()
    if (count := len(scenarios) * len(choices.labels)) > MAX_SAMPLES:
        raise InputError(
            f"{source}: each row in every {category.name} makes {count:,} scenarios, above the limit of "
            f"{MAX_SAMPLES:,}. Use fewer rows, or add the column {category.name}."
        )
    rows, picks = np.divmod(np.arange(count), len(choices.labels))
    labels = tuple(f"{label}/{choice}" for label in scenarios.labels for choice in choices.labels)
    values = np.hstack([scenarios.values[rows], choices.values[picks]])
    probabilities = scenarios.probabilities[rows] * choices.probabilities[picks]
    return Scenarios((*scenarios.names, category.name), values, labels, probabilities)


def _labels(cells: list[Any]) -> tuple[str | int, ...]:
    texts = [str(cell) for cell in cells]
    are_integers = all(text.isdecimal() and len(text) < 19 and text == str(int(text)) for text in texts)
    return tuple(map(int, texts)) if are_integers else tuple(texts)


def _summaries(table: pd.DataFrame, labels: pd.Series | None, columns: list[Floats], *, is_typed: bool) -> list[int]:
    """Among them are the rows that lack a label where others have one. A DataFrame may have its labels as its index."""
    indexed = [name if isinstance(name, str) else "" for name in table.index]
    texts = indexed if labels is None else ["" if pd.isna(label) else str(label).strip() for label in labels]
    rows = {row for names in (indexed, texts) for row, name in enumerate(names) if names_a_total(name)}
    rows |= {row for row, text in enumerate(texts) if not text} if any(texts) else set()
    values = np.reshape(columns, (len(columns), len(table))).T
    with np.errstate(all="ignore"):
        if columns:
            rows.update(named_summaries(texts, values), unnamed_sums(texts, values) if is_typed else ())
    return sorted(rows)


def _check_units(columns: Mapping[Parameter, Floats], source: object, form: TableForm) -> None:
    """The likeliest mistakes are a price or a percentage where a multiplier belongs. A stress test is no mistake."""
    for p, column in ((p, column) for p, column in columns.items() if p.kind == "multiplier" and column.any()):

        def is_within(values: Floats, factor: float, p: Parameter = p) -> bool:
            return bool(((values >= p.low / factor) & (values <= p.high * factor)).any())

        if form.in_own_units and p.stated_size and abs(p.scale / p.stated_size - 1) > _STALE_SCALE:
            raise InputError(
                f"{source}: {p.name} would be divided by its scale, {p.scale:g}, but its nominal value in the case "
                f"is {p.stated_size:g}. Write that as its scale in the table uncertainty."
            )
        if is_within(column, 2):
            continue
        if form.in_own_units:
            ends = np.array([p.low, p.high]) / p.from_own_units(np.ones(1))
            raise InputError(
                f"{source}: {p.name} lies far outside {ends[0]:g} to {ends[1]:g}, its range in its own units. "
                "Convert the column, or mend the parameter's scale."
            )
        if is_within(p.from_own_units(column), 1) or not is_within(column, 10):
            raise InputError(
                f"{source}: {p.name} is a multiplier, 1 for its nominal value, but lies far outside {p.low:g} to "
                f"{p.high:g}. Divide the column by the nominal value, or widen the range in uncertainty.ranges."
            )

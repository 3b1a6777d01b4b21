"""The report's tables as one workbook for a reader. A program finds the same numbers in the parquet files."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from hedgeplan.analysis.summary import QUANTILES
from hedgeplan.models.presentation import readable
from hedgeplan.report import answer, commitments, holdings, tree
from hedgeplan.report.advice import basis
from hedgeplan.report.figures.costs import COST_TITLES
from hedgeplan.report.headline import SHARE, best_first, measures, verdict
from hedgeplan.report.questions import region_table
from hedgeplan.report.results import Results
from hedgeplan.report.wording import NEVER_LIMITING, cost, number, printable, with_unit

_ARTIFACTS = {
    "Regions": "regions",
    "Regions by year": "region_years",
    "Planning prices": "planning_prices",
    "Years": "years",
    "Ties": "ties",
    "Variants": "variants",
    "Information": "explanation",
    "Ranking": "selection/ranking",
    "Energy flows": "report/flows",
    "Differences": "differences",
    "Strategies": "strategies",
    "Learners": "selection/metrics",
    "Sampling gap": "saa/gap",
}
_HEADINGS = yaml.safe_load(files("hedgeplan.report").joinpath("templates/headings.yaml").read_text("utf-8"))
_SHARES = (
    "_rate",
    "_risk",
    "_share",
    "_gap",
    "_gap_upper",
    "share_when_short",
    "coverage",
    "density",
    "confidence",
    "chance",
)
_HALVES = "choice_regret choice_shortage_rate worst_regret worst_regret_half_width shortage_rate total_mean total_std"
_MOST_PRICES = 10_000
_WIDEST = 90
_PLANS = ("strategy", "against", "plan")
_NAMES = ("variable", "item", "parameter", "parameters", "quantity", "source", "target")
_HEADING_FONT, _HEADING_FILL = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="12344D")
_WRAPPED = Alignment(wrap_text=True, vertical="top")


@dataclass(frozen=True)
class _Sheet:
    title: str
    table: pd.DataFrame
    units: Mapping[str, str] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)
    """Of the columns that `_heading` cannot know."""
    infinite: Callable[[float], str] = cost
    """Writes a number that no cell can hold. In a sheet of limits it is no cost."""


class _Share(float):
    """Shown as a percentage."""


def write_workbook(path: Path, results: Results) -> None:
    book = Workbook(write_only=True)
    for sheet in (*_decision(results), *_evidence(results)):
        if not sheet.table.empty:
            _add_sheet(book.create_sheet(sheet.title), *_for_a_reader(sheet, results))
    book.save(path)


def _decision(results: Results) -> Iterator[_Sheet]:
    table, shown = best_first(results.headline), measures(results.headline, results.footing)
    if chosen := answer.answer(results):
        row, notes = table.iloc[0], {figure.measure.column: figure.note for figure in chosen.figures}
        rows: list[tuple[Any, ...]] = [("Recommended plan", chosen.plan, "", chosen.method)]
        for column, measure in shown.items():
            value, unit = (_Share(row[column]), "") if measure.unit == SHARE else (row[column], measure.unit)
            rows.append((measure.title, value, unit, notes.get(column, measure.meaning)))
        rows += [
            (f.measure.title, f.value, f.measure.unit, f.note) for f in chosen.figures if f.measure.column not in shown
        ]
        yield _Sheet("Decision", pd.DataFrame(rows, columns=["figure", "value", "unit", "meaning"], dtype=object))
        yield _Sheet("What to build", holdings.held_by(results, row.strategy))
    yield _Sheet("Later decisions", tree.decision_table(results))
    if not (safe := commitments.commitment_table(results)).empty:
        columns = [
            "investment",
            "unit",
            "verdict",
            "existing",
            "at_optimum",
            "required",
            "safe",
            "min",
            "max",
            "outer_min",
            "outer_max",
        ]
        yield _Sheet("Safe to commit", safe[columns].assign(name_in_the_model=safe.quantity), infinite=number)
    safety = [text for found in commitments.commitments(results) for text in (*found.sentences, found.reading) if text]
    sentences = [
        *answer.reasons(results),
        *safety,
        *(sentence for _, sentence in answer.caveats(results)),
        *answer.assumed(results),
        basis(results.footing),
    ]
    yield _Sheet("Advice", pd.DataFrame({"advice": sentences}))
    yield _Sheet(
        "Recommendation",
        table.assign(verdict=table.apply(verdict, axis=1))[["strategy", "verdict", *shown]],
        {column: measure.unit for column, measure in shown.items() if measure.unit != SHARE},
        {column: measure.title for column, measure in shown.items()},
    )


def _evidence(results: Results) -> Iterator[_Sheet]:
    def artifact(title: str, name: str) -> _Sheet:
        return _Sheet(title, results.table(name), results.metadata(name).get("units", {}))

    units, money = results.metadata("report/variables")["units"], results.cost_unit
    if ranges := {name.removeprefix("ranges/"): results.table(name) for name in results.under("ranges")}:
        table = pd.concat(ranges, names=["strategy"]).reset_index("strategy")
        table = table[~table.quantity.isin(results.arbitrary)]
        yield _Sheet(
            "Ranges", table.assign(unit=table.quantity.map({**units, "investment_cost": money})), infinite=number
        )
    yield artifact("Summary", "summary")
    quantiles = results.cost_quantiles.assign(cost=results.cost_quantiles.cost.map(COST_TITLES))
    yield _Sheet("Cost quantiles", quantiles, dict.fromkeys(["mean", "std", *QUANTILES], money))

    plans = results.plans.drop(index=results.arbitrary).rename(columns=lambda name: f"{name}/")
    plans = plans.rename_axis("variable").reset_index()
    plans.insert(1, "unit", plans.variable.map(units))
    yield _Sheet("Plans", plans, headings={f"{name}/": results.name_of(name) for name in results.plans})
    yield _Sheet("Capacities", results.capacities.dropna(axis="columns", how="all"))
    if results.places:
        keys = ["strategy", "region", "to_region", "sector", "unit", "item"]
        sums = results.assets.groupby(keys, sort=False)[["existing", "new", "installed"]].sum()
        yield _Sheet("Capacities by region", sums.reset_index())
    if not (table := results.table("flexibility/comparison")).empty:
        is_ample = (table["shape"] == "box") & (table["index"].round(9) > 1)
        table = table.assign(
            **table.filter(like="change").mask(is_ample), comment=np.where(is_ample, NEVER_LIMITING, "")
        )
        yield _Sheet("Flexibility", table, infinite=number)
    yield _Sheet("When it fails", region_table(results))
    yield _Sheet("Prices", results.table("prices").head(_MOST_PRICES))
    yield from (artifact(title, name) for title, name in _ARTIFACTS.items())
    if results.footing.held_out and not results.footing.is_exact:
        halves = results.table("recommendation").filter(["strategy", *_HALVES.split()])
        yield _Sheet("Halves of the test", halves, results.metadata("recommendation")["units"])
    yield _Sheet("Settings", pd.DataFrame(results.settings.items(), columns=["setting", "value"], dtype=object))
    yield _Sheet("Versions", pd.DataFrame(results.origin.items(), columns=["name", "value"], dtype=object))


def _for_a_reader(sheet: _Sheet, results: Results) -> tuple[list[str], list[list[Any]]]:
    """Headings and columns, with labels in place of names. The model's own names go last."""
    headings, columns, in_the_model = [], [], {}
    for name, column in sheet.table.items():
        title = sheet.headings.get(name) or _heading(sheet.title, name)
        if name in _NAMES:
            in_the_model[f"{title}, in the model"] = column.tolist()
        write = results.name_of if name in _PLANS else results.label if name in _NAMES else None
        is_share = name.endswith(_SHARES) or name.endswith("change")
        headings.append(with_unit(title, sheet.units.get(name, "")))
        values = map(write or (_Share if is_share else lambda value: value), column)
        columns.append([sheet.infinite(v) if isinstance(v, float) and math.isinf(v) else v for v in values])
    return [*headings, *in_the_model], [*columns, *in_the_model.values()]


def _heading(sheet: str, column: str) -> str:
    plain = f"mean {column.removesuffix('_mean')}" if column.endswith("_mean") else column
    plain = plain.replace("_half_width", ", give or take")
    return _HEADINGS.get(sheet, {}).get(column) or _HEADINGS["any"].get(column) or readable(plain)


def _add_sheet(sheet: Any, headings: list[str], columns: list[list[Any]]) -> None:
    for position, (title, column) in enumerate(zip(headings, columns, strict=True), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in column)
        sheet.column_dimensions[get_column_letter(position)].width = min(max(longest, len(title) / 2) + 5, _WIDEST)
    sheet.row_dimensions[1].height = 46
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(columns[0]) + 1}"
    cells = [_cell(sheet, title) for title in headings]
    for cell in cells:
        cell.font, cell.fill, cell.alignment = _HEADING_FONT, _HEADING_FILL, _WRAPPED
    sheet.append(cells)
    for row in zip(*columns, strict=True):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if np.ndim(value):
        value = ", ".join(map(str, value))
    if pd.isna(value):
        return None
    if isinstance(value, float) and (isinstance(value, _Share) or abs(value) >= 1000):
        cell = WriteOnlyCell(sheet, float(value))
        cell.number_format = "0.0%" if isinstance(value, _Share) else "#,##0"
        return cell
    if not isinstance(value, str):
        return value
    # A name that looks like a formula or an error code stays text, also after a reader edits its cell.
    cell = WriteOnlyCell(sheet, printable(str(value)))
    cell.data_type = "s"
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    if len(value) > _WIDEST:
        cell.alignment = _WRAPPED
    return cell

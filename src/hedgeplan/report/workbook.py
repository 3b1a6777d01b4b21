"""The report's tables as one workbook, with the column names of the artifacts."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from hedgeplan.report.questions import region_table
from hedgeplan.report.results import QUANTILES, Results
from hedgeplan.report.wording import printable
from hedgeplan.store.artifacts import atomic_write

_ARTIFACTS = {
    "Differences": "differences",
    "Strategies": "strategies",
    "Years": "years",
    "Ties": "ties",
    "Variants": "variants",
    "Information": "explanation",
    "Flexibility": "flexibility/comparison",
    "Ranking": "selection/ranking",
    "Learners": "selection/metrics",
    "Sampling gap": "saa/gap",
    "Energy flows": "report/flows",
}
_MOST_PRICES = 10_000
_LABELLED = ("variable", "item", "parameter", "quantity", "source", "target")
_HEADING_FONT, _HEADING_FILL = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="12344D")


def write_workbook(path: Path, results: Results) -> None:
    book = Workbook(write_only=True)
    for title, table, units in _sheets(results):
        if not table.empty:
            _add_sheet(book.create_sheet(title), _with_labels(table, results), units)
    with atomic_write(path) as temporary:
        book.save(temporary)


def _sheets(results: Results) -> Iterator[tuple[str, pd.DataFrame, Mapping[str, str]]]:
    def artifact(name: str) -> tuple[pd.DataFrame, Mapping[str, str]]:
        return results.table(name), results.metadata(name).get("units", {})

    yield "Recommendation", *artifact("recommendation")
    yield "Advice", pd.DataFrame({"advice": results.metadata("recommendation").get("advice", [])}), {}
    yield "Summary", *artifact("summary")
    yield "Cost quantiles", results.cost_quantiles, dict.fromkeys(["mean", *QUANTILES], results.cost_unit)

    units = results.metadata("report/variables")["units"]
    plans = results.plans.rename_axis("variable").reset_index()
    plans.insert(1, "unit", [units.get(name, "") for name in plans.variable])
    yield "Plans", plans, {}
    yield "Capacities", results.capacities.dropna(axis="columns", how="all"), {}
    ranges = {name.removeprefix("ranges/"): results.table(name) for name in results.under("ranges")}
    if ranges:
        table = pd.concat(ranges, names=["strategy"]).reset_index("strategy")
        units = {**units, "investment_cost": results.cost_unit}
        yield "Ranges", table.assign(unit=[units.get(name, "") for name in table.quantity]), {}
    for title, name in _ARTIFACTS.items():
        yield title, *artifact(name)
    yield "Regions", region_table(results), {}
    yield "Prices", results.table("prices").head(_MOST_PRICES), {}
    yield "Settings", pd.DataFrame(results.settings.items(), columns=["setting", "value"], dtype=object), {}
    yield "Versions", pd.DataFrame(results.origin.items(), columns=["name", "value"], dtype=object), {}


def _with_labels(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    table = table.copy()
    for column in table.columns.intersection(_LABELLED):
        table.insert(table.columns.get_loc(column) + 1, f"{column}_label", table[column].map(results.label))
    return table


def _add_sheet(sheet: Any, table: pd.DataFrame, units: Mapping[str, str]) -> None:
    headings = [f"{name} [{units[name]}]" if units.get(name) else name for name in table]
    for position, (heading, (_, column)) in enumerate(zip(headings, table.items(), strict=True), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in [heading, *column])
        sheet.column_dimensions[get_column_letter(position)].width = min(longest + 4, 120)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(table) + 1}"
    cells = [_cell(sheet, heading) for heading in headings]
    for cell in cells:
        cell.font, cell.fill = _HEADING_FONT, _HEADING_FILL
    sheet.append(cells)
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if np.ndim(value):
        value = ", ".join(map(str, value))
    if pd.isna(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        value = str(value)
    if not isinstance(value, str):
        return value
    # A name that looks like a formula or an error code stays text, also after a reader edits its cell.
    cell = WriteOnlyCell(sheet, printable(value))
    cell.data_type = "s"
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell

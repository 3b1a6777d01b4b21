"""The workbook, from made-up artifacts."""

import openpyxl
import pandas as pd
import pytest
from made_up_study import HOSTILE, RECOMMENDED
from report_views import hostile as hostile
from report_views import study as study

from hedgeplan.report.workbook import write_workbook


def test_the_workbook_holds_the_artifacts_and_no_formula(hostile, tmp_path):
    write_workbook(tmp_path / "report.xlsx", hostile.results())

    sheets = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None)
    means = sheets["Summary"]["Mean cost before the penalty (MEUR/y)"]
    assert means.tolist() == pytest.approx(hostile.table("summary").total_mean.tolist())
    plan = sheets["Plans"]["DRO, uniform, radius 1"]
    assert plan.tolist() == pytest.approx(hostile.table(f"plans/{RECOMMENDED}").value.tolist())
    assert set(sheets["Ranking"].Unknown) == {*HOSTILE, "bell\ufffd"}
    assert [title for table in sheets.values() for title in table if "_" in title] == []
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "inlineStr", "n", "b"}


def test_the_workbook_leaves_out_arbitrary_capacities(study):
    parts = study.table("report/variables").iloc[1:]
    study.write("report/variables", parts, versions={}, arbitrary=["capacity.wind"])
    write_workbook(study.folder / "report.xlsx", study.results())
    sheets = pd.read_excel(study.folder / "report.xlsx", ["Plans", "Ranges"])
    assert [table.iloc[:, -1].tolist() for table in sheets.values()] == [["capacity.solar", "capacity.gas"]] * 2

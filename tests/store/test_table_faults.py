import errno
import gc
import os
import resource
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import ISLAND
from conftest import ROOT, edit

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.reader import read_case
from hedgeplan.models.presentation import read_labels
from hedgeplan.store.plans import read_plan
from hedgeplan.store.scenario_tables import read_scenarios, scenarios_from
from hedgeplan.store.scenario_weights import read_references
from hedgeplan.tables import cells

TABLES = ROOT / "tests/data/faults/tables"


@pytest.fixture(scope="module")
def problem():
    return hedgeplan.load(ISLAND)


@pytest.fixture
def island(tmp_path):
    return Path(shutil.copytree(ISLAND, tmp_path / "island"))


def test_a_table_without_a_total_is_solved(problem):
    solved = hedgeplan.solve(problem, "expected", scenarios=TABLES / "clean.csv")
    assert solved.objective == pytest.approx(440.69, abs=0.05)
    assert hedgeplan.solve(problem, "expected", scenarios=TABLES / "not-a-total.csv").status == "optimal"


@pytest.mark.parametrize(
    ("name", "line"),
    [("total-first", 2), ("total-then-average", 6), ("grand-total-rounded", 6), ("one-parameter-unlabelled-total", 6)],
)
def test_a_total_is_refused_by_its_line(problem, name, line):
    with pytest.raises(InputError, match=f"line {line}, column scenario: this looks like a total"):
        read_scenarios(TABLES / f"{name}.csv", problem.uncertainty)


@pytest.mark.parametrize("label", ["TOTAL:", "Sub-total", "Total (2 rows)", "Gesamtergebnis", "Sum", "", None])
def test_a_total_is_known_by_its_label_in_any_row(problem, label):
    table = pd.DataFrame({"scenario": ["a", label, "b"], "price.LNG": [1, 7, 2]})
    with pytest.raises(InputError, match="row 2, column scenario: this looks like a total"):
        scenarios_from(table, problem.uncertainty)


def test_a_name_that_holds_the_word_is_no_total(problem):
    table = pd.DataFrame({"scenario": ["total blackout", "summer", "zero sum"], "price.LNG": [1, 2, 3]})
    assert len(scenarios_from(table, problem.uncertainty)) == 3


def test_a_total_is_found_without_a_column_of_labels(problem, tmp_path):
    table = pd.read_csv(TABLES / "clean.csv").drop(columns="scenario")
    table.loc["Total"] = table.sum()
    table.iloc[::-1].to_csv(tmp_path / "table.csv", index=False)
    with pytest.raises(InputError, match="row 5: this looks like a total"):
        scenarios_from(table, problem.uncertainty)
    with pytest.raises(InputError, match="line 2: this looks like a total"):
        read_scenarios(tmp_path / "table.csv", problem.uncertainty)


@pytest.mark.parametrize("currency", ["kEUR", "EUR", "bn EUR", "k€", "doubloons"])
def test_a_currency_of_another_size_is_refused(currency, tmp_path):
    config = hedgeplan.load_config(settings={"case.currency": currency})
    with pytest.raises(InputError, match=r"case\.currency: the costs are in MEUR \(.*header\)"):
        hedgeplan.load(ISLAND, config=config)
    with pytest.raises(InputError, match="would only rename them"):
        hedgeplan.convert(ISLAND, tmp_path / "out", config=config)


@pytest.mark.parametrize("currency", ["M€", "million EUR", "MUSD"])
def test_another_name_for_a_million_gets_a_warning(currency, caplog):
    assert read_case(ISLAND, {"currency": currency}).settings.currency == currency
    assert f"MEUR is renamed {currency}. No number is converted" in caplog.text


def test_demand_under_a_heading_in_another_unit_is_refused(island):
    edit(island / "demands.csv", ",demand,", ",demand [TWh/y],")
    with pytest.raises(InputError, match="demand must be in GWh/y, not TWh/y"):
        read_case(island)


def test_two_files_for_one_table_of_a_pathway_are_refused(tmp_path):
    folder = Path(shutil.copytree(ISLAND.with_name("europe"), tmp_path / "europe"))
    if (folder / "Costs.csv").exists():
        pytest.skip("needs a file system that tells letter case apart")
    shutil.copy(folder / "costs.csv", folder / "Costs.csv")
    with pytest.raises(InputError, match="is the same table"):
        hedgeplan.load(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_only_rows_of_data_count_towards_the_limit(problem, tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(cells, "MAX_ROWS", 3)
    header = "scenario;price.LNG;note\r\n"
    text = f'Prices\r\n\r\n{header}a;1;"two\r\nlines"\r\n;;\r\n# Later\r\n{header}b;2;a 5" pipe\r\nc;4;\r\n'
    (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert len(read_scenarios(path, problem.uncertainty)) == 3
    path.write_bytes(f"{text}d;5;".encode(encoding))
    with pytest.raises(InputError, match="limit of 3 rows"):
        read_scenarios(path, problem.uncertainty)


@pytest.mark.parametrize("kind", ["scenarios", "references", "plan", "labels", "case"])
def test_a_long_table_is_refused_without_holding_it(problem, island, monkeypatch, kind):
    monkeypatch.setattr(cells, "MAX_ROWS", 2000)
    path, scenarios = island / "periods.csv", read_scenarios(TABLES / "clean.csv", problem.uncertainty)
    header, read = {
        "scenarios": ("scenario,price.LNG", lambda: read_scenarios(path, problem.uncertainty)),
        "references": ("scenario,mine", lambda: read_references(path, scenarios)),
        "plan": ("variable,value", lambda: read_plan(path, problem)),
        "labels": ("name,label", lambda: read_labels([path])),
        "case": ("period,duration", lambda: read_case(island)),
    }[kind]
    path.write_text(header + "\nsomething,1" * 500_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 2,000 rows"):
            read()
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()


def test_a_long_parquet_table_of_references_is_refused(problem, tmp_path):
    pd.DataFrame({"scenario": np.zeros(1_000_001, np.int8), "mine": True}).to_parquet(tmp_path / "table.parquet")
    with pytest.raises(InputError, match="above the limit of 1,000,000 rows"):
        read_references(tmp_path / "table.parquet", read_scenarios(TABLES / "clean.csv", problem.uncertainty))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("out", ["old", "old.xlsx", "new/case"])
def test_a_disk_that_fills_at_any_file_loses_nothing(tmp_path, monkeypatch, out):
    if out.startswith("old"):
        hedgeplan.convert("switzerland", tmp_path / out)
    before, files = contents(tmp_path), 2 if out.endswith(".xlsx") else len(list(ISLAND.glob("*.csv")))
    for room in (0, files - 1):
        left = iter(range(room))

        def fsync(_, left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(InputError, match=r"cannot be written \(No space left"):
            hedgeplan.convert(ISLAND, tmp_path / out, force=True)
        assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore:.*WorksheetWriter.get_stream")  # openpyxl fails again as it closes its file.
@pytest.mark.parametrize("out", ["case", "case.xlsx"])
def test_a_write_that_fails_midway_gives_one_message(tmp_path, out):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (9000 if out.endswith(".xlsx") else 1000, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written"):
            hedgeplan.convert("switzerland", tmp_path / out)
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not contents(tmp_path)

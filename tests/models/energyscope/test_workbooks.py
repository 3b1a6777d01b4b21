"""Workbooks, and `hedgeplan convert`."""

import datetime
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest
from cases import ISLAND, append, damaged, faults_of
from conftest import ROOT, command, edit, json_of

import hedgeplan
from hedgeplan.models.energyscope.reader import read_case, read_uncertainty
from hedgeplan.tables import workbooks


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return hedgeplan.convert(ISLAND, tmp_path_factory.mktemp("clean") / "island.xlsx")[0]


@pytest.fixture
def book(clean):
    return openpyxl.load_workbook(clean)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "case.xlsx"


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def replace_in(path, *pairs):
    parts = parts_of(path)
    for old, new in pairs:
        assert any(old in content for content in parts.values())
        parts = {name: content.replace(old, new) for name, content in parts.items()}
    pack(path, parts)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_a_round_trip_keeps_every_byte(tmp_path, path):
    case = shutil.copytree(ISLAND, tmp_path / "case")
    (case / "prices.csv").write_text(
        "Prices in Zürich\n\nresource,period,price [MEUR/GWh],source\n"
        'LNG,winter,0.30000000000000004,"Survey,\npage 3"\n# to check\nOIL,spring,0.000003,007\n',
        encoding="utf-8-sig",
    )
    hedgeplan.convert(case, path)
    files = hedgeplan.convert(path, tmp_path / "back")

    assert read_case(path) == read_case(case)
    assert read_uncertainty(path) == read_uncertainty(case)
    assert {file.name: file.read_bytes() for file in files} == contents(case)


def test_decimal_commas_become_numbers(tmp_path, path):
    case = shutil.copytree(ISLAND, tmp_path / "case")
    (case / "settings.csv").write_text("setting;value\ndiscount_rate;0,06\ncurrency;MEUR\n")
    (case / "prices.csv").write_text("resource;period;price\nLNG;winter;0,04\nOIL;winter;1,125\n")
    hedgeplan.convert(case, path)
    book = openpyxl.load_workbook(path)
    assert (book["settings"]["B2"].value, book["prices"]["C3"].value) == (0.06, 1.125)


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-PV", "'=PV"])
def test_a_name_like_a_formula_stays_text(tmp_path, path, name):
    case = shutil.copytree(ISLAND, tmp_path / "case")
    edit(case / "shares.csv", "public_mobility", f"'{name}")
    hedgeplan.convert(case, path)
    hedgeplan.convert(path, tmp_path / "back")
    cell = openpyxl.load_workbook(path)["shares"]["A2"]

    assert (cell.value, cell.data_type) == (name, "s")
    assert (tmp_path / "back/shares.csv").read_text().splitlines()[1].startswith("'")
    assert list(read_case(tmp_path / "back").shares) == [name]


def test_settings_go_into_the_converted_case(tmp_path):
    case = shutil.copytree(ISLAND, tmp_path / "case")
    edit(case / "settings.csv", "emissions_cap,", "# emissions_cap,")
    settings = ["--set", "case.excluded=[PV,WIND]", "--set", "case.emissions_cap=900.5", "--set", "case.imports=[]"]
    result = json_of("convert", case, tmp_path / "out", *settings)

    assert len(result["files"]) == len(contents(case))
    overrides = {"excluded": ("PV", "WIND"), "emissions_cap": 900.5, "imports": ()}
    assert read_case(tmp_path / "out") == read_case(ISLAND, overrides)


def test_only_force_replaces_a_case_and_never_other_files(tmp_path, path):
    out = shutil.copytree(ISLAND, tmp_path / "out")
    append(out / "correlations.csv", "parameter,other,rank", "price.LNG,price.OIL,0.5")
    append(out / "diary.txt", "mine")
    append(path, "mine")
    before = contents(out)
    for arguments in ([ISLAND, out], [ISLAND, path], [out, out, "--force"], [ISLAND, out / "diary.txt", "--force"]):
        assert command("convert", *arguments).exit_code == 2
    assert (contents(out), path.read_text()) == (before, "mine\n")

    assert "no tables of the case: diary.txt" in command("convert", out, path, "--force").stderr
    assert command("convert", ISLAND, out, "--force").exit_code == 0
    assert contents(out) == contents(ISLAND) | {"diary.txt": b"mine\n"}


@pytest.mark.parametrize(
    ("model", "out", "message"),
    [
        (ROOT / "examples/farmer.py", "out", "only an EnergyScope case can be converted"),
        ("island", "out.dat", "a case is written as an .xlsx workbook or as a folder"),
    ],
)
def test_what_cannot_be_converted(tmp_path, model, out, message):
    assert message in json_of("convert", model, tmp_path / out, exit_status=2)["faults"][0]
    assert not list(tmp_path.iterdir())


def test_a_workbook_as_people_keep_it_gives_the_same_case(book, path):
    book["technologies"].insert_rows(1, 2)
    book["technologies"]["A1"] = "Technology"
    book["technologies"].merge_cells("A1:M1")
    book["technologies"].row_dimensions[5].hidden = True
    book["capacity_factors"].merge_cells("A2:A5")
    book["capacity_factors"].title = "Capacity factors"
    book["flows"].insert_cols(1, 2)
    book["flows"].insert_rows(4)
    book["prices"]["C2"] = " 0,04 "
    book["layers"]["D2"] = True
    book["settings"]["E3"] = datetime.date(2035, 1, 1)
    book["periods"]["XFD1048576"].number_format = "0%"
    book.create_sheet("My sums", 0)["A1"] = "=1/0"
    book.save(path)

    assert read_case(path) == read_case(ISLAND)


def test_a_formula_counts_by_its_stored_result(book, path):
    book["periods"]["B2"] = "=90*24"
    book.save(path)
    replace_in(path, (b"<f>90*24</f><v />", b"<f>90*24</f><v>0</v>"))
    (fault,) = faults_of(path)
    assert "sheet periods, row 2, column B (duration): this formula has no stored result" in fault

    replace_in(path, (b"</f><v>0</v>", b"</f><v>2160</v>"))
    assert read_case(path) == read_case(ISLAND)


def test_faults_name_sheet_row_and_column(book, path):
    sheet = book["technologies"]
    sheet["D3"], sheet["H4"], sheet["E5"], sheet["F6"] = "#DIV/0!", "=1+1", datetime.date(2035, 5, 1), None
    book["prices"]["A2"] = "LGN"
    book["flows"].append(["WIND", "ELECTRICITY", 1])
    book["storage"].title = "storages"
    del book["end_uses"]
    book.save(path)
    expected = [
        "sheet technologies, row 3, column D (investment_cost): #DIV/0! is a spreadsheet's error",
        "sheet technologies, row 4, column H (max_capacity): this formula has no stored result",
        "sheet technologies, row 5, column E (maintenance_cost): 2035-05-01 is a date",
        "sheet technologies, row 6, column F (lifetime): the value is missing",
        "sheet prices, row 2, column A (resource): unknown resource 'LGN'. Did you mean 'LNG'?",
        "sheet flows, row 28, column A (name): 'WIND, ELECTRICITY' is already on row 9",
        "sheet storages: a case has no table of this name. Did you mean 'storage'?",
        "the sheet end_uses is missing",
    ]
    faults = faults_of(path)
    assert [text for text in expected if not any(text in fault for fault in faults)] == []
    assert len(faults) == len(expected)


def test_what_is_too_large_is_refused_before_it_is_unpacked(book, path, monkeypatch):
    book["periods"].merge_cells("B5:C5")
    book.save(path)
    replace_in(path, (b"B5:C5", b"B5:XFD1048576"))
    assert "case.xlsx: it spans more than the limit of 2,000,000 cells" in faults_of(path)[0]

    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1 << 20)
    pack(path, parts_of(path) | {"xl/sharedStrings.xml": bytes(2 << 20)})
    assert path.stat().st_size < 1 << 16
    assert "unpacked, the workbook is larger than the limit" in faults_of(path)[0]


def test_a_file_that_is_no_case_is_named(path):
    path.write_text("period,duration")
    assert "not a readable workbook" in faults_of(path)[0]
    openpyxl.Workbook().save(path)
    assert "no sheet is named after a table" in faults_of(path)[0]


def test_a_damaged_workbook_gives_a_case_or_a_message(clean, path):
    rng, parts, refused = np.random.default_rng(0), parts_of(clean), 0
    for k in range(50):
        if k % 5:
            name = rng.choice(list(parts))
            pack(path, parts | {name: damaged(parts[name], rng, [b"99999999999", b"<", b"ZZZ"])})
        else:
            path.write_bytes(damaged(clean.read_bytes(), rng))
        faults = faults_of(path)
        assert all(str(path) in fault for fault in faults)
        refused += bool(faults)
    assert 15 < refused < 50

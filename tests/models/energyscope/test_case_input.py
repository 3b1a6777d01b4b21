import csv
import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from cases import ISLAND, append, damaged, faults_of
from conftest import SWISS_CASE, command, edit

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.reader import read_case, read_uncertainty
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.store.plans import read_plan
from hedgeplan.store.scenario_tables import read_scenarios
from hedgeplan.tables.stored import table_files


@pytest.fixture
def island(tmp_path):
    return shutil.copytree(ISLAND, tmp_path / "island")


def rewritten(text, separator=",", cell=lambda cell: cell, **options):
    output = io.StringIO()
    rows = [list(map(cell, row)) for row in csv.reader(io.StringIO(text))]
    csv.writer(output, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return output.getvalue()


def decimal_comma(cell):
    return cell.replace(".", ",") if re.fullmatch(r"-?[\d.]+", cell) else cell


AS_PEOPLE_SAVE_IT = {
    "semicolons and decimal commas": lambda text: rewritten(text, ";", decimal_comma).encode(),
    "quoted decimal commas": lambda text: rewritten(text, ",", decimal_comma, quoting=csv.QUOTE_ALL).encode(),
    "tabs in UTF-16": lambda text: rewritten(text, "\t").encode("utf-16"),
    "byte-order mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "a title in cp1252": lambda text: f"Zürich, März 2035,,\n\n{text}".encode("cp1252"),
    "spaces": lambda text: rewritten(text, ",", lambda cell: f" {cell} ").encode(),
    "empty rows and columns": lambda text: text.replace("\n", ",,\n,,,\n\n").encode(),
    "a code fence and no-break spaces": lambda text: f"```csv\n{text}```\n".replace(" [", "\xa0[").encode(),
    "upper-case header": lambda text: (text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2]).encode(),
}


@pytest.mark.parametrize("way", AS_PEOPLE_SAVE_IT)
def test_tables_as_people_save_them_give_the_same_case(case, way):
    for table in case.iterdir():
        table.write_bytes(AS_PEOPLE_SAVE_IT[way](table.read_text()))
    assert read_case(case) == read_case(SWISS_CASE)


def test_references_may_be_in_another_letter_case(case):
    for name in ("flows", "capacity_factors", "storage", "profiles"):
        (case / f"{name}.csv").write_text((case / f"{name}.csv").read_text().lower())
    (case / "flows.csv").rename(case / "Flows.CSV")
    assert read_case(case) == read_case(SWISS_CASE)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        (
            "flows",
            "CCGT,NG,",
            "CCGT,NGG,",
            r"flows.csv, line \d+, column layer: unknown layer 'NGG'. Did you mean 'NG'",
        ),
        ("technologies", "824.41", "cheap", r"line 3, column investment_cost: 'cheap' is not a number"),
        ("technologies", "824.41", "", r"line 3, column investment_cost: the value is missing"),
        ("technologies", "824.41", "nan", r"line 3, column investment_cost: 'nan' is not a number"),
        ("technologies", "824.41", '"1,824"', r"'1,824' could be a decimal or a number with a thousands separator"),
        ("technologies", "lifetime [y]", "liftime [y]", r"unknown column 'liftime \[y\]'. Did you mean 'lifetime'"),
        ("technologies", "max_capacity [GW]", "max_capacity [MW]", r"max_capacity must be in GW, not MW"),
        ("technologies", "CCGT_CCS,", "ccgt,", r"line 4, column technology: 'ccgt' is already on line 3"),
        ("technologies", "21.07,25,0,10", "21.07,25,11,10", r"min_capacity \(11\) is above max_capacity \(10\)"),
        ("technologies", "21.07,25,0,10", "21.07,25,0.1,0.4", r"line 3, column unit_size: no whole number"),
        ("flows", "-1.5873", "-1e300", r"column flow: -1e\+300 must be at least -1e\+12"),
        ("settings", "0.03215", "3.215", r"line 3, column value: 3.215 must be at most 1"),
        ("periods", "2,672", "2,672,5", r"periods.csv, line 3: '5' is under no heading"),
        ("profiles", "LIGHTING,1,0.124", "LIGHTING,1,0.324", r"the shares of LIGHTING sum to 1.2"),
        ("capacity_factors", "PV,7,0.164\n", "", r"PV has no value for period 7"),
        ("uncertainty", "2,0.971,1.029", "2,1.029,0.971", r"low \(1.029\) is above high \(0.971\)"),
        ("uncertainty", "price.WOOD", "price.WOD", r"unknown parameter 'price.WOD'. Did you mean 'price.WOOD'"),
        ("settings", "excluded,NUCLEAR", "excluded,NUKLEAR", r"settings.csv, line 4.*Did you mean 'NUCLEAR'"),
        ("settings", "excluded,NUCLEAR", "excluded,TRUCK TRAIN_FREIGHT", r"nothing can supply MOBILITY_FREIGHT"),
        ("shares", "district_heat,HEAT_LOW_T_DHN,0.1,0.3\n", "", r"all layers of HEAT_LOW_T but one need a line"),
        ("distributions", "import_price", "import_prices", r"Did you mean 'import_price'"),
    ],
)
def test_a_fault_is_named_with_its_place(case, table, old, new, message):
    edit(case / f"{table}.csv", old, new)
    with pytest.raises(InputError, match=message):
        read_case(case)


def test_all_faults_are_reported_at_once(case):
    edit(case / "flows.csv", "CCGT,NG,", "CCGT,NGG,")
    edit(case / "technologies.csv", "824.41", "-1")
    (case / "periods.csv").unlink()
    (case / "storage.csv").rename(case / "storages.csv")
    (case / "profiles.csv").rename(case / "profiles.xlsx")
    result = command("check", case)

    assert result.exit_code == 2
    assert result.stderr.count("Error: ") == 5
    assert "Save it as profiles.csv" in result.stderr
    assert "Did you mean 'storage.csv'" in result.stderr


def test_faults_of_cells_and_of_the_system_come_together_and_without_echoes(island):
    edit(island / "technologies.csv", "900,22,25", "cheap,22,")
    edit(island / "technologies.csv", "12,0,0.2,", "12,0,0,")
    edit(island / "capacity_factors.csv", "PV,summer,0.24\n", "")
    edit(island / "prices.csv", "winter", "wintr")
    edit(island / "uncertainty.csv", "0.6,1.9", "1.9,0.6")
    edit(island / "uncertainty.csv", "price.WOOD", "price.WOD")
    edit(island / "targets.csv", "target,technology", "target,technology,layr")
    append(island / "flows.csv", "lng,GAS,1")
    expected = [
        "technologies.csv, line 3, column investment_cost: 'cheap' is not a number",
        "technologies.csv, line 3, column lifetime: the value is missing",
        "demands.csv, line 6, column demand: nothing can supply BUSES, which must take a share of MOBILITY",
        "capacity_factors.csv, line 6, column technology: PV has no value for period summer",
        "prices.csv, line 2, column period: unknown period 'wintr'. Did you mean 'winter'?",
        "uncertainty.csv, line 7, column low: low (1.9) is above high (0.6)",
        "uncertainty.csv, line 8, column parameter: unknown parameter 'price.WOD'. Did you mean 'price.WOOD'?",
        "targets.csv, header: unknown column 'layr'. Did you mean 'layer'?",
        "flows.csv, line 28, column name: 'lng, GAS' is already on line 2",
    ]
    faults = faults_of(island)
    assert [text for text in expected if not any(text in fault for fault in faults)] == []
    assert len(faults) == len(expected)


def test_one_bad_cell_is_one_fault(island):
    """Of every column, since each is read by other checks."""
    for table in table_files(island, TABLES).values():
        header, first, *rest = list(csv.reader(io.StringIO(content := table.read_text())))
        for position, heading in enumerate(header):
            if heading not in ("note", "meaning") and (table.stem, heading) != ("settings", "unit"):
                rows = [header, [*first[:position], "#REF!", *first[position + 1 :]], *rest]
                table.write_text("\n".join(map(",".join, rows)))
                (fault,) = faults_of(island)
                assert f"{table.name}, line 2, column {heading.split()[0]}: #REF! is a spreadsheet's error" in fault
        table.write_text(content)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("resources", "OIL,0.06,,0.31,", "OIL,0,06,,,", "line 3: a cell too many. If 0,06 is one number, write 0.06"),
        ("settings", ",A fictional", ',"A fictional', "line 2: a quotation mark is not closed"),
        ("prices", "resource,", "OIL,winter,0.1\nresource,", "line 1: this looks like data, but is above the header"),
        (
            "demands",
            "HOT_WATER,",
            "ELECTRICITY,Total,2000,GWh/y\nHOT_WATER,",
            "a total of the other sectors",
        ),
        ("resources", "WOOD,", "Total,0.139,400,0.57,\nWOOD,", "looks like a total of the other rows"),
        ("layers", "loss", "loss [%]", "loss must be in fractions of 1, not %"),
        ("distributions", "triangular,,triangular,", "triangular,,triangular,0.2", "triangular has no sigma"),
        ("distributions", "triangular,,", "../up,,", "results are named after it"),
    ],
)
def test_what_could_be_misread_is_refused(island, table, old, new, message):
    edit(island / f"{table}.csv", old, new)
    assert any(message in fault for fault in faults_of(island))


@pytest.mark.parametrize("number", ["1.100", "1,100"])
def test_a_number_is_refused_if_nothing_in_its_file_settles_the_decimal_mark(island, number):
    table = island / "demands.csv"
    table.write_text(rewritten(table.read_text(), ";").replace("1100", number))
    (fault,) = faults_of(island)
    assert f"line 3, column demand: '{number}' could be a decimal" in fault
    assert f"Write 1100, or {number}0" in fault


def test_row_numbers_notes_and_names_with_spaces_are_read(island):
    (island / "prices.csv").write_text(",resource,period,price\n0,LNG,winter,0.04\n")
    (island / "shares.csv").write_text("note,share,layer,min,max\n#3 of the plan,public_mobility,BUSES,0.1,0.25\n")
    assert read_case(island) == read_case(ISLAND)
    for table in island.iterdir():
        table.write_text(table.read_text().replace("WOOD_BOILER", "Wood boiler"))
    edit(island / "settings.csv", "excluded,", "excluded,wood boiler PV")
    assert read_case(island).settings.excluded == ("Wood boiler", "PV")


def test_a_short_row_is_read_and_an_idle_resource_gets_a_warning(island, caplog):
    append(island / "resources.csv", "PEAT,0.02")
    assert read_case(island).resources["PEAT"].price == 0.02
    assert "PEAT has no flows" in caplog.text


def test_a_case_above_the_size_limit_is_refused(island):
    append(island / "periods.csv", *(f"p{k},1" for k in range(1000)))
    append(island / "resources.csv", *(f"R{k},1,,," for k in range(1000)))
    (fault,) = faults_of(island)
    assert "1,018 technologies and resources times 1,004 periods is above the limit of 1,000,000" in fault


def test_damaged_tables_give_a_case_or_a_message(island):
    append(island / "correlations.csv", "parameter,other,rank", "price.LNG,price.OIL,0.5")
    append(island / "constraints.csv", "constraint,technology,coefficient,min,max", "land,PV,1,,1", "land,WIND,1,,")
    rng, refused = np.random.default_rng(0), 0
    contents = {table: table.read_bytes() for table in table_files(island, TABLES).values()}
    for _ in range(200):
        chosen = rng.choice(list(contents), rng.integers(1, 4), replace=False)
        for table in chosen:
            table.write_bytes(damaged(contents[table], rng))
        if faults := faults_of(island):
            assert all(str(island) in fault for fault in faults)
            refused += 1
        for table in chosen:
            table.write_bytes(contents[table])
    assert 100 < refused < 200


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_damaged_plans_and_scenarios_give_a_result_or_a_message(tmp_path, ending):
    problem, rng, refused = hedgeplan.load(ISLAND), np.random.default_rng(0), 0
    plan = hedgeplan.solve(problem).plan
    tables = {
        lambda path: read_plan(path, problem): pd.DataFrame({"variable": list(plan), "value": list(plan.values())}),
        lambda path: read_scenarios(path, problem.uncertainty).values: pd.DataFrame(
            {"scenario": ["a", "b", "c"], "weight": [1, 2, 1], "price.LNG": [0.7, 1, 2], "price.OIL": [0.8, 1, 1.5]}
        ),
    }
    for read, table in tables.items():
        content = table.to_csv(index=False).encode() if ending == "csv" else table.to_parquet()
        for _ in range(200):
            (path := tmp_path / f"table.{ending}").write_bytes(damaged(content, rng))
            try:
                assert np.isfinite(read(path)).all()
            except InputError as error:
                assert all(str(path) in fault for fault in error.faults)
                refused += 1
    assert 150 < refused < 400


@pytest.mark.parametrize(
    "column", [[True, False], [[1.0], [2.0]], [None, 1.0], [None, "x"], pd.to_datetime(["2035-01-01", "2035-01-02"])]
)
def test_a_parquet_column_of_another_type_is_refused(tmp_path, column):
    pd.DataFrame({"price.LNG": column}).to_parquet(tmp_path / "scenarios.parquet")
    with pytest.raises(InputError, match=r"row 1, column price\.LNG"):
        read_scenarios(tmp_path / "scenarios.parquet", read_uncertainty(ISLAND))


def test_a_table_of_scenarios_may_have_notes_but_not_too_many_rows(tmp_path):
    (tmp_path / "scenarios.csv").write_text(",price.LNG,note\n0,0.7,mild\n1,2,crisis\n")
    assert read_scenarios(tmp_path / "scenarios.csv", read_uncertainty(ISLAND)).values.tolist() == [[0.7], [2]]
    pd.DataFrame({"price.LNG": np.ones(1_000_001)}).to_parquet(tmp_path / "scenarios.parquet")
    with pytest.raises(InputError, match="above the limit of 1,000,000 rows"):
        read_scenarios(tmp_path / "scenarios.parquet", read_uncertainty(ISLAND))


def test_a_case_from_scratch_has_its_closed_form_optimum(tmp_path):
    tables = {
        "settings": "setting,value\ndiscount_rate,0",
        "periods": "period,duration\nwinter,2190\nsummer,6570",
        "layers": "layer,category,sheddable\nPOWER,POWER,yes\nGAS,,",
        "end_uses": "end_use,category\nHOMES,POWER",
        "demands": "end_use,sector,demand\nHOMES,ALL,21900",
        "profiles": "end_use,period,share\nHOMES,winter,0.55\nHOMES,summer,0.45",
        "resources": "resource,price\nGAS,0.1",
        "prices": "resource,period,price\nGAS,winter,0.3",
        "technologies": "technology,layer,investment_cost,maintenance_cost,lifetime,unit_size\nPLANT,POWER,100,1,20,2",
        "flows": "name,layer,flow\nGAS,GAS,1\nPLANT,POWER,1\nPLANT,GAS,-2",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    solution = hedgeplan.solve(tmp_path)

    assert solution.plan == {"capacity.PLANT": 6}
    assert solution.objective == pytest.approx(6 * (100 / 20 + 1) + 2 * 21900 * (0.55 * 0.3 + 0.45 * 0.1))

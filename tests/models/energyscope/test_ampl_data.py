"""Cases in the data format of the monthly EnergyScope model."""

import math
import shutil

import numpy as np
import pytest
from cases import append, damaged, faults_of
from conftest import ROOT, SWISS_CASE, command, edit, json_of, shared

import hedgeplan
from hedgeplan.models.energyscope import reader
from hedgeplan.models.energyscope.reader import read_case, read_uncertainty

VALLEY = ROOT / "examples/valley.dat"
BAN = ["--set", "case.excluded=[NUCLEAR]"]
PRICES = "param c_op := [NG, *] 1 0.04 2 0.03;"


@pytest.fixture(scope="module")
def swiss_case():
    return read_case(SWISS_CASE)


@pytest.fixture
def valley(tmp_path, monkeypatch, swiss_case):
    monkeypatch.setattr(reader, "read_case", lambda _: swiss_case)  # Reading it each time is most of the work.
    return shutil.copy(VALLEY, tmp_path / "valley.dat")


def test_the_swiss_file_is_the_swiss_case(swiss_case, tmp_path):
    path = shared("swiss/ses_main.dat")
    result = command("convert", path, tmp_path / "tables", *BAN)

    assert read_case(path, {"excluded": ("NUCLEAR",)}) == read_case(tmp_path / "tables") == swiss_case
    assert read_uncertainty(path) == swiss_case.uncertainty
    for addition in (
        "a reinforcement of GRID at 9400",
        "the roles of PV",
        "side constraints on",
        "the uncertainty of 243",
    ):
        assert addition in result.stderr


@pytest.mark.parametrize("form", ["workbook", "dat"])
@pytest.mark.parametrize(
    ("settings", "optimum"),
    [
        (["--set", "case.integer_from=0", "--set", "case.excluded=[]"], 13668.18598),
        (["--set", "case.integer_from=0", *BAN], 13968.748),
        (BAN, 13968.29586),
    ],
)
def test_every_form_has_the_nominal_optima_of_the_tables(tmp_path, form, settings, optimum):
    path = shared("swiss/ses_main.dat") if form == "dat" else hedgeplan.convert(SWISS_CASE, tmp_path / "ch.xlsx")[0]
    assert json_of("solve", path, "--gap", "1e-7", *settings)["objective"] == pytest.approx(optimum, rel=1e-6)


def test_infinity_may_stand_for_the_large_numbers(tmp_path):
    text = shared("swiss/ses_main.dat").read_text().replace("\t1000000", "\tInfinity").replace("\t100000", "\tInfinity")
    (tmp_path / "endless.dat").write_text(text)
    assert read_case(tmp_path / "endless.dat").resources["NG"].availability == math.inf
    assert json_of("solve", tmp_path / "endless.dat", "--gap", "1e-7", *BAN)["objective"] == pytest.approx(13968.29586)


def test_the_example_has_its_closed_form_optimum():
    def yearly(investment, maintenance, years):
        return investment * 0.05 / (1 - 1.05**-years) + maintenance

    plant = 1 * yearly(800, 20, 25) + 1.5 * yearly(1500, 25, 20) + 0.8 * yearly(170, 5, 20)
    gas = 4380 * (0.04 * (2 * (1 - 1.5 * 0.4) + 1.1 * 0.8) + 0.03 * (2 * (1 - 1.5 * 0.2) + 1.1 * 0.2))
    assert hedgeplan.solve(VALLEY).objective == pytest.approx(plant + gas)


def test_only_what_the_file_names_is_added():
    case = read_case(VALLEY)
    scales = {parameter.name: parameter.scale for parameter in case.uncertainty.parameters}

    assert (case.settings.excluded, case.constraints, case.with_role("intermittent")) == ((), {}, ["WIND"])
    assert "price.COAL" not in scales
    assert (scales["price.NG"], scales["demand.ELECTRICITY.INDUSTRY"]) == (0.035, 5256)


@pytest.mark.parametrize(
    "prices",
    [
        "param c_op := NG 1 0.04 NG 2 0.03;",
        "param c_op 'NG', 1, 4e-2, \"NG\", 2.0, +.03;",
        "param c_op := [*, 1] NG 0.04 [*, 02] NG 3D-2;",
        "param c_op := [NG, 1] 0.04 [NG, 2] 0.03;",
        "param c_op: 1 2 := NG 0.04 0.03;",
        "param c_op: 1 := NG 0.04 : 2 := NG 0.03;",
        "param c_op (tr): NG := 1 0.04 2 0.03;",
        "param c_op := [*,*] (tr) NG := 1 0.04 2 0.03;",
        "param c_op default 0.03 := : 1 2 := NG 0.04 .;",
        "param default 0.04: c_op := NG 2 0.03;",
        "param c_op := ng 1 0.04; param c_op := NG 2 0.03;",
        "data; param c_op /* ; ' \n */ = NG 1 0.04 # ; '\n NG 2 0.03;;",
        "param c_op default 9; let c_op['NG', 1] := 0.04; let c_op['NG', 1+1] := 0.03;",
        "let {r in RESOURCES, t in 1..2} c_op[r, t] := (5-t) / 10^2;",
        "param c_op := NG 1 0.03 NG 2 0.04; let {t in PERIODS} c_op['NG', t] := c_op['NG', 3 - t];",
        "param c_op default 0.04; let {t in PERIODS diff {1}} c_op['NG', t] := max(-2^2, 0.03);",
    ],
)
def test_every_way_to_write_data_gives_the_same_case(valley, prices):
    expected = read_case(valley)
    edit(valley, PRICES, prices)
    assert read_case(valley) == expected


def test_sets_may_come_from_a_table_or_from_let(valley):
    expected = read_case(valley)
    edit(valley, "set PERIODS := 1 2;", "")
    edit(valley, "param: t_op", "param: PERIODS: t_op")
    edit(valley, "set SECTORS := HOUSEHOLDS INDUSTRY;", "set SECTORS (HOUSEHOLDS), 'OTHER ONES';")
    append(valley, "let SECTORS := SECTORS union {'INDUSTRY'} diff {'OTHER ONES'};", "end;", "not read")
    valley.write_bytes(valley.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert read_case(valley) == expected


def test_an_infinite_potential_needs_no_grid_reinforcement(valley):
    append(valley, "let f_max['WIND'] := Infinity;")
    assert read_case(valley).with_role("intermittent") == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5    800", "0.5    cheap", "line 35, c_inv[CCGT]: 'cheap' is not a number"),
        ("0.5    800", "0.5    .", "line 10: no value for c_inv[CCGT]"),
        ("0.5    800", "0.5", "line 35: each row of ref_size needs 8 entries, but this line has 7"),
        ("0.4 0.2", "0,4 0.2", "line 40: each row of c_p_t needs 3 entries, but this line has 4"),
        ("0  1.5", "2  1.5", "line 36, f_min[WIND]: min_capacity (2) is above max_capacity (1.5)"),
        ("WIND 0.4", "WIMD 0.4", "line 40: unknown member of TECHNOLOGIES 'WIMD'. Did you mean 'WIND'?"),
        ("0.4 0.2;", "0.4 0.2\nWIND . 0.3;", "line 41: c_p_t[WIND, 2] is already on line 40"),
        ("i_rate := 0.05;", "i_rate := 5;", "line 13, i_rate: 5 must be at most 1"),
        ("i_rate := 0.05;", "i_rate := 0.05", "line 13: a ';' is missing before the 'param' of line 15"),
        ("param i_rate := 0.05;", "", "param i_rate is missing"),
        ("i_rate", "i_rat", "line 13: 'i_rat' is not understood"),
        ("2 4380 0.2", "2 4380 0.4", "line 16, heating_month[1]: the shares of HEAT_LOW_T_SH sum to 1.2"),
        ("20  0  Infinity", "20  0  0", "line 21, end_uses_demand_year[HEAT_LOW_T_SH, HOUSEHOLDS]: nothing can supply"),
        ("set RESOURCES := NG;", "", "no members are given for RESOURCES"),
        (PRICES, "include prices.dat;", "line 32: 'include' is not understood"),
        (PRICES, "let c_op['NG', 1] := 1/0;", "line 32: 1 / 0 has no value"),
        (PRICES, "let {t in 1..1e12} c_op['NG', t] := 1;", "line 32: the let commands take more than the limit"),
        (PRICES, f"let i_rate := {'(' * 5000};", "line 32: the brackets are nested too deeply"),
        (PRICES, "/* open", "line 32: this comment is not closed"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_line(valley, old, new, message):
    edit(valley, old, new)
    (fault,) = faults_of(valley)
    assert message in fault


def test_a_flow_without_a_value_is_not_taken_as_zero(valley):
    edit(valley, "layers_in_out default 0", "layers_in_out")
    assert "line 10: no value for layers_in_out[CCGT, HEAT_LOW_T_DECEN]" in "".join(faults_of(valley))


def test_another_variant_is_refused_with_what_was_not_understood(valley):
    append(
        valley,
        "set T_H_TD := (1, 1, 2) (2, 2, 2);",
        'param electricity_time_series := ["*",*]: 1 2 := 1 0.5 0.5;',
        "param: storage_charge_time storage_losses := BATT_LI 4 0.0002;",
    )
    (fault,) = json_of("check", valley, exit_status=2)["faults"]
    assert "not understood: T_H_TD (line 41), electricity_time_series (line 42), storage_charge_time (line 43)" in fault


def test_a_damaged_file_gives_a_case_or_a_message(valley):
    append(valley, "let {t in 1..2, r in RESOURCES diff {'X'}} c_op[r, t] := min(1, c_op[r, t] * 2^-1);")
    rng, content, refused = np.random.default_rng(0), valley.read_bytes(), 0
    pieces = [b":", b":=", b"[", b"]", b"*", b"(", b"(tr)", b"{", b"}", b"'", b" . ", b" default ", b" Infinity "]
    for _ in range(600):
        valley.write_bytes(damaged(content, rng, pieces))
        faults = faults_of(valley)
        assert all(str(valley) in fault for fault in faults)
        refused += bool(faults)
    assert 300 < refused < 600

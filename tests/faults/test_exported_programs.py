"""LP, MPS, SMPS and Xpansion files that could give a wrong optimum. Each gives the right one, or is refused."""

import json
import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, edit, json_of

import hedgeplan
from hedgeplan.errors import InputError

DATA = ROOT / "tests/data/faults"
CAP = "--first-stage", "cap"
XPANSION_OPTIMUM = 28_183.333333


def optimum(model, *more):
    return json_of("solve", model, "--method", "expected", "--gap", "1e-9", *more)["objective"]


def refusal(model, *more):
    return " ".join(json_of("check", model, *more, exit_status=2)["faults"])


def copy_of(folder, tmp_path):
    return Path(shutil.copytree(folder, tmp_path / "model"))


def lp_file(folder, text):
    (folder / "a.lp").write_text(text)
    return folder


@pytest.mark.parametrize(
    ("example", "file"),
    [
        ("lp", "more/deeper/stormy.lp"),
        ("lp", "stormy.lp.zst"),
        ("lp", "weight.csv"),
        ("lp", "uncertainties.csv"),
        ("smps", "more/plants.sto"),
        ("smps", "weights.csv"),
        ("smps", "uncertainty.csv"),
        ("xpansion", "problem-3-1.mps"),
        ("xpansion", "more/problem-3-1.mps"),
        ("xpansion", "weights.txt"),
        ("xpansion", "probabilities.csv"),
        ("xpansion", "uncertainty.csv"),
    ],
)
def test_a_file_that_would_count_for_nothing_is_refused_by_name(example, file, tmp_path):
    folder, flags = copy_of(ROOT / "examples" / example, tmp_path), ["--first-stage", "cap*"] * (example == "lp")
    for name in ("README.md", "plan.csv", ".backup/calm.lp", "notes/weights.txt", file):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("text")

    assert f"{folder / file}: this would not be read" in refusal(folder, *flags)
    (folder / file).unlink()
    assert json_of("check", folder, *flags)["status"] == "ok"


@pytest.mark.parametrize("options", [None, {"RELATIVE_GAP": 1e-6}])
def test_xpansions_years_are_averaged_unless_the_options_weight_them(options, tmp_path):
    (file := copy_of(ROOT / "examples/xpansion", tmp_path) / "options.json").unlink()
    if options:
        file.write_text(json.dumps(options))
    assert optimum(file.parent) == pytest.approx(XPANSION_OPTIMUM)


def test_subproblems_that_are_no_years_need_options(tmp_path):
    (study := copy_of(ROOT / "examples/xpansion", tmp_path)).joinpath("options.json").unlink()
    (study / "problem-2-2.mps").rename(study / "storm.mps")
    edit(study / "structure.txt", "problem-2-2", "storm")
    assert "no options file to say how the 4 subproblems are weighted" in refusal(study)


def test_a_misspelt_key_of_the_weights_is_refused(tmp_path):
    (study := copy_of(ROOT / "examples/xpansion", tmp_path)).joinpath("options.json").write_text(
        '{"SLAVE_WEIGHTS": "UNIFORM"}'
    )
    assert "Did you mean SLAVE_WEIGHT?" in refusal(study)


@pytest.mark.parametrize(
    ("name", "sense", "constant", "cost"), [("mps", "MAX", "profit 0", -16), ("cmps", "MIN", "cost 1000", 1024)]
)
def test_glpsols_mps_is_refused_until_it_says_what_it_lost(name, sense, constant, cost, tmp_path):
    folder = copy_of(DATA / "glpsol-mps" / name, tmp_path)
    assert "neither the sense of a model's objective nor its constant" in refusal(folder, *CAP)

    edit(folder / "s.mps", "ROWS", f"OBJSENSE {sense}\nROWS")
    edit(folder / "s.mps", "dem 8", f"dem 8 {constant}")
    assert optimum(folder, *CAP) == pytest.approx(cost)


@pytest.mark.parametrize(("example", "file"), [("smps", "plants.cor"), ("xpansion", "problem-1-1.mps")])
def test_glpsols_mps_is_refused_by_every_reader(example, file, tmp_path):
    path = copy_of(ROOT / "examples" / example, tmp_path) / file
    path.write_text(f"* Problem:    p\n* Class:      LP\n{path.read_text()}")
    assert f"{file}: glpsol's MPS has neither" in refusal(path.parent)


@pytest.mark.parametrize(("name", "cost"), [("dash", 42), ("digit", 63)])
def test_gurobis_names_stay_whole(name, cost):
    assert optimum(DATA / f"gurobi-names/{name}.lp", *CAP) == pytest.approx(cost)


def test_gurobis_names_come_back_as_written(tmp_path):
    text = (DATA / "gurobi-names/dash.lp").read_text().replace("cap", "2030:cap[a+b/c]").replace("lim:", "1-lim[x]:")
    lp_file(tmp_path, "\\ Model heat\n" + text.replace("End", " -infinity <= out <= 1e+03\nEnd"))
    assert json_of("solve", tmp_path, "--first-stage", "2030*")["plan"] == {"2030:cap[a+b/c]": pytest.approx(7)}


@pytest.mark.parametrize(("name", "word"), [("dash", "heat-pump"), ("digit", "2030_out")])
def test_such_names_from_an_unknown_writer_are_refused(name, word, tmp_path):
    text = (DATA / f"gurobi-names/{name}.lp").read_text().partition("\n")[2]
    assert f"reads '{word}' as arithmetic" in refusal(lp_file(tmp_path, text), *CAP)
    # A file that is written without blanks means arithmetic.
    assert optimum(lp_file(tmp_path, "min\n 5cap+out\nst\n out-cap <= 0\n 2out >= 6\nend"), *CAP) == pytest.approx(18)


def test_all_of_pypsas_capacities_are_decided_now():
    years = DATA / "suggested-pattern/years"
    assert optimum(years) == pytest.approx(53_810_392.12, rel=1e-8)


def test_a_pattern_that_misses_capacities_is_refused():
    message = refusal(DATA / "suggested-pattern/years", "--first-stage", "StorageUnit_p_nom(*")
    assert "would adapt to each scenario: 2 of 'Generator_p_nom(*'" in message


def test_the_suggestion_has_every_family_of_capacities(tmp_path):
    lp_file(tmp_path, "min\n 5 gas_cap(a) + 2 line_size(a) + out(1) + out(2)\nst\n out(1) - gas_cap(a) <= 0\nend")
    assert re.findall(r"--first-stage '(.*?)'", refusal(tmp_path)) == ["gas_cap(*", "line_size(*"]


def test_a_label_of_oemofs_cannot_join_the_plan():
    assert optimum(DATA / "oemof-label/years") == pytest.approx(9167.68, abs=0.005)


def test_a_pattern_that_takes_in_more_than_capacities_is_refused():
    flags = "--first-stage", "*_invest(*", "--first-stage", "*_total(*"
    assert "more than oemof's capacities: 6 of 'flow(*'" in refusal(DATA / "oemof-label/years", *flags)


@pytest.mark.parametrize("written", ["1e-13", "0.0000000000001", "+1.0E-013"])
def test_a_tiny_coefficient_counts(written, tmp_path):
    text = (DATA / "tiny-coefficient/lp/s.lp").read_text()
    assert optimum(lp_file(tmp_path, text.replace("1e-13", written)), *CAP) == pytest.approx(26)


def test_a_tiny_coefficient_counts_in_every_reader_of_mps(tmp_path):
    rows = "ROWS\n N obj\n G dem\n L lim\n L co2\nCOLUMNS\n cap obj {} lim -1\n"
    rest = " wind dem 1 lim 1\n coal obj 1e-12 dem 1\n coal co2 1e-13\nRHS\n R dem 1e13 co2 0.2\nENDATA"
    folders = {
        "lp": {"s.mps": rows.format(3e-12) + rest},
        "smps": {
            "p.cor": rows.format(3e-12) + rest,
            "p.tim": "TIME\nPERIODS\n cap obj A\n wind dem B\nENDATA",
            "p.sto": "STOCH\nENDATA",
        },
        "xpansion": {
            "master.mps": "ROWS\n N obj\nCOLUMNS\n cap obj 3e-12\nENDATA",
            "week.mps": rows.format(0) + rest,
            "structure.txt": "master cap 0\nweek.mps cap 0",
        },
    }
    for kind, files in folders.items():
        (tmp_path / kind).mkdir()
        for name, text in files.items():
            (tmp_path / kind / name).write_text(text)
        assert optimum(tmp_path / kind, *CAP * (kind == "lp")) == pytest.approx(26)


def test_rounded_probabilities_are_scaled_to_one():
    assert optimum(DATA / "smps-probabilities/p") == pytest.approx(199.5)


def test_a_folders_mps_has_the_objective_that_it_names(tmp_path):
    text = (
        "OBJNAME\n cost\nROWS\n N co2\n N cost\nCOLUMNS\n cap cost 2 co2 1\nRHS\n R co2 9\nBOUNDS\n LO B cap 3\nENDATA"
    )
    (tmp_path / "a.mps").write_text(text)
    assert optimum(tmp_path, *CAP) == pytest.approx(6)


def test_a_misspelt_bound_makes_no_column(tmp_path):
    (tmp_path / "a.mps").write_text("ROWS\n N cost\nCOLUMNS\n cap cost 2\nBOUNDS\n LO B cab 3\nENDATA")
    assert "line 6: unknown column 'cab'" in refusal(tmp_path, *CAP)


def test_a_loaded_model_takes_no_other_patterns():
    def config(pattern):
        return hedgeplan.load_config(settings={"first_stage": pattern})

    problem = hedgeplan.load(ROOT / "examples/lp", config=config("capacity(*"))
    with pytest.raises(InputError, match="already loaded"):
        hedgeplan.solve(problem, config=config("capacity(gas)"))

import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, edit

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.mps.reader import read_mps
from hedgeplan.models.smps.files import find_triple

EXAMPLE = ROOT / "examples/smps"


@pytest.fixture
def plants(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "plants"))


def optimum(model):
    return hedgeplan.solve(model, "expected").objective


@pytest.mark.parametrize("comment", ["$old", "$ was 5", "$was 5", "$DEMAND 7", "$ per MWh in 2030"])
def test_a_comment_may_end_any_line_of_the_three_files(plants, comment, caplog):
    for file in find_triple(plants):
        file.write_text("".join(f"{line}  {comment}\n $ GAS COST 1\n" for line in file.read_text().splitlines()))
    assert optimum(plants) == optimum(EXAMPLE)
    assert "sets" not in caplog.text


def test_a_name_may_start_with_a_dollar(plants):
    for file in find_triple(plants):
        file.write_text(re.sub(r" (COST|WIND|DEMAND|BOUND)\b", r" $\1", file.read_text()))
    assert optimum(plants) == optimum(EXAMPLE)


def test_a_comment_after_a_line_without_a_set_keeps_its_value(tmp_path):
    (path := tmp_path / "a.mps").write_text("ROWS\n G r\n G s\nCOLUMNS\n x r 1 s 1\nRHS\n r 4 $old\n s 5 $old\nENDATA")
    assert read_mps(path.read_text(), path).row_lower[:2].tolist() == [4, 5]


@pytest.mark.parametrize(
    ("core", "lines"),
    [
        ("    RHS2 DEMAND 7\nBOUNDS", ["RHS2 DEMAND 9 1"]),
        ("BOUNDS", ["RHS GASCAP 0 1", "RHS2 DEMAND 9 1"]),
        ("RANGES\n RNG1 DEMAND 5\n RNG2 DEMAND 7\nBOUNDS", ["RNG2 DEMAND 9 1"]),
        ("BOUNDS\n UP BOUND BURN 500\n UP OTHER BURN 5", ["UP OTHER BURN 9 1"]),
        ("BOUNDS", ["UP BOUND IMPORT 500 1", "UP OTHER BURN 9 1"]),
    ],
)
def test_a_second_set_in_the_core_or_the_stoch_file_is_refused(plants, core, lines):
    edit(plants / "plants.cor", "BOUNDS", core)
    (plants / "plants.sto").write_text("\n ".join(["STOCH\nINDEP DISCRETE", *lines]) + "\nENDATA")
    with pytest.raises(InputError, match=r"line \d+: '\w+' is a second \w+ set"):
        hedgeplan.load(plants)


def test_another_name_for_the_only_set_is_read_as_it(plants):
    edit(plants / "plants.sto", " RHS ", " RHS2 ")
    assert optimum(plants) == optimum(EXAMPLE)


def test_a_line_without_a_set_continues_the_one_above():
    text = "ROWS\n G r\n G s\nCOLUMNS\n x r 1 s 1\nRHS\n A r 4\n s 5\nBOUNDS\n UP A x 9\n LO x 1\nENDATA"
    program = read_mps(text, Path("a.mps"))
    assert (program.row_lower[:2].tolist(), program.lower[0], program.upper[0]) == ([4, 5], 1, 9)


def test_an_indented_sense_is_not_overlooked(plants):
    edit(plants / "plants.cor", "\nROWS", "\n OBJSENSE MAX\nROWS")
    with pytest.raises(InputError, match="start OBJSENSE in the first column"):
        hedgeplan.load(plants)


def test_a_random_number_in_a_free_row_is_refused(plants):
    edit(plants / "plants.cor", "\nCOLUMNS", "\n N  SPARE\nCOLUMNS")
    edit(plants / "plants.sto", "ENDATA", "INDEP DISCRETE\n BURN SPARE 9 1\nENDATA")
    with pytest.raises(InputError, match="'SPARE' is a row of type N but not the objective"):
        hedgeplan.load(plants)


@pytest.mark.parametrize(
    ("files", "core"),
    [
        ("env-15.sto env.tim env.cor env-15.mps", "env.cor"),
        ("env-15.sto env-15.tim env.cor env-15.mps", "env.cor"),
        ("wet.sto model.tim model.cor wet.mps", "model.cor"),
        ("a2.sto a2.tim a2.mps a.cor a.tim a.sto", "a2.mps"),
        ("a.sto a.tim a.mps core.cor", None),
    ],
)
def test_an_mps_file_is_the_core_only_if_no_other_can_be(tmp_path, files, core):
    paths = [tmp_path / name for name in files.split()]
    for path in paths:
        path.touch()
    if core:
        assert find_triple(paths[0]).core.name == core
    else:
        with pytest.raises(InputError, match=r"both core\.cor and a\.mps could be the core"):
            find_triple(paths[0])
        assert find_triple(tmp_path / "a.mps").core.name == "a.mps"

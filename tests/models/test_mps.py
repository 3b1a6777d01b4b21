import contextlib
import gzip
import random

import highspy
import numpy as np
import pytest
from conftest import shared
from fuzzing import damaged
from scipy import sparse

from hedgeplan.errors import InputError
from hedgeplan.models.mps import archives
from hedgeplan.models.mps.reader import read_mps as read_text_as_mps
from hedgeplan.models.mps.stages import as_block, first_stage
from hedgeplan.tables import text as text_files

SMALL = """\
NAME          small
ROWS
 N  cost
 L  limit
 G  need
COLUMNS
    x         cost      1.5            limit     1
    x         need      2
    y         cost      -1             need      1
RHS
    RHS       limit     4              need      3
RANGES
    RNG       need      2.5
BOUNDS
 UP BND       y         7
 FR BND       x
ENDATA
"""


def read_mps(path):
    return read_text_as_mps(archives.unpacked_text(path), path)


def ours(path):
    program = read_mps(path)
    columns, rows = np.arange(len(program.columns)), np.flatnonzero(program.senses != "N")
    whole = first_stage(as_block(program), program.is_integer, columns, rows)
    return {
        "cost": whole.cost.toarray().ravel(),
        "constant": whole.constant.toarray().ravel(),
        "bounds": np.r_[whole.lower, whole.upper],
        "sides": np.r_[whole.row_lower, whole.row_upper],
        "integer": whole.unit_size,
        "matrix": whole.matrix,
    }


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    sign, matrix = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1, lp.a_matrix_
    return {
        "cost": sign * np.array(lp.col_cost_),
        "constant": [sign * lp.offset_],
        "bounds": np.r_[lp.col_lower_, lp.col_upper_],
        "sides": np.r_[lp.row_lower_, lp.row_upper_],
        "integer": [int(kind) for kind in lp.integrality_] or np.zeros(lp.num_col_),
        "matrix": sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_)),
    }


def assert_same(one, other):
    assert (one["matrix"] != other["matrix"]).nnz == 0
    for part in one.keys() - {"matrix"}:
        np.testing.assert_allclose(one[part], other[part], rtol=1e-15, err_msg=part)


@pytest.fixture
def written(tmp_path):
    def write(text, name="model.mps"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write


def random_file(seed, blank="_"):
    """In fixed columns, with every type of row and bound. `blank` stands in the middle of each name."""
    rng = random.Random(seed)

    def line(*fields):
        return " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*map(str, fields), *[""] * 5).rstrip()

    def pairs(owner, names):
        cells = [(name, rng.choice([-1, 1]) * rng.randint(1, 900) / 8) for name in names]
        return [
            line("", owner, *(field for cell in cells[k : k + 2] for field in cell)) for k in range(0, len(cells), 2)
        ]

    rows = {f"r{blank}{k}": rng.choice("LGEEN") for k in range(7)}
    rows = {f"o{blank}j": "N"} | rows
    binding = [name for name, sense in rows.items() if sense != "N"]
    lines = ["NAME          random", *(["OBJSENSE", "    MAX"] if seed % 3 == 0 else [])]
    lines += ["ROWS", *(line(sense, name) for name, sense in rows.items()), "COLUMNS"]
    bounds = []
    for column in (f"c{blank}{k}" for k in range(9)):
        part = pairs(column, rng.sample(list(rows), rng.randint(1, 5)))
        if rng.random() < 0.3:
            part = [line("", "M", "'MARKER'", "", "'INTORG'"), *part, line("", "M", "'MARKER'", "", "'INTEND'")]
        lines += part
        values = {"LO": -2, "LI": -3, "UP": 4, "UI": 6, "FX": 2}
        kinds = rng.choice(["", "", "UP", "LO", "LO UP", "FX", "FR", "MI", "MI UP", "PL", "BV", "UI", "LI", "LI UI"])
        bounds += [line(kind, "BND", column, values.get(kind, "")) for kind in kinds.split()]
    lines += ["RHS", *pairs("RHS", [f"o{blank}j", *binding[1:]]), "RANGES", *pairs("RNG", binding[::2])]
    return "\n".join([*lines, "BOUNDS", *bounds, "ENDATA", ""])


@pytest.mark.parametrize("seed", range(30))
def test_random_files_are_read_as_highs_reads_them_and_alike_with_blanks_in_names(seed, written):
    expected = by_highs(written(random_file(seed)))

    assert_same(ours(written(random_file(seed))), expected)
    assert_same(ours(path := written(random_file(seed, blank=" "))), expected)
    assert read_mps(path).columns[0] == "c 0"


def test_public_files_are_read_as_highs_reads_them(written):
    files = [*shared("instances").glob("smps/*/*.cor"), *shared("instances").glob("xpansion/*/*.mps")]
    assert len(files) > 30
    for file in files:
        # HiGHS takes no name in this header, and no ending but its own.
        assert_same(ours(file), by_highs(written(file.read_bytes().replace(b"\nRHS           RIGHT", b"\nRHS"))))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("  ", "\t"),
        lambda text: text.replace("\n", "\n\n* A comment\n  \n").rstrip(),
        lambda text: text.lower(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: ("* Modèle\n" + text).encode("cp1252"),
        lambda text: "A title of the model\n" + text + "And some words after the end\n",
        lambda text: "\n".join(line.strip() for line in text.splitlines()),
        lambda text: text.replace("    RHS", "       ").replace("RNG", "   ").replace("BND", "   "),
        lambda text: text.replace("1.5", ".15D+01").replace("need      2\n", "need      2  $ a comment\n"),
        lambda text: text.replace(" FR BND       x", " LO BND x -1e+20\n UP BND x Infinity"),
        lambda text: text.replace(" FR BND       x", " FR BND x 1e+30"),
        lambda text: text.replace("NAME          small\nROWS", "OBJSENSE MIN\nOBJNAME\n cost\nROWS\n N  other"),
        lambda text: text.replace(" L  limit", " N  spare\n L  limit").replace("RANGES", " RHS spare 9\nRANGES"),
        lambda text: text.replace("BND", "x").replace("RNG", "need"),
    ],
)
def test_files_as_programs_and_people_save_them_give_the_clean_result(saved, written):
    assert saved(SMALL) != SMALL
    assert_same(ours(written(saved(SMALL), "saved.mps")), by_highs(written(SMALL)))


@pytest.mark.parametrize(
    "name", ["max", "MINIMUM", "rhs", "ranges", "bounds", "rows", "sos", "quadobj", "marker", "objname"]
)
def test_a_column_may_be_called_like_a_keyword(name, written):
    assert_same(ours(written(SMALL.replace(" y  ", f" {name} "), "called.mps")), by_highs(written(SMALL)))


def test_a_packed_file_is_read_and_a_damaged_one_named(written):
    packed = gzip.compress(SMALL.encode())

    assert_same(ours(written(packed, "model.mps.gz")), by_highs(written(SMALL)))
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_mps(written(packed[:-20], "model.mps.gz"))


def test_a_negative_upper_bound_lifts_only_the_default_lower_bound(written):
    assert read_mps(written(SMALL.replace("y         7", "y -7"))).lower[1] == -np.inf
    with pytest.raises(InputError, match="no value lies between the bounds of 'y', 0 and -7"):
        ours(written(SMALL.replace("y         7", "y -7\n LO BND y 0")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x         need      2", "x         nead      2", '"nead" in COLUMNS section is not defined'),
        ("x         need      2", "x         limit     2", '"x" has duplicate nonzero 2 in row "limit"'),
        ("x         need      2", "x         need", 'No coefficient given for column "need"'),
        ("need      1\n", "need      1\n x cost 2\n", 'have the same name "x"'),
        ("1.5", "1,5", r'Illegal coefficient \(1,5\) for row "cost" in column "x"'),
        ("1.5", "nan", r"Illegal coefficient \(nan\)"),
        ("1.5", "1_5", r"Illegal coefficient \(1_5\)"),
        ("1.5", "inf", "not finite|Illegal coefficient|large"),
        (" y  ", " name", "takes the column 'name' for a section"),
        (" G  need", " G  need\n* twice\n E  need", "line 7: the row 'need' is already defined"),
        ("RANGES", "    RHS       need      5\nRANGES", '"need" in RHS section has duplicate value 5'),
        ("RANGES", "    OTHER     limit     9\nRANGES", "line 12: 'OTHER' is a second RHS set beside 'RHS'"),
        ("ENDATA", " UP BND y 5\nENDATA", '"y" in BOUNDS section has duplicate upper bound'),
        ("need      3", "need      1e30", "need.* has lower bound of 1e.30"),
        ("UP BND       y ", "UP BND       z ", "line 15: unknown column 'z'"),
        ("y         7", "y", 'No bound given for UP row "y"'),
        (" UP ", " SC ", "'y' is semi-continuous"),
        ("RANGES", "RANGE", "line 12: unknown section 'RANGE'. Did you mean 'RANGES'"),
        ("ENDATA", "QUADOBJ\n    x x 2\nENDATA", "line 17: QUADOBJ: quadratic terms"),
        ("ENDATA", "ENDATA\nNAME small\nQMATRIX\n    x x 2\nENDATA", "line 19: QMATRIX: quadratic terms"),
        ("ENDATA", "SOS\n S1 set\n    x 1\nENDATA", "line 17: SOS: special ordered sets"),
        ("ENDATA", "", "there is no ENDATA"),
    ],
)
def test_a_fault_is_named_with_its_file_and_cause(old, new, message, written):
    with pytest.raises(InputError, match=message) as refusal:
        ours(written(SMALL.replace(old, new)))
    assert len(refusal.value.faults) == 1
    assert "model.mps" in refusal.value.faults[0]


def test_all_faults_come_at_once_up_to_a_screenful(written):
    with pytest.raises(InputError) as few:
        read_mps(
            written(SMALL.replace(" L ", " Q ").replace("RANGES", " B need 1\nRANGES").replace("BND       y", "BND z"))
        )
    with pytest.raises(InputError) as many:
        read_mps(written(SMALL.replace("ENDATA", "".join(f" UP BND z{k} 1\n" for k in range(5000)) + "ENDATA")))

    assert len(few.value.faults) == 3
    assert len(many.value.faults) == 21


@pytest.mark.parametrize("name", ["model.mps", "model.mps.gz"])
def test_a_file_beyond_the_limit_is_refused(name, written, monkeypatch):
    for module in (archives, text_files):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 1 << 20)
    content = SMALL.encode() + b"\n" * (1 << 20)
    with pytest.raises(InputError, match="larger than the limit"):
        read_mps(written(gzip.compress(content) if name.endswith("gz") else content, name))


def test_damaged_files_are_read_or_refused(written):
    rng, read = random.Random(0), 0
    for seed in range(400):
        with contextlib.suppress(InputError):
            ours(written(damaged(random_file(seed, blank=" _"[seed % 2]), rng)))
            read += 1
    assert 20 < read < 380

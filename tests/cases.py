"""What the tests of case tables, workbooks and AMPL data share."""

from conftest import ROOT

from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.reader import read_case

ISLAND = ROOT / "config/cases/island"
_PIECES = [b"", b",", b"\n", b'"', b"\xff", b"\0", b"-", b"1e999", b"1e308", b"1e-320", b"inf", b";", b"0", b"#", b" "]


def faults_of(path):
    try:
        read_case(path)
    except InputError as error:
        return error.faults
    return ()


def append(path, *lines):
    with path.open("a") as file:
        file.writelines(f"{line}\n" for line in lines)


def damaged(content, rng, pieces=()):
    """With a few bytes replaced, or a line dropped or repeated."""
    if rng.random() < 0.2:
        lines = content.splitlines(keepends=True)
        k = rng.integers(len(lines))
        return b"".join([*lines[:k], lines[k] * rng.choice([0, 2]), *lines[k + 1 :]])
    pieces, start = [*_PIECES, *pieces], rng.integers(len(content))
    return content[:start] + pieces[rng.integers(len(pieces))] + content[start + rng.integers(9) :]

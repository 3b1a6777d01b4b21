"""Tables at terminals of any width."""

import re
import sys

import pytest

from hedgeplan.cli.console import print_table

HEADINGS = ["strategy", "expected cost\nMCHF/y", "risk of shortage", "emissions", "investment that shifts", ""]
ROWS = [
    ("stochastic-triangular", "8,312", "0.1%", "31,330", "56%", "recommended"),
    ("deterministic", "12,329", "57%", "39,379", "0%", ""),
]


@pytest.mark.parametrize(("width", "tables"), [(120, 1), (82, 1), (80, 2), (50, 3)])
def test_a_narrow_terminal_breaks_no_word_and_no_number(capsys, monkeypatch, width, tables):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("TERM", "xterm")
    print_table("Plans", HEADINGS, ROWS)
    shown = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)

    assert set(" ".join([*HEADINGS, *ROWS[0], *ROWS[1]]).split()) <= set(shown.split())
    assert max(map(len, shown.splitlines())) <= width
    lines = [line for line in shown.splitlines() if line.startswith("stochastic-triangular")]
    assert len(lines) == tables and lines[0].endswith("recommended")

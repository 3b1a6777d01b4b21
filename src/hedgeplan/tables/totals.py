"""Rows of totals, which spreadsheets invite and which are no data."""

import re
from collections.abc import Sequence

import numpy as np

from hedgeplan.arrays import Bools, Floats

_TOTAL = re.compile(
    r"\W*((grand|sub|overall|column)[\W_]*)?"
    r"(totals?|totale|totaal|sums?|summe|somme|suma|gesamt(summe|ergebnis)?|insgesamt)"
    r"([\W_]+(général|general|result|sum|of all|\(.*))?\W*",
    re.IGNORECASE,
)
_ROUNDING = 0.005


def names_a_total(label: str) -> bool:
    """`Grand Total:` does, and `total blackout` does not."""
    return len(label) < 80 and _TOTAL.fullmatch(label) is not None


def sums_the_others(columns: Sequence[Floats]) -> Bools:
    """For each row, whether it does so in every column, up to the rounding of a spreadsheet's display."""
    with np.errstate(all="ignore"):
        rows = np.all([np.isclose(v, v.sum() - v, rtol=_ROUNDING, atol=0) for v in columns], axis=0)
    return rows & np.any([v != 0 for v in columns], axis=0)

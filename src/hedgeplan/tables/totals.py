"""Rows that sum up the others, which spreadsheets invite and which are no data."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from hedgeplan.arrays import Floats

_TOTAL = re.compile(
    r"\W*((grand|sub|overall|column)[\W_]*)?"
    r"(totals?|totale|totaal|sums?|summe|somme|suma|gesamt(summe|ergebnis)?|insgesamt|count|variance|st\w*\W*dev\w*)"
    r"([\W_]+(général|general|result|sum|of all|\(.*))?\W*",
    re.IGNORECASE,
)
_MEAN = r"(weighted.|overall.)?(mean|average|avg|expected|mittel(wert)?|durchschnitt|moyenne|media|promedio)"
_STATISTICS: dict[str, Sequence[Callable[..., Floats]]] = {
    r"all|alle|both|combined|overall|together|tous|toutes|todos|tutti": (np.sum, np.mean),
    _MEAN: (np.mean,),
    r"median": (np.median,),
    r"min(imum)?": (np.min,),
    r"max(imum)?": (np.max,),
}
"""By the word that starts its label, what a row may be. Unlike `total`, each can also name a scenario."""
_ORDINARY = re.compile(r".|\D*\d+|.*(high|low|base|peak|extreme|worst|max).*", re.IGNORECASE)
_ROUNDING = 0.005


def names_a_total(label: str) -> bool:
    """`Grand Total:` does, and `total blackout` does not."""
    return len(label) < 80 and _TOTAL.fullmatch(label) is not None


def named_summaries(labels: Sequence[str], values: Floats) -> list[int]:
    """The rows above or below the data whose numbers are what their labels say, such as `All years` or `Mean`.

    So `average` between `dry` and `wet` is data. At the end it never is, since it may be weighted or rounded.
    """
    patterns = {re.compile(rf"\W*({words})(?![^\W_])", re.IGNORECASE): ways for words, ways in _STATISTICS.items()}
    named = {row: ways for pattern, ways in patterns.items() for row, text in enumerate(labels) if pattern.match(text)}
    data = [row for row, text in enumerate(labels) if row not in named and not names_a_total(text)]

    def is_summary(row: int) -> bool:
        if row > data[-1] and len(data) > 1 and re.fullmatch(rf"\W*{_MEAN}\W*", labels[row], re.IGNORECASE):
            return True
        ways = [way for way in named[row] if way is np.sum or not data[0] < row < data[-1]]
        agrees = [_agree(values[row], way(values[data], axis=0)) for way in ways]
        return bool(agrees) and values.size > 0 and bool(np.any(agrees, axis=0).all())

    return sorted(filter(is_summary, named)) if data else []


def unnamed_sums(labels: Sequence[str], values: Floats) -> list[int]:
    """The rows that are the sum of three or more others, unless they have a name such as `high`, `d` or `case 4`."""
    if len(values) < 4:  # 0.5, 1 and 1.5 are a usual low, base and high.
        return []
    sums = _agree(values, values.sum(axis=0) - values).all(axis=1) & values.any(axis=1)
    return [row for row in np.flatnonzero(sums).tolist() if not _ORDINARY.fullmatch(labels[row])]


def _agree(shown: Floats, exact: Floats) -> np.ndarray:
    """Up to the rounding of a spreadsheet's display."""
    return np.isclose(shown, exact, rtol=_ROUNDING, atol=0)

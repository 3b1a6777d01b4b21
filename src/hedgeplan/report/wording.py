"""Numbers and names as a reader wants them."""

import math
import re
from collections.abc import Sequence

from hedgeplan.abridgement import listed
from hedgeplan.uncertainty.distributions import GIVEN

NEVER_LIMITING = "never limiting within its range"
"""Said of a set of parameters whose box index is above 1."""
_MOST_NAMED = 4
_LARGE = {1e6: "million", 1e9: "billion", 1e12: "trillion"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant ones, with no exponent short of the extremes."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "no limit"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def brief(value: float, digits: int = 3) -> str:
    """From a million on it is "68.3 billion", and not eleven digits of which three are known."""
    rounded = abs(float(f"{value:.{digits}g}"))
    for size, word in _LARGE.items():
        if size <= rounded < 1000 * size:
            return f"{number(value / size, digits)} {word}"
    return number(value, digits)


def percent(share: float) -> str:
    """Nearly all is not written as all."""
    if not math.isfinite(share):
        return "n/a"
    share = round(share, 11)
    digits = -math.floor(math.log10(1 - share)) if 0.99 < share < 1 else 2
    return f"{number(100 * share, digits)}%"


def amount(value: float, unit: str, digits: int = 3) -> str:
    return f"{brief(value, digits)} {unit}".strip()


def cost(value: float, unit: str = "", digits: int | None = None) -> str:
    """It is infinite for a plan that cannot be operated in some future."""
    digits = digits or (3 if abs(value) >= min(_LARGE) else 4)
    return f"{'minus ' if value < 0 else ''}infinite" if math.isinf(value) else amount(value, unit, digits)


def with_margin(value: float, margin: float, digits: int = 4) -> str:
    """A cost, and its margin unless that is unknown or only rounding."""
    return cost(value, f"± {brief(margin, 2)}" if margin > 1e-9 * abs(value) else "", digits)


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit and not title.endswith(f"({unit})") else title


def futures(distribution: str) -> str:
    return "the model's own futures" if distribution == GIVEN else f"the {distribution} futures"


def series(names: Sequence[str], last: str = "and", most: int = _MOST_NAMED) -> str:
    """`a, b and c`, or the first few of many."""
    if len(names) > most + 1:
        return listed(names, most)
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def border(*ends: str) -> str:
    """The same whichever way a line runs. With one end, it is that place."""
    return " \N{EN DASH} ".join(sorted(set(ends)))


def printable(text: str) -> str:
    """XML, and so SVG and workbooks, cannot hold control characters."""
    return _UNPRINTABLE.sub("\ufffd", text)


def shortened(text: str, length: int = 44) -> str:
    """The ends of a long name are what tells it from others."""
    return text if len(text) <= length else f"{text[: length // 2]}…{text[-(length // 2) + 1 :]}"

"""Colours that colour-blind readers can tell apart, then the same with patterns.

They are those of Okabe and Ito, with a darker blue that stays apart from the green in tritanopia.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

COLOURS = {
    "blue": "#0060a8",
    "orange": "#e69f00",
    "green": "#009e73",
    "purple": "#cc79a7",
    "sky": "#56b4e9",
    "red": "#d55e00",
    "yellow": "#f0e442",
    "black": "#333333",
    "grey": "#bbbbbb",
}
# SVG paths: on a tile of 6 by 6, and around the origin.
_PATTERNS = {
    "": "",
    "rising": "M0 6L6 0",
    "dotted": "M2.3 3h1.4",
    "crossed": "M0 6L6 0M0 0L6 6",
    "falling": "M0 0L6 6",
    "upright": "M3 0v6",
}
_SALTIRE = "M0-.4L.6-1 1-.6 .4 0 1 .6 .6 1 0 .4-.6 1-1 .6-.4 0-1-.6-.6-1z"
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", _SALTIRE)


@dataclass(frozen=True)
class Style:
    colour: str
    pattern: str = ""
    symbol: str = "circle"

    @property
    def paint(self) -> str:
        """An SVG fill. One with a pattern needs its entry of `HATCHES` in the same document."""
        return f"url(#{self.pattern}-{self.colour[1:]})" if self.pattern else self.colour


HATCHES = {
    Style(colour, name).paint: f'<pattern id="{name}-{colour[1:]}" width="6" height="6" patternUnits="userSpaceOnUse">'
    f'<path d="M0 0h6v6H0z" fill="{colour}"/><path d="{path}" stroke="white" stroke-linecap="square"/></pattern>'
    for name, path in _PATTERNS.items()
    for colour in COLOURS.values()
    if name
}
INK = Style("#1c2733")
PLAIN = Style("#aebccb")
ACCENT = Style("#2f8fc7")
OTHERS = Style("#e2e2e2")


class Styles:
    """A name keeps the style that it first gets."""

    def __init__(self, wished: Mapping[str, str]) -> None:
        self._wished = wished
        self._given: dict[str, Style] = {}
        self._uses: Counter[Style] = Counter()

    def together(self, names: Iterable[str]) -> dict[str, Style]:
        """New names get styles that differ from the others here, and the first get the plain ones."""
        names = list(names)
        taken = {self._given[name] for name in names if name in self._given}
        for name in sorted(names, key=lambda name: not self._wished.get(name)):
            if self._wished.get(name, "").startswith("#"):  # A model's own colour is drawn as it is.
                self._given[name] = Style(self._wished[name])
            elif name not in self._given:
                colours = [COLOURS[self._wished[name]]] if self._wished.get(name) else list(COLOURS.values())
                choices = [Style(colour, pattern) for pattern in _PATTERNS for colour in colours]
                style = min(choices, key=lambda s: (s in taken, list(_PATTERNS).index(s.pattern), self._uses[s]))
                self._given[name] = style
                self._uses[style] += 1
                taken.add(style)
        return {name: self._given[name] for name in names}


def line_style(position: int) -> Style:
    """Yellow is too faint for a line. The symbols repeat at another pace than the colours."""
    colours = [colour for name, colour in COLOURS.items() if name != "yellow"]
    return Style(colours[position % len(colours)], symbol=_SYMBOLS[position % len(_SYMBOLS)])

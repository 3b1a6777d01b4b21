"""A tree of boxes, from left to right. Vega-Lite has no layout for one."""

from collections.abc import Sequence
from dataclasses import dataclass

from hedgeplan.report.charts import Panel, axis, layer, panel
from hedgeplan.report.palette import ACCENT, PLAIN, Style
from hedgeplan.report.wording import percent

_LINE, _PADDING, _BETWEEN_ROWS, _BETWEEN_COLUMNS, _WIDTH = 16, 8, 10, 44, 960
"""In pixels."""
_FILLS = {True: Style("#e4f1fa"), False: Style("#f1f4f7")}
"""By whether a box is on the nominal path."""


@dataclass(frozen=True)
class Node:
    parent: int | None
    """Its position, which is before this one's."""
    heading: Sequence[str]
    lines: Sequence[str]
    probability: float
    is_nominal: bool

    @property
    def texts(self) -> list[str]:
        chance = "" if self.parent is None else f" ({percent(self.probability)})"
        return [self.heading[0] + chance, *self.heading[1:], *self.lines]

    @property
    def height(self) -> float:
        return _LINE * len(self.texts) + 2 * _PADDING


def drawing(nodes: Sequence[Node]) -> Panel:
    children = [[k for k, node in enumerate(nodes) if node.parent == parent] for parent in range(len(nodes))]
    depths, middles = [0] * len(nodes), [0.0] * len(nodes)

    def room(k: int) -> float:
        return max(nodes[k].height + _BETWEEN_ROWS, sum(map(room, children[k])))

    def place(k: int, depth: int, top: float) -> None:
        depths[k], middles[k] = depth, top + room(k) / 2
        top = middles[k] - sum(map(room, children[k])) / 2
        for child in children[k]:
            place(child, depth + 1, top)
            top += room(child)

    place(0, 0, 0.0)
    box_width = (_WIDTH - max(depths) * _BETWEEN_COLUMNS) / (max(depths) + 1)
    lettering = {"align": "left", "fontSize": 12, "limit": box_width - 2 * _PADDING}

    edges, boxes, headings, lines = [], [], list[dict[str, object]](), list[dict[str, object]]()
    for k, (node, depth, middle) in enumerate(zip(nodes, depths, middles, strict=True)):
        left, top = depth * (box_width + _BETWEEN_COLUMNS), middle - node.height / 2
        if node.parent is not None:
            x = [left - share * _BETWEEN_COLUMNS for share in (1, 0.55, 0.45, 0)]
            y = [middles[node.parent]] * 2 + [middle] * 2
            edges.append({"x": x, "y": y, "detail": k, "style": ACCENT if node.is_nominal else PLAIN})
        box = {"x": left, "x2": left + box_width, "y": top, "y2": top + node.height}
        boxes.append(box | {"style": _FILLS[node.is_nominal], "tooltip": "\n".join([*node.heading, *node.lines])})
        for row, text in enumerate(node.texts):
            place_of_text = {"x": left + _PADDING, "y": top + _PADDING + (row + 0.5) * _LINE, "text": text}
            (headings if row < len(node.heading) else lines).append(place_of_text)
    marks = [
        *([layer("line", edges, interpolate="basis", strokeWidth=2)] if edges else []),
        layer("rect", boxes, cornerRadius=4, stroke=PLAIN.colour),
        layer("text", headings, fontWeight=700, **lettering),
        layer("text", lines, **lettering),
    ]
    across, down = axis("", (-1, _WIDTH + 1)), axis("", (0, room(0)), reverse=True)
    picture = panel(
        "", marks, across | {"axis": None}, down | {"axis": None}, name="tree", width=_WIDTH, height=room(0)
    )
    rows = ([n.heading[0], ", and ".join(n.heading[1:]), percent(n.probability), "; ".join(n.lines)] for n in nodes)
    return picture.with_table(["Decision", "New sign", "Chance", "Largest investments"], rows)

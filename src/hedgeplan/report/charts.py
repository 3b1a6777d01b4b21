"""Charts as Vega-Lite specifications. The page and the SVG files are drawn from the same ones."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any, TypeAlias

import pandas as pd
import yaml

from hedgeplan.report.findings import Finding
from hedgeplan.report.wording import printable

Spec: TypeAlias = dict[str, Any]

MAP = "map"
"""The name of a panel that keeps its proportions. What it measures in pixels, it multiplies by `shrink`."""

_FILE_WIDTH = 960
_THEME = yaml.safe_load(files("hedgeplan.report").joinpath("templates/charts.yaml").read_text("utf-8"))
_CHANNELS = ("x", "x2", "y", "y2", "text", "tooltip", "detail", "order")
_WHOLE_LABEL = "datum.value % 1 ? '' : datum.label"
_TICK_LABEL = (
    "abs(datum.value) >= 1e9 ? format(datum.value / 1e9, ',~g') + ' billion' : "
    "abs(datum.value) >= 1e6 ? format(datum.value / 1e6, '~g') + ' million' : "
    "datum.value && abs(datum.value) < 1e-5 ? format(datum.value, '~e') : datum.label"
)


@dataclass(frozen=True)
class Panel:
    spec: Spec
    row_names: Spec | None = None
    """A layer that panels side by side draw only once, if it is the same in all."""
    table: Finding | None = None
    """Its values, for a reader without a pointer."""

    def with_table(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> "Panel":
        return replace(self, table=Finding(self.spec.get("title", ""), [], headings, list(rows)))


@dataclass(frozen=True)
class Figure:
    name: str
    """Of its files, and of its anchor in the page."""
    title: str
    reading: str
    views: Mapping[str, Sequence[Panel]]
    """The page shows one at a time, and each is a file of its own."""
    columns: int = 2
    footing: str = ""
    """What a file must say to stand alone, beyond its title, view and axes: the plan, the distribution, the unit."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """The same, by view, for what holds in that view alone."""


def layer(kind: str, columns: Any, **mark: Any) -> Spec:
    """A Vega-Lite mark for each row of a table, whose columns are named after the channels that they set.

    The column `style` paints the marks, and `series` lists them in the legend. Lists in a row are the points of a path.
    """
    table = pd.DataFrame(columns)
    encoding: Spec = {channel: {"field": channel} for channel in _CHANNELS if channel in table}
    encoding.setdefault("order", {"value": None})
    painted = "stroke" if kind in ("line", "rule") else "fill"
    if "style" in table:
        styles = table.pop("style")
        table = table.assign(paint=[style.paint for style in styles], shape=[style.symbol for style in styles])
        encoding[painted] = {"field": "paint", "scale": None}
    if "series" in table:
        series = {"field": "series", "scale": {"domain": {"expr": "names"}}}
        encoding |= {painted: series, "shape": series} if kind == "point" else {painted: series}
        encoding["opacity"] = {"condition": {"param": "picked", "value": 1}, "value": 0.15}
    if "tooltip" in table:
        encoding["description"] = {"field": "tooltip"}
    paths = [name for name in table if any(isinstance(cell, list) for cell in table[name].head(1))]
    table = table.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
    # The writer of pandas keeps ten decimals, where a small number needs ten digits.
    records = json.dumps(table.to_dict("records"), default=lambda array: array.tolist())
    values = json.loads(records, parse_float=lambda text: float(f"{float(text):.10g}"), parse_constant=lambda _: None)
    return {
        "data": {"values": values},
        "transform": [{"flatten": paths}] if paths else [],
        "mark": {"type": kind, "aria": "tooltip" in table, **mark},
        "encoding": encoding,
    }


def axis(title: str, limits: Sequence[float] | None = None, integer: bool = False, **scale: Any) -> Spec:
    """Years, ranks and iterations are `integer`: they have no ticks between whole numbers."""
    extent = {"domain": list(limits)} if limits else {"padding": 14}
    return {
        "type": "quantitative",
        "title": printable(title) or None,
        "scale": {"nice": False, **extent, **scale},
        "axis": {"format": "d", "tickMinStep": 1, "labelExpr": _WHOLE_LABEL} if integer else {"labelExpr": _TICK_LABEL},
    }


def panel(title: str, layers: Sequence[Spec], x: Spec, y: Spec, **more: Any) -> Panel:
    heading = {"title": printable(title)} if title else {}
    size = {"height": 280} if y["type"] == "quantitative" else {}
    return Panel({**heading, **size, "layer": list(layers), "encoding": {"x": x, "y": y}, **more})


def row_panel(
    title: str,
    layers: Sequence[Spec],
    x: Spec,
    rows: Sequence[str],
    notes: Sequence[str],
    highlight: int | None = None,
    breaks: Sequence[int] = (),
) -> Panel:
    """The `rows` are y = 0, 1, ... from the top, each with a note on its right. A new group starts at each break."""
    places = list(range(len(rows)))

    def beside(texts: Sequence[str], end: int | str, outside: str, inside: str, dx: int, **mark: Any) -> Spec:
        """On a phone there is no room beside a row, so they go above it."""
        placing = {"align": f"narrow ? '{inside}' : '{outside}'", "dx": f"narrow ? 0 : {dx}", "dy": "narrow ? -17 : 0"}
        mark |= {key: {"expr": expression} for key, expression in placing.items()}
        return layer("text", {"y": places, "text": texts}, x=end, clip=False, **mark)

    behind = [] if highlight is None else [layer("rect", {"y": [highlight]}, color="#e4f1fa")]
    behind += [layer("rule", {"y": breaks}, color="#8793a0", yOffset={"expr": "narrow ? -26 : -13.5"})] * bool(breaks)
    y = {"type": "ordinal", "axis": None, "scale": {"type": "band", "domain": places, "padding": 0}}
    names = beside(
        rows, 0, "right", "left", -8, fontWeight={"expr": f"datum.y === {json.dumps(highlight)} ? 700 : 400"}
    )
    drawn = Panel(panel(title, [*behind, *layers, beside(notes, "width", "left", "right", 6)], x, y).spec, names)
    return drawn.with_table(["Name", x["title"] or "Value"], zip(rows, notes, strict=True))


def specification(panels: Sequence[Panel], columns: int) -> Spec:
    """Laid out for a file. The page sets `room`, `across`, `narrow` and `shrink` to what its window allows."""
    columns, shares_rows = min(columns, len(panels)), all(part.row_names == panels[0].row_names for part in panels)
    cells = []
    for position, part in enumerate(panels):
        layers = [mark | {"params": []} for mark in part.spec["layer"]]
        if part.spec["encoding"]["x"]["axis"]:
            axes = ["x"] if part.row_names else ["x", "y"]
            zoom = {"type": "interval", "encodings": axes, "zoom": "wheel![event.shiftKey]"}
            plotted = next(mark for mark in layers if set(axes) <= mark["encoding"].keys())
            plotted["params"].append({"name": f"zoom{position}", "select": zoom, "bind": "scales"})
        if part.row_names:
            layers.append(part.row_names | {"transform": [{"filter": f"{position * shares_rows} % across == 0"}]})
        cells.append({"width": 0.7 * _FILE_WIDTH // columns, **part.spec, "layer": layers})

    listed = [mark for cell in cells for mark in cell["layer"] if "opacity" in mark["encoding"]]
    for mark in listed[:1]:
        mark["params"].append({"name": "picked", "select": {"type": "point", "fields": ["series"]}, "bind": "legend"})
    legend = {row["series"]: row for mark in listed for row in mark["data"]["values"]}
    ranges = {
        "category": [row["paint"] for row in legend.values()],
        "symbol": [row["shape"] for row in legend.values()],
    }
    values = {"room": _FILE_WIDTH, "across": columns, "narrow": False, "shrink": 1, "names": list(legend)}
    values["entry_width"] = 40 + 6.5 * max(map(len, legend), default=0)
    parameters = [{"name": name, "value": value} for name, value in values.items()]
    return {"config": _THEME | {"range": ranges}, "params": parameters, "columns": columns, "concat": cells}

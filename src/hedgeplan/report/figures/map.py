"""What the recommended plan builds where, on a map that is drawn from the buses' coordinates alone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.models.pypsa.inventory import TRANSMISSION
from hedgeplan.report.charts import MAP, Figure, Panel, Spec, axis, layer, panel
from hedgeplan.report.figures.marks import MOST_SERIES
from hedgeplan.report.palette import COLOURS, OTHERS, PLAIN
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, border, number

_WIDTH, _HEIGHT, _PHONE = 940, 680, 300
_EDGE, _LARGEST_RADIUS, _WIDEST_LINE, _THINNEST = 62, 52, 15, 0.8
_LETTER, _LABEL_HEIGHT = 7, 13
"""All in pixels, before a narrow window shrinks the map."""
_MOST_SITES, _MOST_SECTORS = 300, 5
_DUST = 1e-4
_NEW_LINE = COLOURS["red"]


def where_to_build(results: Results) -> Iterator[Figure]:
    if not (results.places and results.recommended):
        return
    nodes = pd.DataFrame.from_dict(results.places["nodes"], orient="index")
    nodes = nodes[nodes[["x", "y"]].notna().all(axis=1) & nodes[["x", "y"]].any(axis=1)]
    levels = {"region": nodes.groupby("region", sort=False)[["x", "y"]].mean()}
    if len(levels["region"]) < len(nodes) <= _MOST_SITES:
        levels["node"] = nodes[["x", "y"]]
    levels = {level: sites for level, sites in levels.items() if len(sites.drop_duplicates()) > 1}
    held = results.assets[(results.assets.strategy == results.recommended) & (results.assets.installed > 0)]
    sectors = held.sector[held.to_node == ""].unique()[:_MOST_SECTORS]
    views = {
        f"{sector} by {level}": [_map(results, held, sector, level, sites)]
        for position, (level, sites) in enumerate(levels.items())
        for sector in (sectors[:1] if position else sectors)
    }
    halves = "The upper half of a circle is what the plan builds, and the pale lower half is what exists."
    reading = (
        f"{halves} A line is the transmission between two places, in grey where it exists and in red where it is new."
    )
    if len(nodes) < len(results.places["nodes"]):
        reading += " What stands at a bus without coordinates is only in the tables."
    yield Figure(
        "map", "What is built where", reading, views, 1, f"{halves} Red lines are new. {results.naming_the_recommended}"
    )


def _map(results: Results, held: pd.DataFrame, sector: str, level: str, sites: pd.DataFrame) -> Panel:
    at, width, height = _projected(sites)
    held = held.assign(site=held[level], other=held[f"to_{level}"])
    held = held[held.site.isin(at.index)]
    plants = held[(held.sector == sector) & (held.other == "")]
    lines = held[(held.group == TRANSMISSION) & held.other.isin(at.index) & (held.site != held.other)]
    ends = np.sort(lines[["site", "other"]].to_numpy(), axis=1)
    borders = lines.assign(site=ends[:, 0], other=ends[:, 1]).groupby(["site", "other"])[["existing", "new"]].sum()
    name = results.label if level == "region" else str
    unit, line_unit = held.unit[held.sector == sector].iloc[0], results.places["power"]

    leading = plants.groupby("item", sort=False).installed.sum().nlargest(MOST_SERIES).index
    shares = plants.groupby(["site", plants["item"].where(plants["item"].isin(leading), "")])[["new", "existing"]].sum()
    shares = shares.mask(shares < _DUST * shares.max().max(), 0.0)
    shares, borders = shares[shares.any(axis=1)], borders.mask(borders < _DUST * borders.max().max(), 0.0)
    totals = shares.groupby("site").sum().reindex(at.index, fill_value=0.0)
    per_root = _circle_scale(at, np.sqrt(totals.max(axis=1)))
    radii, styles = per_root * np.sqrt(totals), results.styles.together(leading) | {"": OTHERS}
    arcs: list[dict[str, Any]] = []
    for item in (*leading, ""):
        for half, start in (("new", -math.pi / 2), ("existing", math.pi / 2)):
            for site, size in shares[half][shares.index.get_level_values(1) == item].droplevel(1).items():
                if size > 1e-4 * totals[half][site]:
                    before = sum(arc["to"] - arc["start"] for arc in arcs if (arc["site"], arc["half"]) == (site, half))
                    turn, series = math.pi * size / totals[half][site], results.label(item) if item else "All others"
                    angles = {"start": start + before, "to": start + before + turn, "r": radii[half][site]}
                    tip = f"{series}, {name(site)}\n{amount(size, unit)} {half}"
                    shown = {"site": site, "half": half, "series": series, "style": styles[item], "tooltip": tip}
                    arcs.append({**at.loc[site], **angles, **shown})

    per_unit = _WIDEST_LINE * min(1, (25 / max(len(borders), 1)) ** 0.4) / (borders.sum(axis=1).max() or 1.0)
    one, other = (at.loc[borders.index.get_level_values(end)].to_numpy().T for end in (0, 1))
    names = [border(name(a), name(b)) for a, b in borders.index]
    tips = [
        f"{route}\n{amount(row.new, line_unit)} new, {amount(row.existing, line_unit)} existing"
        for route, row in zip(names, borders.itertuples(), strict=True)
    ]
    routes = pd.DataFrame({"x": one[0], "y": one[1], "x2": other[0], "y2": other[1], "tooltip": tips})
    is_built = (borders.new > 1e-3 * borders.existing).to_numpy()
    thickness, radius = {"expr": f"max(datum.w, {_THINNEST}) * max(shrink, 0.6)"}, {"expr": "datum.r * shrink"}
    slices = {"theta": {"expr": "datum.start"}, "theta2": {"expr": "datum.to"}, "radius": radius}
    pale = {"expr": "datum.half === 'new' ? 1 : 0.5"}
    marks = [
        *(
            layer("rule", routes.assign(w=per_unit * size.to_numpy())[shown], color=colour, strokeWidth=thickness)
            for size, shown, colour in (
                (borders.existing.clip(lower=_THINNEST / per_unit) + borders.new, is_built, _NEW_LINE),
                (borders.existing, borders.existing.to_numpy() > 0, PLAIN.colour),
            )
            if shown.any()
        ),
        *(
            [layer("arc", pd.DataFrame(arcs).drop(columns=["series", "style", "tooltip"]), color="white", **slices)]
            if arcs
            else []
        ),
        *([layer("arc", arcs, fillOpacity=pale, stroke="white", strokeWidth=0.4, **slices)] if arcs else []),
        layer("point", at.assign(tooltip=list(map(name, at.index))), size=9, strokeWidth=0),
        *_labels(at, radii, width),
        *_key(totals.max().max(), per_root, unit, borders.sum(axis=1).max(), per_unit, line_unit),
    ]
    x, y = axis("", (0, width)) | {"axis": None}, axis("", (0, height), reverse=True) | {"axis": None}
    rows = [
        [name(site), results.label(item) if item else "All others", unit, number(row.existing), number(row.new)]
        for (site, item), row in shares.iterrows()
    ]
    rows += [
        [route, TRANSMISSION, line_unit, number(row.existing), number(row.new)]
        for route, row in zip(names, borders.itertuples(), strict=True)
    ]
    drawn = panel("", marks, x, y, name=MAP, width=width, height=height)
    return drawn.with_table(["Place", "Technology", "Unit", "Existing", "New"], rows)


def _projected(sites: pd.DataFrame) -> tuple[pd.DataFrame, float, float]:
    """In pixels from the top left, with the map's width and height. A degree east is shorter away from the equator."""
    is_globe = sites.x.abs().max() <= 360 and sites.y.abs().max() <= 90
    at = sites.assign(x=sites.x * (math.cos(math.radians(sites.y.mean())) if is_globe else 1.0), y=-sites.y)
    at -= at.min()
    room = min(1.0, 0.45 + len(sites) / 30) * pd.Series({"x": _WIDTH, "y": _HEIGHT}) - 2 * _EDGE
    at *= (room / at.max()).min()
    width = max(at.x.max() + 2 * _EDGE, _PHONE)
    return at + pd.Series({"x": (width - at.x.max()) / 2, "y": _EDGE}), width, at.y.max() + 2 * _EDGE


def _circle_scale(at: pd.DataFrame, roots: pd.Series) -> float:
    """Pixels for the root of a capacity: as many as leave three circles in four clear of all others."""
    points, sizes = at.to_numpy(), roots.to_numpy()
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        fitting = np.where(distances > 0, distances / (sizes[:, None] + sizes), np.inf).min(axis=1)
    return float(min(np.quantile(fitting, 0.25, method="lower"), _LARGEST_RADIUS / (sizes.max() or 1.0)))


def _labels(at: pd.DataFrame, radii: pd.DataFrame, width: float) -> list[Spec]:
    """Under each circle, from the largest on, unless one is in the way. A phone has room for fewer."""
    table = at.assign(text=at.index, r=radii.existing).loc[radii.max(axis=1).sort_values(ascending=False).index]
    for column, shrink in (("wide", 1.0), ("phone", _PHONE / width)):
        boxes: list[tuple[float, float, float]] = []
        for site, row in table.iterrows():
            x, y, half = shrink * row.x, shrink * (row.y + row.r), _LETTER * len(row.text) / 2
            is_clear = all(abs(x - a) > half + other or abs(y - b) > _LABEL_HEIGHT for a, b, other in boxes)
            table.loc[site, column] = float(is_clear and (len(at) <= 40 or column == "wide"))
            boxes += [(x, y, half)] * is_clear
    shown = {"expr": "narrow ? datum.phone : datum.wide"}
    size = 12 if len(at) <= 40 else 11
    below = {"dy": {"expr": "datum.r * shrink + 9"}, "fontSize": size, "opacity": shown, "clip": False}
    return [
        layer("text", table, stroke="white", strokeWidth=3, strokeJoin="round", **below),
        layer("text", table, **below),
    ]


def _key(largest: float, per_root: float, unit: str, widest: float, per_unit: float, line_unit: str) -> list[Spec]:
    """Above the map: a half circle and a line of a round size."""
    marks: list[Spec] = []

    def text(words: str, y: int, x: str) -> Spec:
        return layer("text", {"text": [words]}, x={"expr": x}, y=y, align="left", clip=False, fontSize=12)

    radius = per_root * math.sqrt(size := _round_below(largest / 3)) if largest > 0 else 0.0
    after = f"max({2 * radius} * shrink, 28) + 8"
    if radius:
        half = {"theta": -math.pi / 2, "theta2": math.pi / 2, "radius": {"expr": f"{radius} * shrink"}}
        centre = {"x": {"expr": f"max({radius} * shrink, 14)"}, "y": -24}
        marks += [
            layer("arc", {"k": [0]}, color="#8793a0", clip=False, **half, **centre),
            text(amount(size, unit), -30, after),
        ]
    if widest > 0:
        thickness = {"expr": f"{per_unit * (size := _round_below(widest))} * max(shrink, 0.6)"}
        stretch = {"x": 0, "x2": {"expr": f"{after} - 8"}, "y": -10, "height": thickness, "baseline": "middle"}
        marks.append(layer("rect", {"k": [0]}, color=_NEW_LINE, clip=False, **stretch))
        marks.append(text(f"{amount(size, line_unit)} of transmission", -10, after))
    return marks


def _round_below(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return max(step * power for step in (1, 2, 5) if step * power <= size * (1 + 1e-9))

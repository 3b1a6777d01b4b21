"""A Sankey diagram. Vega-Lite has no layout for one."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TypeAlias

import pandas as pd

from hedgeplan.models.energyscope.presentation import LOSSES
from hedgeplan.report.charts import Figure, Panel, axis, layer, panel
from hedgeplan.report.palette import Style
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, with_unit

Link: TypeAlias = tuple[str, str]
Slot: TypeAlias = str | tuple[Link, int]
"""A place in a column: a node, or a link that passes through that column."""

_SMALLEST_SHARE = 0.002
_NODE_WIDTH = 0.05
_LABEL_HEIGHT = 0.028
"""As a share of the tallest column."""
_RETURNED = "\0returned"
_BEND = (_NODE_WIDTH, 0.35, 0.7, 1.0)
"""Where a band has its control points between two columns: two at each level."""


def flows(results: Results) -> Iterator[Figure]:
    if (table := results.table("report/flows")).empty:
        return
    unit = results.metadata("report/flows")["units"]["flow"]
    order = sorted(table.strategy.unique(), key=lambda name: name != results.recommended)
    views = {results.name_of(name): [diagram(results, table[table.strategy == name], unit)] for name in order}
    reading = (
        "Energy moves from left to right, with every unknown at its nominal value, and the width of a band is its "
        f"amount. The number is what a block delivers, in {unit}; the rest of what enters it is lost. "
        f"Most flows below {_SMALLEST_SHARE:.1%} of the supply are only in the workbook."
    )
    footing = f"The flows of this plan in {unit}, with every unknown at its nominal value."
    yield Figure("energy-flows", "Where the energy comes from, and where it goes", reading, views, footing=footing)


def drawn_links(table: pd.DataFrame) -> dict[Link, float]:
    """Without losses, tiny flows, loops, and the steps that only rename a flow."""
    supply = table.flow[~table.source.isin(table.target)].sum()
    table = table[table.target != LOSSES]
    drawn = table.flow >= _SMALLEST_SHARE * supply
    # A block that is fed, but whose outputs are all tiny, would look like a final use.
    while (cut_off := table.source.isin(table.target[drawn]) & ~table.source.isin(table.source[drawn])).any():
        drawn |= cut_off
    table = table[drawn]
    feeds, drains = Counter(table.target), Counter(table.source)
    links: dict[Link, float] = {}
    for row in table.sort_values("flow", ascending=False).itertuples():
        is_sole_supply = row.source.startswith("resource.") and feeds[row.target] == 1 and drains[row.target] > 0
        is_sole_use = row.target.startswith("demand.") and drains[row.source] == 1 and feeds[row.source] > 0
        if not (is_sole_supply or is_sole_use):
            closes_loop = row.source in _downstream(links, row.target)
            links[row.source, row.target + _RETURNED * closes_loop] = row.flow
    return links


def _downstream(links: Mapping[Link, float], node: str) -> set[str]:
    return {node}.union(*(_downstream(links, target) for source, target in links if source == node))


def _columns(links: Mapping[Link, float]) -> dict[str, int]:
    """Each node stands just before the first that it feeds, and all uses stand last."""

    def steps_to_end(node: str) -> int:
        return max((1 + steps_to_end(target) for source, target in links if source == node), default=0)

    steps = {node: steps_to_end(node) for link in links for node in link}
    return {node: max(steps.values()) - count for node, count in steps.items()}


def diagram(results: Results, table: pd.DataFrame, unit: str) -> Panel:
    links = drawn_links(table)
    column = _columns(links)
    last = max(column.values(), default=0)
    routes: dict[Link, list[Slot]] = {
        (a, b): [a, *(((a, b), k) for k in range(column[a] + 1, column[b])), b] for a, b in links
    }
    entering, leaving = table.groupby("target").flow.sum(), table.groupby("source").flow.sum()
    useful = table[table.target != LOSSES].groupby("source").flow.sum()
    size: dict[Slot, float] = {slot: links[link] for link, route in routes.items() for slot in route[1:-1]}
    for node in column:
        drawn = sum(flow for link, flow in links.items() if link[1] == node)
        size[node] = max(entering.get(node, drawn), leaving.get(node, 0.0))
    columns = [[s for s in size if (column[s] if isinstance(s, str) else s[1]) == k] for k in range(last + 1)]
    tops = _arranged(columns, size, [(a, b, links[link]) for link, r in routes.items() for a, b in pairwise(r)])

    def label(node: str) -> str:
        return results.label(node.removesuffix(_RETURNED)) + (", returned" if node.endswith(_RETURNED) else "")

    def style(node: str) -> Style:
        name = node.removesuffix(_RETURNED)
        return results.styles.together([name])[name]

    def end_of(link: Link, end: int) -> float:
        """Links leave and enter a node in the order of where they go next, so they do not cross there."""
        siblings = sorted((k for k in links if k[end] == link[end]), key=lambda k: tops[routes[k][-2 if end else 1]])
        return tops[link[end]] + sum(links[k] for k in siblings[: siblings.index(link)])

    bands, blocks, names = [], [], []
    for k, (link, flow) in enumerate(links.items()):
        levels = [end_of(link, 0), *(tops[slot] for slot in routes[link][1:-1]), end_of(link, 1)]
        x = [column[link[0]] + hop + step for hop in range(len(levels) - 1) for step in _BEND]
        y = [level for a, b in pairwise(levels) for level in (a, a, b, b)]
        tip, colour = f"{label(link[0])} → {label(link[1])}\n{amount(flow, unit)}", Style(style(link[0]).colour)
        bands.append({"x": x, "y": y, "y2": [top + flow for top in y], "style": colour, "tooltip": tip, "detail": k})
    for node, k in column.items():
        top, right, delivered = tops[node], k + _NODE_WIDTH, useful.get(node, size[node])
        tip = f"{label(node)}\n{amount(delivered, unit)}"
        blocks.append({"x": k, "x2": right, "y": top, "y2": top + size[node], "style": style(node), "tooltip": tip})
        names.append({"x": right, "y": top + size[node] / 2, "text": f"{label(node)} \xa0{number(delivered)}"})
    marks = [
        layer("area", bands, interpolate="basis", opacity=0.38),
        layer("rect", blocks),
        layer("text", names, align="left", dx=3, fontSize=11.5),
    ]
    # The last labels stand outside.
    across, down = axis("", (0.0, 1.25 * last + _NODE_WIDTH)), axis("", reverse=True)
    rows = ([label(source), label(target), number(flow)] for (source, target), flow in links.items())
    picture = panel("", marks, across | {"axis": None}, down | {"axis": None}, width=1020, height=660)
    return picture.with_table(["From", "To", with_unit("Flow", unit)], rows)


def _arranged(
    columns: list[list[Slot]], size: Mapping[Slot, float], steps: list[tuple[Slot, Slot, float]]
) -> dict[Slot, float]:
    """The top of each slot. Sweeps move each towards its neighbours, and the order with the least crossing wins."""
    line = _LABEL_HEIGHT * max((sum(size[slot] for slot in slots) for slots in columns), default=0.0)
    room = {slot: max(size[slot], line) + 0.6 * line if isinstance(slot, str) else size[slot] for slot in size}
    height = max((sum(room[slot] for slot in slots) for slots in columns), default=0.0)
    middles: dict[Slot, float] = {}

    def stack(slots: list[Slot], wished: Mapping[Slot, float]) -> None:
        """Each as near to its wished middle as the others and the edges allow."""
        slots.sort(key=wished.__getitem__)
        edge = 0.0
        for slot in slots:
            middles[slot] = max(wished[slot], edge + room[slot] / 2)
            edge = middles[slot] + room[slot] / 2
        edge = height
        for slot in reversed(slots):
            middles[slot] = min(middles[slot], edge - room[slot] / 2)
            edge = middles[slot] - room[slot] / 2

    def pull(slot: Slot, from_left: bool) -> float:
        sides = [(a, flow) for a, b, flow in steps if b == slot], [(b, flow) for a, b, flow in steps if a == slot]
        near = sides[not from_left] or sides[from_left]
        return sum(middles[other] * flow for other, flow in near) / sum(flow for _, flow in near)

    position = {slot: k for k, slots in enumerate(columns) for slot in slots}
    rivals = [(s, t) for k, s in enumerate(steps) for t in steps[:k] if position[s[0]] == position[t[0]]]

    def crossing(at: Mapping[Slot, float]) -> float:
        return sum((f * g) ** 0.5 for (a, b, f), (c, d, g) in rivals if (at[a] - at[c]) * (at[b] - at[d]) < 0)

    for slots in columns:
        stack(slots, {slot: height * (k + 0.5) / len(slots) for k, slot in enumerate(slots)})
    tried = []
    for from_left in (True, False) * 5:
        for slots in columns if from_left else columns[::-1]:
            stack(slots, {slot: pull(slot, from_left) for slot in slots})
        tried.append(dict(middles))
    return {slot: middle - size[slot] / 2 for slot, middle in min(reversed(tried), key=crossing).items()}

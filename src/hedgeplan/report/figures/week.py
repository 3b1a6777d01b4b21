"""The worst week of the worst year: what meets demand, and what is in storage."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgeplan.models.pypsa.balances import DEMAND, STORAGE, STORED, SUPPLY, TRADE, UNSERVED, USE
from hedgeplan.report.charts import Figure, Panel, axis, layer, panel
from hedgeplan.report.figures.marks import leading
from hedgeplan.report.palette import INK, OTHERS, PLAIN, Style
from hedgeplan.report.regions import SHARED_OUT
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, with_unit

_MOST_REGIONS = 40
_SHED = Style("#d7191c")
_INVISIBLE = 1e-4


def worst_week(results: Results) -> Iterator[Figure]:
    if (table := results.table("report/week")).empty:
        return
    facts, steps = results.metadata("report/week"), table.drop_duplicates("step").set_index("step").sort_index()
    table = table.assign(value=table.value / (1000 if results.places["power"] == "GW" else 1))
    sums = table.pivot_table("value", "region", "kind", "sum", fill_value=0.0).reindex(columns=[UNSERVED, DEMAND])
    regions = sums.sort_values([UNSERVED, DEMAND], ascending=False).index[:_MOST_REGIONS] if len(sums) > 1 else []
    views = {"All regions" * bool(len(regions)): _panels(results, table, steps)}
    for region in sorted(regions, key=results.label):
        views[results.label(region)] = _panels(results, table[table.region == region], steps)

    days = _days(steps)
    when = f"{days.iloc[0]} to {days.iloc[-1]} of the weather year {facts['network']}"
    when += f", in the period {steps.period.iloc[0]}" * bool(steps.period.iloc[0])
    why = (
        "the most demand goes unserved"
        if facts["is_short"]
        else "demand is furthest above what the weather gives. The plan to build is short in none of the years, and "
        "this one is the dearest to run"
    )
    reading = (
        f"This is {when}, when {why}. The black line is the demand for {results.places['carrier']}. What meets it is "
        "stacked above zero, and what storage, conversion and exports take lies below."
    )
    reading += f" {SHARED_OUT}" * facts["is_short"]
    if steps.hours.min() > 24:
        reading += " The networks' steps are longer than a day, so the chart covers more than a week."
    footing = f"“{results.name_of(facts['strategy'])}” from {when}."
    yield Figure("worst-week", "The worst week of the worst year", reading, views, 1, footing)


def _days(steps: pd.DataFrame) -> pd.Series:
    if steps.time.isna().any():
        return "day " + (1 + (steps.hours.cumsum() - steps.hours + 1e-6) // 24).astype(int).astype(str)
    return steps.time.map(lambda time: f"{time.day} {time.month_name()[:3]}")


def _panels(results: Results, table: pd.DataFrame, steps: pd.DataFrame) -> list[Panel]:
    unit, days = results.places["power"], _days(steps)
    edges = np.r_[0, steps.hours.cumsum()]
    starts = pd.Series(edges[:-1], steps.index).groupby(days, sort=False).min()
    named = json.dumps({f"{start:g}": day for day, start in starts.items()})
    x = axis("", (0, edges[-1]))
    x["axis"] = {"values": starts.tolist(), "labelExpr": f"{named}[format(datum.value, '~g')]", "labelAlign": "left"}
    x["axis"]["labelOverlap"] = True

    def of(kind: str) -> pd.DataFrame:
        wide = table[table.kind == kind].pivot_table("value", "step", "carrier", "sum")
        return wide.reindex(steps.index).fillna(0.0)

    def by_day(values: pd.Series) -> pd.Series:
        return (values * steps.hours).groupby(days, sort=False).sum() / steps.hours.groupby(days, sort=False).sum()

    def stepped(values: pd.Series) -> list[float]:
        return [float(f"{value:.4g}") for value in (*values, values.iloc[-1])]

    def for_a_pointer(columns: dict[str, list[str]], ends: tuple[float, float], unit: str) -> dict[str, object]:
        tips = [
            "\n".join(
                [day, *(f"{name}: {texts[k]} {unit}".strip() for name, texts in columns.items() if texts[k] != "0")]
            )
            for k, day in enumerate(starts.index)
        ]
        spans = {"x": starts.tolist(), "x2": [*starts[1:], edges[-1]], "y": ends[0], "y2": ends[1], "tooltip": tips}
        return layer("rect", spans, color="transparent")

    supply, use, trade, demand = of(SUPPLY), of(USE), of(TRADE).sum(axis=1), of(DEMAND).sum(axis=1)
    # What is steadiest lies at the bottom.
    names = sorted(leading(supply.add(use, fill_value=0.0)), key=lambda name: _unevenness(supply.get(name)))
    styles = results.styles.together(names)
    bands = [(results.label(name), styles[name], "", supply[name]) for name in names if name in supply]
    bands += [("All others", OTHERS, "", supply.drop(columns=names, errors="ignore").sum(axis=1))]
    bands += [("Trade", PLAIN, ", imported", trade.clip(lower=0)), ("Unserved", _SHED, "", of(UNSERVED).sum(axis=1))]
    bands += [(results.label(name), styles[name], ", taken", -use[name]) for name in names if name in use]
    bands += [("All others", OTHERS, ", taken", -use.drop(columns=names, errors="ignore").sum(axis=1))]
    bands += [("Trade", PLAIN, ", exported", trade.clip(upper=0))]
    size = max(demand.max(), *(values.abs().max() for *_, values in bands))
    areas: list[dict[str, object]] = []
    columns, tops = {"Demand": list(map(number, by_day(demand)))}, {1: 0 * demand, -1: 0 * demand}
    for series, style, how, values in bands:
        if values.abs().max() > size * (1e-7 if style is _SHED else _INVISIBLE):
            side = 1 if values.sum() > 0 else -1
            low, tops[side] = tops[side], tops[side] + values
            band = {"x": edges.tolist(), "y": stepped(low), "y2": stepped(tops[side]), "detail": len(areas)}
            areas.append(band | {"series": series, "style": style})
            columns[series + how] = [number(round(abs(mean) / size, 6) * size) for mean in by_day(values)]
    ends = 1.03 * tops[-1].min(), 1.03 * max(tops[1].max(), demand.max()) or 1.0
    line = [{"x": edges.tolist(), "y": stepped(demand)}]
    marks = [layer("area", areas, interpolate="step-after")] * bool(areas)
    marks += [
        layer("line", line, interpolate="step-after", color=INK.colour, strokeWidth=2),
        for_a_pointer(columns, ends, unit),
    ]
    headings = ["Mean of the day", *(with_unit(name, unit) for name in columns)]
    power = panel("Supply and demand", marks, x, axis(unit, ends))
    panels = [power.with_table(headings, zip(starts.index, *columns.values(), strict=True))]

    sizes = of(STORAGE).max()
    if len(full := (of(STORED) / sizes)[sizes.index[sizes > _INVISIBLE * size][:12]].columns):
        shares, styles = of(STORED)[full] / sizes[full], results.styles.together(full)
        lines = [
            {
                "x": edges[1:].tolist(),
                "y": stepped(100 * shares[name])[:-1],
                "series": results.label(name),
                "style": styles[name],
            }
            for name in full
        ]
        columns = {
            f"{results.label(name)}, of {amount(sizes[name], unit + 'h')}": list(
                map(percent, shares[name].groupby(days, sort=False).last().round(3))
            )
            for name in full
        }
        marks = [layer("line", lines, strokeWidth=2.5), for_a_pointer(columns, (0, 100), "")]
        storage = panel("How full the storage is", marks, x, axis("%", (-2, 102)), height=110)
        panels.append(
            storage.with_table(["End of the day", *columns], zip(starts.index, *columns.values(), strict=True))
        )
    return panels


def _unevenness(values: pd.Series | None) -> float:
    return np.inf if values is None or not values.any() else float(values.std(ddof=0) / values.mean())

"""What each plan builds: Figures 1 and 4 of Guevara et al. (2020), and the paths of a model with years."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

import pandas as pd

from hedgeplan.report.charts import Figure, Panel, axis, layer, panel, row_panel
from hedgeplan.report.figures.marks import leading, series_of, stacked
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, with_unit

MOST_SECTORS = 8
"""The workbook has them all."""
_MOST_REGIONS = 40


def by_strategy(results: Results) -> Iterator[Figure]:
    views = _mixes(results, *_recommended_first(results))
    reading = "Each bar is what one plan holds. Where they differ, the choice of method matters."
    if results.parts.available.notna().any():
        reading += " Available capacity is the most that the plant can give on average over a year."
    yield Figure("capacity-by-strategy", "The mix of each plan", reading, views, footing=_footing(results))


def by_region(results: Results) -> Iterator[Figure]:
    if not results.places or len(results.places["regions"]) < 2 or results.plans.shape[1] < 2:
        return
    assets, views = results.assets, dict[str, Any]()
    # A line is at both its ends.
    assets = pd.concat([assets, assets[assets.to_region != assets.region].assign(region=assets.to_region)])
    assets = assets[assets.region.isin(results.places["regions"][:_MOST_REGIONS])]
    for region, held in sorted(assets.groupby("region"), key=lambda item: results.label(item[0])):
        panels = [
            _bars(results, table, {"new": sector}, table.unit.iloc[0], *_recommended_first(results))[0]
            for sector, table in held.groupby("sector", sort=False)
            if table.new.max() > 1e-4 * assets.installed[assets.sector == sector].max()
        ]
        views |= {results.label(region): panels[:MOST_SECTORS]} if panels else {}
    reading = "Each bar is what one plan builds new in that region. A line to another region counts for both."
    footing = f"All of it is new. {results.naming_the_recommended}"
    yield Figure("capacity-by-region", "What each plan builds in one region", reading, views, 3, footing)


def by_radius(results: Results) -> Iterator[Figure]:
    strategies, groups = results.strategies.loc[results.plans.columns], []
    for family in results.families.values():
        if len(family) > 1:
            trusting = (strategies.method == "expected") & (strategies.distribution == family.distribution.iloc[0])
            groups.append([*strategies.index[trusting], *family.index])
    if groups and results.recommended and not any(results.recommended in group for group in groups):
        groups.insert(0, [results.recommended])
    reading = (
        "The radius is how far the true odds may lie from the assumed ones. Read down each group to see what more "
        "caution adds. Where the groups come to look alike, the assumed distribution no longer decides the plan."
    )
    views = _mixes(results, [name for group in groups for name in group], list(accumulate(map(len, groups[:-1]))))
    yield Figure("capacity-by-radius", "How the mix changes with caution", reading, views, footing=_footing(results))


def paths(results: Results) -> Iterator[Figure]:
    table = results.capacities.dropna(subset="year")
    if table.empty:
        return
    wide = table.pivot_table("installed", ["strategy", "year"], "item", "sum", fill_value=0.0, sort=False)
    # What is there at the start lies at the bottom.
    names, unit = sorted(leading(wide), key=lambda name: -wide[name].sort_index().iloc[0]), table.unit.iloc[0]
    y = axis(with_unit("Capacity", unit), (0.0, 1.04 * wide.sum(axis=1).max() or 1.0))

    def path(strategy: str) -> Panel:
        by_year = wide.loc[strategy].sort_index()
        years, bands = by_year.index.tolist(), series_of(results, by_year, names).rename(columns={"amounts": "y"})
        tips = [f"{band.series}: {amount(band.y[-1], unit)} in {years[-1]:.0f}" for band in bands.itertuples()]
        areas = layer("area", bands.assign(x=[years] * len(bands), tooltip=tips))
        rows = ([f"{year:.0f}", *(number(band[k]) for band in bands.y)] for k, year in enumerate(years))
        drawn = panel(results.name_of(strategy), [areas], axis("", integer=True, padding=0), y)
        return drawn.with_table(["Year", *(with_unit(name, unit) for name in bands.series)], rows)

    views: dict[str, list[Panel]] = {}
    for name, family in sorted(results.families.items(), key=lambda item: results.recommended not in item[1].index):
        views.setdefault(name if len(family) > 1 else "Without a radius", []).extend(map(path, family.index))
    reading = "Each panel is one plan. The height of a band is the capacity of a technology in service in that year."
    yield Figure("capacity-paths", "Capacity over the years", reading, views, 3, _footing(results))


def sectors(capacities: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The title, unit and rows of each sector in which any plan builds. With years, the last one counts."""
    for sector, table in capacities.groupby("sector", sort=False):
        year = table.year.max()
        if table.installed.any():
            title, rows = (sector, table) if pd.isna(year) else (f"{sector} in {year:.0f}", table[table.year == year])
            yield title, table.unit.iloc[0], rows


def _recommended_first(results: Results) -> tuple[list[str], list[int]]:
    """All plans, and the break after the recommended one."""
    others = [name for rows in results.families.values() for name in rows.index if name != results.recommended]
    chosen = [results.recommended] if results.recommended else []
    return [*chosen, *others], [1] if chosen and others else []


def _footing(results: Results) -> str:
    names = (
        "Existing plant is included, but not under “New”. A plan's name gives any distribution that it was made for."
    )
    return f"{names} {results.naming_the_recommended}"


def _mixes(results: Results, strategies: Sequence[str], breaks: Sequence[int] = ()) -> dict[str, list[Panel]]:
    views = {}
    for title, unit, table in list(sectors(results.capacities))[: MOST_SECTORS * bool(strategies)]:
        measures = {"installed": ""}
        if table.available.notna().all():
            measures = {"installed": "Installed", "available": "Available"}
        elif table.existing.any():
            measures = {"installed": "In all", "new": "New"}
        views[title] = _bars(results, table, measures, with_unit(title, unit), strategies, breaks)
    return views


def _bars(
    results: Results,
    table: pd.DataFrame,
    measures: Mapping[str, str],
    title: str,
    strategies: Sequence[str],
    breaks: Sequence[int],
) -> list[Panel]:
    """A panel for each of the `measures`, under its heading, all on the scale of the first."""
    rows, unit, panels = [results.name_of(name) for name in strategies], table.unit.iloc[0], []
    wide = [table.pivot_table(measure, "strategy", "item", "sum", fill_value=0.0, sort=False) for measure in measures]
    # What all plans share comes first, so that the differences line up at the end.
    variation = ((wide[0].max() - wide[0].min()) / wide[0].abs().max()).round(3)
    names, first = sorted(leading(wide[0]), key=variation.get), wide[0].loc[strategies]
    ends = first.clip(upper=0).sum(axis=1).min(), first.clip(lower=0).sum(axis=1).max()
    x = axis(title, [1.02 * end for end in ends] if any(ends) else (0.0, 1.0))
    for (measure, heading), values in zip(measures.items(), wide, strict=True):
        series = series_of(results, values.loc[strategies], names)
        totals = [number(total) for total in values.loc[strategies].sum(axis=1)]
        bars = stacked(series, rows, f"{unit} {measure}" if heading else unit)
        drawn = row_panel(heading, [bars], x, rows, totals, results.position_of_recommended(strategies), breaks)
        columns = (map(number, amounts) for amounts in series.amounts)
        headings = ["Plan", with_unit("In all", unit), *series.series]
        panels.append(drawn.with_table(headings, zip(rows, totals, *columns, strict=True)))
    return panels

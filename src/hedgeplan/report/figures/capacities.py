"""What each plan builds: Figures 1 and 4 of Guevara et al. (2020), and the paths of a model with years."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import pandas as pd

from hedgeplan.report.charts import Figure, Panel, axis, layer, panel, row_panel
from hedgeplan.report.figures.marks import leading, series_of, stacked
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, with_unit

MOST_SECTORS = 8
"""The workbook has them all."""


def by_strategy(results: Results) -> Iterator[Figure]:
    others = [name for rows in results.families.values() for name in rows.index if name != results.recommended]
    chosen = [results.recommended] if results.recommended else []
    views = _mixes(results, [*chosen, *others], [1] if chosen and others else [])
    reading = "Each bar is all that one plan holds, new or existing. Where they differ, the choice of method matters."
    if results.parts.available.notna().any():
        reading += " Available capacity is the most that the plant can give on average over a year."
    yield Figure("capacity-by-strategy", "The mix of each plan", reading, views, footing=_footing(results))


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


def sectors(results: Results) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The title, unit and rows of each sector in which any plan builds. With years, the last one counts."""
    for sector, table in results.capacities.groupby("sector", sort=False):
        year = table.year.max()
        if table.installed.any():
            title, rows = (sector, table) if pd.isna(year) else (f"{sector} in {year:.0f}", table[table.year == year])
            yield title, table.unit.iloc[0], rows


def _footing(results: Results) -> str:
    names = "Existing plant is included. A plan's name gives any distribution that it was made for."
    return f"{names} {results.naming_the_recommended}"


def _mixes(results: Results, strategies: Sequence[str], breaks: Sequence[int] = ()) -> dict[str, list[Panel]]:
    if not strategies:
        return {}
    views: dict[str, list[Panel]] = {}
    rows = [results.name_of(name) for name in strategies]
    for title, unit, table in list(sectors(results))[:MOST_SECTORS]:
        measures = ["installed", "available"] if table.available.notna().all() else ["installed"]
        wide = {
            measure: table.pivot_table(measure, "strategy", "item", "sum", fill_value=0.0, sort=False)
            for measure in measures
        }
        # What all plans share comes first, so that the differences line up at the end.
        variation = ((wide["installed"].max() - wide["installed"].min()) / wide["installed"].abs().max()).round(3)
        names = sorted(leading(wide["installed"]), key=variation.get)
        installed = wide["installed"].loc[strategies]
        ends = installed.clip(upper=0).sum(axis=1).min(), installed.clip(lower=0).sum(axis=1).max()
        views[title] = []
        for measure, values in wide.items():
            series = series_of(results, values.loc[strategies], names)
            totals = [number(total) for total in values.loc[strategies].sum(axis=1)]
            x = axis(with_unit(title, unit), [1.02 * end for end in ends] if any(ends) else (0.0, 1.0))
            heading, highlight = measure.capitalize() * (len(measures) > 1), results.position_of_recommended(strategies)
            bars = row_panel(
                heading,
                [stacked(series, rows, f"{unit} {measure}" if heading else unit)],
                x,
                rows,
                totals,
                highlight,
                breaks,
            )
            columns = (map(number, amounts) for amounts in series.amounts)
            headings = ["Plan", with_unit("In all", unit), *series.series]
            views[title].append(bars.with_table(headings, zip(rows, totals, *columns, strict=True)))
    return views

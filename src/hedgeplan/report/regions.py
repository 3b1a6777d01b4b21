"""The tables of a study of PyPSA networks: by region, by border and by weather year."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from hedgeplan.analysis.planning_prices import SCARCE_ABOVE
from hedgeplan.models.pypsa.inventory import TRANSMISSION
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, series, with_unit

_MOST_COLUMNS, _MOST_OPEN_ROWS = 16, 60
_NEGLIGIBLE = 1e-4
SHARED_OUT = (
    "Where a limit on emissions or a lack of stored energy causes the shortage, other days and regions could bear it "
    "at the same cost. It is then shared by demand, so plants may stand idle while load is shed."
)


def scope(results: Results) -> str:
    """The places and the weather years of the study."""
    if not results.places:
        return ""
    names, years = sorted(map(results.label, results.places["regions"])), results.places["years"]
    where = series(names, most=40) if len(names) <= 40 else f"{len(names)} regions"
    planned, aside = [name for name in years if years[name]], [name for name in years if not years[name]]
    tests = f" Set aside for a test: {_years(aside)}." if aside else ""
    return f"{where}, in the weather year{'s' * (len(planned) > 1)} {_years(planned)}.{tests}"


def built(results: Results) -> Iterator[Finding]:
    if not (results.places and results.recommended):
        return
    held, power = results.assets[results.assets.strategy == results.recommended], results.places["power"]
    plants, lines = held[held.to_node == ""], held[held.group == TRANSMISSION]
    new = plants.pivot_table("new", "region", ["sector", "unit", "item"], "sum", fill_value=0.0, sort=False)
    new = new.loc[:, new.sum() > _NEGLIGIBLE * new.sum().groupby(level="sector").transform("max")] if len(new) else new
    costs = (plants.new_cost.groupby([plants.sector, plants.unit, plants["item"]]).sum()).reindex(new.columns)
    shown = new.loc[:, costs.rank(ascending=False, method="first") <= _MOST_COLUMNS]
    columns = {
        with_unit(results.label_in(sector, item), unit): values for (sector, unit, item), values in shown.items()
    }
    crossing = lines[lines.region != lines.to_region]
    if len(crossing):
        ends = pd.concat([crossing.new.groupby(crossing[end]).sum() for end in ("region", "to_region")])
        columns[with_unit("Lines to other regions", power)] = ends.groupby(level=0).sum()
    if len(inside := lines.drop(crossing.index)):
        columns[with_unit("Lines within it", power)] = inside.new.groupby(inside.region).sum()
    table = pd.DataFrame(columns).fillna(0.0)
    reading = "All of this is new. A line between two regions counts for both."
    reading += f" The workbook has what exists{', and the smaller investments' * (shown.shape != new.shape)}."
    if len(table):
        yield _grid("built-by-region", "What is built in each region", _by_region(results, table), reading)

    if len(crossing):
        borders = crossing.groupby(crossing.region.combine(crossing.to_region, results.place))[
            ["existing", "new", "installed"]
        ].sum()
        borders = _without_dust(borders).sort_values("new", ascending=False, kind="stable")
        borders.columns = [with_unit(title, power) for title in ("Existing", "New", "In all")]
        yield _grid("borders", "What is built on each border", borders.rename_axis("Border").map(number))


def differences(results: Results) -> Iterator[Finding]:
    """Sums over all regions can hide that two plans build in quite other places."""
    if not (results.places and results.recommended and results.plans.shape[1] > 1):
        return
    assets = results.assets[results.assets.unit_cost.notna()]
    keys, sentences = ["region", "to_region", "sector", "unit", "item"], []
    costs, sizes = (assets.pivot_table(column, keys, "strategy", "sum") for column in ("new_cost", "new"))
    for other in (name for name in results.plans if name != results.recommended and len(costs)):
        gaps = (costs[other] - costs[results.recommended]).abs()
        moved = gaps.sum() / ((costs[other] + costs[results.recommended]).abs().sum() or 1.0)
        if moved < 10 * _NEGLIGIBLE:
            sentences.append(f"“{results.name_of(other)}” builds the same, in the same places.")
            continue
        clauses = []
        for key in gaps[gaps > 0.05 * gaps.max()].nlargest(3).index:
            (region, to_region, sector, unit, item), (theirs, ours) = key, sizes.loc[key, [other, results.recommended]]
            what = f"{results.label_in(sector, item)} {results.where(region, to_region)}"
            clauses.append(f"{amount(theirs, unit.partition(' of ')[0])} of {what}, against {number(ours)}")
        share = f"“{results.name_of(other)}” puts {percent(moved)} of the investment elsewhere."
        sentences.append(f"{share} It builds {'; '.join(clauses)}.")
    reading = "Each line gives that plan's new capacity against the recommended plan's, where they differ most by cost."
    yield Finding("Where the other plans differ", sentences, reading=reading)


def supplied(results: Results) -> Iterator[Finding]:
    if (table := results.table("regions")).empty:
        return
    facts, power = results.metadata("regions"), results.places["power"]
    size, (large, small) = 1000 if power == "GW" else 1, _energy_units(results)
    columns = {
        "capacity": ("Generators", power, size),
        "new_capacity": ("Of which new", power, size),
        "demand": ("Demand", large, 1000 * size),
        "generation": ("Generation", large, 1000 * size),
        "curtailment": ("Curtailed", large, 1000 * size),
        "other_use": ("Other use", large, 1000 * size),
        "net_import": ("Net import", large, 1000 * size),
        "mean_price": ("Mean price", facts["units"].get("mean_price", ""), 1),
        "hours_short": ("Hours short", "", 1),
        "unserved_energy": ("Unserved", small, size),
    }
    table = table.set_index("region").dropna(axis="columns", how="all")
    table = pd.DataFrame(
        {with_unit(title, unit): table[k] / per for k, (title, unit, per) in columns.items() if k in table}
    )
    reading = (
        f"This is {results.places['carrier']} under “{results.name_of(facts['strategy'])}”, as a mean over the weather "
        "years that it was made on. Generation includes what storage gives back, and other use is what storage, "
        "conversion and losses take. Curtailed is what wind, sun and rivers could have given too. A negative "
        "import is an export."
    )
    yield _grid("regions", "How each region is supplied", _by_region(results, table), reading)


def shortages(results: Results) -> Iterator[Finding]:
    """In the years that the recommended plan, or one that was made like it, has not seen; and in its own."""
    if (table := results.table("region_years")).empty:
        return
    strategy, weights = results.metadata("region_years")["strategy"], results.places["years"]
    is_aside, folds = table.network.map(weights) == 0, _folds(results, strategy, table.region.unique())
    ways = (
        [f"For {_years(folds.network.unique())}, the plan was made again without the year that it is tested in."]
        if len(folds)
        else []
    )
    ways += [f"No plan was made on {_years(table.network[is_aside].unique())}."] if is_aside.any() else []
    tables = {
        ("unseen", "in years that the plan has not seen", " ".join(ways)): pd.concat(
            [folds, table[is_aside]], ignore_index=True
        ),
        ("seen", "in the years that the plan was made on", ""): table[~is_aside],
    }
    for (name, which, reading), rows in tables.items():
        title, unit = f"Hours short {which}", _energy_units(results)[1]
        if rows.empty:
            continue
        hours = rows.pivot_table("hours_short", "region", "network", sort=False, dropna=False)
        if not hours.fillna(1).any(axis=None):
            yield Finding(
                title, [f"No region is short in {_years(hours.columns)}."], reading=reading, name=f"short-{name}"
            )
            continue
        worst, energy = rows.loc[rows.unserved_energy.fillna(0).idxmax()], rows.groupby("region").unserved_energy.mean()
        per = 1000 if unit == "GWh" else 1
        sentence = (
            f"The most is shed in {results.label(worst.region)} in {worst.network}: "
            f"{amount(worst.unserved_energy / per, unit)} over {amount(worst.hours_short, 'hours')}."
        )
        means = pd.DataFrame({"Mean": hours.mean(axis=1), with_unit("Unserved on average", unit): energy / per})
        means = means.iloc[:, int(hours.shape[1] == 1) :]
        cells = _by_region(results, pd.concat([hours, means], axis=1))
        yield _grid(f"short-{name}", title, cells, f"{reading} {SHARED_OUT}".strip(), [sentence])


def prices(results: Results) -> Iterator[Finding]:
    if not (facts := results.metadata("planning_prices")):
        return
    title = f"The prices that pay for “{results.name_of(facts['strategy'])}”"
    if (table := results.table("planning_prices")).empty:
        yield Finding(title, [f"There are none. {facts['note']}"])
        return
    limits, markets = table[table.scarcity_hours.isna()], table[table.scarcity_hours.notna()]
    is_main, count = markets.name == results.places["carrier"], markets.groupby("name").region.transform("size")
    markets = markets[(markets.region == "") | (is_main & (count > 2))]
    names = [
        results.label(row.region) if row.region else f"{results.label(row.name)}, all regions"
        for row in markets.itertuples()
    ]
    unit = markets.unit.iloc[0]
    cells = {
        with_unit("Mean price", unit): markets["mean"].map(number),
        with_unit("Outside scarcity hours", unit): markets.mean_outside_scarcity.map(number),
        "Scarcity hours": markets.scarcity_hours.round(1).map(number),
        "Share of the bill that falls in them": markets.scarcity_share.round(3).map(percent),
    }
    sentences = [
        f"{row.name}, is worth {amount(row.mean, row.unit)}. Easing it would save that much."
        if round(row.mean, 2)
        else f"{row.name}, costs nothing."
        for row in limits.itertuples()
    ]
    reading = (
        "A price is what one more MWh of demand would add to the cost of the plan, investment included. Means are "
        "weighted by demand, and count each weather year as much as the method that made the plan did. In a scarcity "
        f"hour the price is above {SCARCE_ABOVE} times the mean of all regions. Such hours pay for the plants that "
        "seldom run."
    )
    cells_by_name = pd.DataFrame(cells).set_axis(pd.Index(names, name="Region"))
    yield _grid("prices", title, cells_by_name.iloc[np.lexsort((names, markets.region != ""))], reading, sentences)


def _folds(results: Results, strategy: str, regions: pd.Series) -> pd.DataFrame:
    years = results.table("years")
    rows = [
        (region, row["network"], row.get(f"hours_short[{region}]", 0.0), row.get(f"unserved_energy[{region}]", 0.0))
        for row in years.to_dict("records")
        if (row["kind"], row["plan"]) == ("strategy fold", strategy)
        for region in regions
    ]
    table = pd.DataFrame(rows, columns=["region", "network", "hours_short", "unserved_energy"])
    order = list(results.places["years"])
    return table.astype(dict.fromkeys(table.columns[2:], float)).sort_values(
        "network", key=lambda names: names.map(order.index)
    )


def _years(names: Iterable[str]) -> str:
    names = list(names)
    if len(names) > 2 and all(map(str.isdecimal, names)) and (np.diff(sorted(map(int, names))) == 1).all():
        return f"{min(names, key=int)} to {max(names, key=int)}"
    return series(names, most=12)


def _energy_units(results: Results) -> tuple[str, str]:
    """For a year's supply, and for what is shed."""
    return ("TWh", "GWh") if results.places["power"] == "GW" else ("GWh", "MWh")


def _without_dust(table: pd.DataFrame) -> pd.DataFrame:
    return table.mask(table.abs() < _NEGLIGIBLE * table.abs().max(), 0.0)


def _by_region(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """As text. A country has its code too, which is what the map calls it."""
    names = [code if results.label(code) == code else f"{results.label(code)} ({code})" for code in table.index]
    return _without_dust(table).map(number).set_axis(pd.Index(names, name="Region")).sort_index()


def _grid(
    name: str,
    title: str,
    cells: pd.DataFrame,
    reading: str = "",
    sentences: list[str] | None = None,
) -> Finding:
    headings, rows = [cells.index.name, *map(str, cells.columns)], list(cells.itertuples(name=None))
    return Finding(title, sentences or [], headings, rows, reading, len(rows) > _MOST_OPEN_ROWS, name, is_grid=True)

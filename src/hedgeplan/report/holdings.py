"""What the recommended plan builds, apart from what is there in any case."""

from dataclasses import dataclass

import pandas as pd

from hedgeplan.report.figures.capacities import sectors
from hedgeplan.report.figures.marks import MOST_SERIES
from hedgeplan.report.palette import OTHERS, Style
from hedgeplan.report.results import Results, summed
from hedgeplan.report.tree import decided_later
from hedgeplan.report.wording import amount, number, series

MOST_SECTORS = 24
_LARGEST = 3
_INVISIBLE = 1e-3


@dataclass(frozen=True)
class Built:
    label: str
    new: str
    existing: str
    shares: tuple[float, float]
    """Of the largest in its sector: what exists, and what is new."""
    style: Style


@dataclass(frozen=True)
class Sector:
    title: str
    unit: str
    items: list[Built]

    @property
    def has_existing(self) -> bool:
        return any(item.existing for item in self.items)


def held_by(results: Results, strategy: str) -> pd.DataFrame:
    """`new`, `existing` and `installed` by sector and item, with the most that is new first in each sector.

    Of a plan in stages, it is what is decided now.
    """
    tables, now = [], results.assets[~results.assets.variable.isin(decided_later(results, strategy))]
    for title, _, table in sectors(summed(now)):
        held = table[table.strategy == strategy]
        noise = _INVISIBLE * held.installed.abs().max()
        # Rows are dropped last: pandas gives an empty table the rows of a column that is assigned to it.
        held = held.assign(sector=title, new=held.new.mask(held.new.abs() <= noise, 0.0))[held.installed.abs() > noise]
        tables.append(held.sort_values(["new", "existing"], key=abs, ascending=False))
    columns = ["sector", "item", "unit", "new", "existing", "installed"]
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def by_sector(results: Results, strategy: str) -> list[Sector]:
    return [_sector(results, *sector) for sector in held_by(results, strategy).groupby("sector", sort=False)]


def largest_investments(results: Results, strategy: str) -> str:
    """By their cost. Where the capacity of a year stands for earlier orders, by their size."""
    parts = results.parts[results.parts.is_main & ~results.parts.variable.isin(decided_later(results, strategy))]
    parts = parts[parts.year.isna() | (parts.year == parts.year.max())]
    new = parts.variable.map(results.plans[strategy]) - parts.existing
    table = parts.assign(new=new * parts.installed, cost=new * parts.unit_cost.where(parts.year.isna(), 1.0))
    table = table.groupby(["sector", "item", "unit"], as_index=False)[["new", "cost"]].sum()
    largest = table[table.cost > _INVISIBLE * table.cost.abs().max()].nlargest(_LARGEST, "cost")
    labels = table.sector.combine(table["item"], results.label_in)
    sectors = (table.sector + ", ").where(labels.duplicated(keep=False), "")
    names = [f"{labels[row.Index]} ({sectors[row.Index]}{amount(row.new, row.unit)})" for row in largest.itertuples()]
    if not names:
        return ""
    return f"Its largest new investment{'s are' if len(names) > 1 else ' is'} {series(names)}."


def _sector(results: Results, title: str, table: pd.DataFrame) -> Sector:
    shown, rest = table.iloc[:MOST_SERIES], table.iloc[MOST_SERIES:]
    unit = table.unit.iloc[0]
    styles, largest = results.styles.together(shown["item"]), table.installed.abs().max()

    def built(label: str, new: float, existing: float, style: Style) -> Built:
        shares = min(abs(existing) / largest, 1.0), min(abs(new) / largest, 1.0)
        return Built(label, number(new) if new else "", number(existing) if existing else "", shares, style)

    items = [built(results.label(row.item), row.new, row.existing, styles[row.item]) for row in shown.itertuples()]
    if len(rest):
        items.append(built(f"{len(rest):,} more", rest.new.sum(), rest.existing.sum(), OTHERS))
    return Sector(title.removesuffix(f" ({unit})"), unit, items)

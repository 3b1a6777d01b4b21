"""The marks that several figures are made of."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hedgeplan.report.charts import Spec, axis, layer
from hedgeplan.report.palette import ACCENT, OTHERS, PLAIN
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount

MOST_SERIES = 12
_INVISIBLE = 1e-4
_GAPS_ACROSS = 50
_LOGARITHMIC_FROM = 20


def cost_axis(results: Results, title: str, costs: ArrayLike, *, from_zero: bool = False, size: float = 0.0) -> Spec:
    """It holds all the costs, and is so long that the solver's gap is a speck on it.

    `size` is the cost that the gap is a share of, where the axis has another unit than the model's.
    """
    finite = np.ravel(np.asarray(costs, dtype=float))
    finite = np.r_[finite[np.isfinite(finite)], [0.0] * from_zero]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if high > _LOGARITHMIC_FROM * low > 0:  # Or one ruinous plan would squeeze all others into a corner.
        return axis(f"{title}, on a scale of ratios", (low / 1.3, high * 1.3), type="log")
    gap = results.settings.get("solver.gap", 0.0) * (size or results.size_of_costs)
    length = max(1.1 * (high - low), _GAPS_ACROSS * gap) or abs(high) or 1.0
    start = low - 0.03 * length if from_zero else (low + high - length) / 2
    return axis(title, (start, start + length))


def leading(table: pd.DataFrame) -> list[str]:
    """The columns that are large enough to be seen, and no more than a legend can tell apart."""
    size = table.abs().max()
    return list(size[size > _INVISIBLE * size.max()].nlargest(MOST_SERIES).index)


def series_of(results: Results, table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A row for each of the columns `names`, and one for the sum of all others unless it is invisible."""
    styles, rest = results.styles.together(names), table.drop(columns=list(names)).sum(axis=1)
    rows = [(results.label(name), styles[name], table[name].tolist()) for name in names]
    if rest.abs().max() > MOST_SERIES * _INVISIBLE * table.abs().max().max():
        rows.append(("All others", OTHERS, rest.tolist()))
    return pd.DataFrame(rows, columns=["series", "style", "amounts"]).rename_axis("order").reset_index()


def stacked(series: pd.DataFrame, rows: Sequence[str], unit: str) -> Spec:
    """A bar per row, from `series_of`."""
    bars = series.rename(columns={"amounts": "x"}).assign(y=[range(len(rows))] * len(series)).explode(["x", "y"])
    tips = [f"{bar.series}: {amount(bar.x, unit)}\n{rows[bar.y]}" for bar in bars.itertuples()]
    return layer("bar", bars.assign(tooltip=tips)[bars.x != 0], height=19)


def boxes(table: pd.DataFrame, tips: Sequence[str], is_accented: Sequence[bool]) -> list[Spec]:
    """The five columns are the ends of the whiskers and of the box, and the median, from left to right."""
    low, first, median, third, high = table.to_numpy().T
    rows = {"y": range(len(table)), "tooltip": tips}
    styles = [ACCENT if accented else PLAIN for accented in is_accented]
    return [
        layer("rule", {**rows, "x": low, "x2": high}),
        layer("bar", {**rows, "x": first, "x2": third, "style": styles}),
        layer("tick", {**rows, "x": median}, size=13, thickness=1.5),
    ]

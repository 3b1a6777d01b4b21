"""What knowing one parameter before building would save, by regression (Strong, Oakley and Brennan, 2014)."""

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import half_width, without_noise
from hedgeplan.arrays import Floats, Ints

MOST_LEVELS = 20
"""A parameter with no more values than this is taken value by value."""

_ROWS_A_KNOT = 50
_MOST_KNOTS = 12
_FAILURE = 10


def information(
    inputs: pd.DataFrame, costs: Floats, p: Floats, choosing: Ints, measuring: Ints
) -> tuple[pd.DataFrame, int]:
    """A row per parameter. `costs` has a row per scenario and a column per plan, with NaN where it cannot be operated.

    The rows `choosing` settle which plan to take at each value, and the rows `measuring` show what that saves.
    The saving is over the best plan that can always be operated, whose column is returned too. Without one it has no
    value, and there are no rows.
    """
    is_exact, known = np.array_equal(choosing, measuring), np.isfinite(costs)
    operable = known.all(axis=0)
    if not operable.any():
        return pd.DataFrame(columns=["parameter", "value", "half_width"]), 0
    # A choice that cannot be operated must lose far more than good ones gain; with exact odds, however rare it is.
    loss = _FAILURE * np.ptp(costs[known]) * (p.sum() / p.min() if is_exact else 1.0)
    costs = np.where(known, costs, costs[known].max() + loss)
    best = int(np.where(operable, p[choosing] @ costs[choosing], np.inf).argmin())
    savings, root, rows = costs[:, [best]] - costs, np.sqrt(p[choosing])[:, None], []
    for name, values in inputs.items():
        basis = _basis(values, choosing, is_exact)
        fitted = basis[measuring] @ np.linalg.lstsq(root * basis[choosing], root * savings[choosing])[0]
        saved = savings[measuring, np.where(fitted.max(axis=1) > 0, fitted.argmax(axis=1), best)]
        value = without_noise(np.average(saved, weights=p[measuring]), costs[measuring, best].mean())
        margin = 0.0 if is_exact else half_width(pd.Series(saved * p[measuring] / p[measuring].mean()))
        rows.append((name, max(value, 0.0), margin))
    table = pd.DataFrame(rows, columns=["parameter", "value", "half_width"])
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True), best


def has_levels(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values) or values.nunique() <= min(MOST_LEVELS, len(values) // 2)


def _basis(values: pd.Series, choosing: Ints, is_exact: bool) -> Floats:
    """A column per level, or those of a broken line through some quantiles."""
    if is_exact or has_levels(values):
        return pd.get_dummies(values).to_numpy(dtype=float)
    count = min(2 + len(choosing) // _ROWS_A_KNOT, _MOST_KNOTS)
    knots = np.unique(np.quantile(values.to_numpy()[choosing], np.linspace(0, 1, count)))
    return np.column_stack([np.interp(values, knots, peak) for peak in np.eye(len(knots))])

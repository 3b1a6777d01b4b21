"""What each variant of a study costs and emits, beside the study itself."""

from collections.abc import Mapping

import pandas as pd

from hedgeplan.analysis.summary import EMISSIONS, PAIRED, WITH_PENALTY, costs_of, paired_difference, spread, statistics

_COLUMNS = [
    *(f"{name}_{kind}" for name in ("total", WITH_PENALTY) for kind in ("mean", "std", "half_width", "p5", "p95")),
    "penalty_mean",
    *(f"{EMISSIONS}_{kind}" for kind in ("mean", "std", "p5", "p95", "exceeded_rate")),
    "shortage_rate",
    "infeasible",
    *PAIRED,
]


def compare_variants(simulations: Mapping[str, pd.DataFrame], *, is_exact: bool) -> pd.DataFrame:
    """A row per variant, from simulations on the same scenarios. That of a variant without a plan is empty.

    Differences are from the first.
    """
    base = next(iter(simulations))
    planned = {name: table for name, table in simulations.items() if len(table)}
    rows: dict[str, dict[str, float]] = {}
    for name, table in planned.items():
        # All leave out the same amount, or a change in the committed cost would go unseen.
        table = table.assign(committed_cost=next(iter(planned.values())).committed_cost)
        rows[name] = statistics(table, (), is_exact=is_exact)
        emissions = {column.casefold(): table[column] for column in table if column.casefold() == EMISSIONS}
        for quantity, values in (costs_of(table) | emissions).items():
            figures = spread(values, table.probability, is_exact=is_exact)
            rows[name] |= {f"{quantity}_{kind}": value for kind, value in figures.items()}
        if name != base and base in planned:
            rows[name] |= paired_difference(table, planned[base], is_exact=is_exact)
    table = pd.DataFrame([rows.get(name, {}) for name in simulations], columns=_COLUMNS, dtype=float)
    return pd.concat([pd.DataFrame({"variant": list(simulations)}), table], axis=1)

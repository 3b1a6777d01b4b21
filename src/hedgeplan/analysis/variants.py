"""What each variant of a study costs and emits, beside the study itself."""

from collections.abc import Mapping

import pandas as pd

from hedgeplan.analysis.summary import mean, paired_difference, quantiles, statistics, total_cost

EMISSIONS = "emissions"

_COSTS = ["total_mean", "total_std", "total_half_width", "total_p5", "total_p95", "penalty_mean"]
_EMITTED = [f"{EMISSIONS}_{kind}" for kind in ("mean", "std", "p5", "p95")]
_PAIRED = ["difference_mean", "half_width", "with_penalty_mean", "with_penalty_half_width"]
_COLUMNS = [*_COSTS, *_EMITTED, f"{EMISSIONS}_exceeded_rate", "shortage_rate", "infeasible", *_PAIRED]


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
        rows[name] = statistics(table, (), is_exact=is_exact) | _spread("total", total_cost(table), table)
        for column in (column for column in table if column.casefold() == EMISSIONS):
            centre, p = mean(table[column], table.probability), table.probability
            deviation = mean((table[column] - centre) ** 2, p) ** 0.5 if is_exact else table[column].std()
            rows[name] |= {f"{EMISSIONS}_mean": centre, f"{EMISSIONS}_std": deviation}
            rows[name] |= _spread(EMISSIONS, table[column], table)
        if name != base and base in planned:
            rows[name] |= paired_difference(table, planned[base], is_exact=is_exact)
    table = pd.DataFrame([rows.get(name, {}) for name in simulations], columns=_COLUMNS, dtype=float)
    return pd.concat([pd.DataFrame({"variant": list(simulations)}), table], axis=1)


def units(of_simulation: Mapping[str, str]) -> dict[str, str]:
    emitted = next((unit for name, unit in of_simulation.items() if name.casefold() == EMISSIONS), "")
    return dict.fromkeys([*_COSTS, *_PAIRED], of_simulation.get("operation_cost", "")) | dict.fromkeys(
        _EMITTED, emitted
    )


def _spread(name: str, values: pd.Series, table: pd.DataFrame) -> dict[str, float]:
    low, high = quantiles(values.to_numpy()[:, None], table.probability.to_numpy(), (0.05, 0.95))[:, 0]
    return {f"{name}_p5": low, f"{name}_p95": high}

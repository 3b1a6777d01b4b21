"""Which investments of the recommended plan are safe to commit to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.commitments import FIRM, OPEN, OPTIONAL, safe_to_commit
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, series

_TITLE = "What is safe, and what is optional"
_REQUIRED = "required"
_VERDICTS = {FIRM: "safe", OPEN: "not settled", OPTIONAL: "optional"}
_SETTLED = _REQUIRED, _VERDICTS[FIRM]
_AMOUNTS = ["existing", "at_optimum", "required", "safe", "min", "max", "outer_min", "outer_max"]
_MOST_ROWS = 25
_NEGLIGIBLE, _SLIVER = 1e-4, 0.01
_NO_MORE = 1.01
"""A safe amount up to so many times the required one is the input's doing."""


def commitment_table(results: Results) -> pd.DataFrame:
    """The rows of `safe_to_commit` in a reader's `unit`, with its `investment`, `verdict` and what is `existing`.

    `planned_cost`, `safe_cost` and `required_cost` are of what is new.
    """
    if (table := results.table("commitments")).empty:
        return table
    table, units = safe_to_commit(table), results.metadata("commitments")["units"]
    parts = (
        results.parts[results.parts.is_main].drop_duplicates("variable").set_index("variable").reindex(table.quantity)
    )
    existing = np.fmax(table["floor"], np.fmin(parts.existing.to_numpy(), table.at_optimum))
    table = table.assign(existing=existing, required=table.get("required", table["floor"]))
    for name, column in {"planned": "at_optimum", "safe": "safe", "required": "required"}.items():
        table[f"{name}_cost"] = table.unit_cost * (table[column] - table.existing).clip(lower=0)
    is_required = (table.verdict == FIRM) & (table.safe <= _NO_MORE * table.required)
    # A stopped search may have proven a sliver, which is no advice.
    is_sliver = (table.verdict == FIRM) & ~table.exact.astype(bool) & (table.safe_cost < _SLIVER * table.planned_cost)
    table = table.assign(verdict=table.verdict.mask(is_sliver, OPEN))
    table[_AMOUNTS] = table[_AMOUNTS].mul(parts.installed.fillna(1.0).to_numpy(), axis=0)
    return table.assign(
        investment=table.quantity.map(results.label_of_variable),
        unit=parts.unit.fillna(parts.index.to_series().map(units)).fillna("").to_numpy(),
        verdict=table.verdict.map(_VERDICTS).mask(is_required, _REQUIRED),
    )


def safe_share(results: Results) -> str:
    """In a sentence or two, if the investments have prices."""
    table = commitment_table(results)
    if table.empty or not (planned := table.planned_cost.sum()) > 0:
        return ""
    if not (share := table.safe_cost.sum() / planned):
        cause = ", since the search for that was cut short" * (not table.exact.all())
        return f"None of its new investment was shown to be in every plan that is nearly as good{cause}."
    sentence = f"At least {percent(share)} of its new investment, by cost, is in every plan that is nearly as good."
    if _NO_MORE * (required := table.required_cost.sum() / planned) >= share:
        return f"{sentence} The input itself demands all of that."
    return sentence + f" The input itself demands {percent(required)}." * bool(required)


def commitments(results: Results) -> Iterator[Finding]:
    if not (facts := results.metadata("commitments")):
        return
    if (table := commitment_table(results)).empty:
        yield Finding(_TITLE, [facts["note"] or "The recommended plan builds nothing new."])
        return
    count, table = len(table), table[table.planned_cost >= _NEGLIGIBLE * table.planned_cost.sum()]
    new = table.assign(**table[_AMOUNTS[1:]].sub(table.existing, axis=0).clip(lower=0).where(table.existing > 0, table))
    leads = {
        _REQUIRED: "The input demands these of every plan, whatever it costs, so they are no finding of the study",
        _VERDICTS[FIRM]: "Safe to commit to now",
        _VERDICTS[OPTIONAL]: "A plan that is nearly as good can do without any one of these",
        _VERDICTS[OPEN]: "A longer search may settle these",
    }
    sentences = [safe_share(results)]
    for verdict, lead in leads.items():
        if len(rows := new[new.verdict == verdict]):
            names = [r.investment + f" ({amount(r.safe, r.unit)})" * (verdict in _SETTLED) for r in rows.itertuples()]
            sentences.append(f"{lead}: {series(names)}.")
    if stopped := (~table.exact.astype(bool)).sum():
        sentences.append(
            f"The search was cut short for {stopped} of these {len(table)} investments. More may be safe than it has "
            "proven, and their true ranges may be wider than those shown."
        )
    if results.headline.tied.any():
        sentences.append(
            "A plan that the tests call “as good” can lie outside these ranges. The tests compare plans in fresh "
            "futures, and the ranges go by the planning cost that the recommended plan was made for."
        )
    reading = (
        "Amounts are new capacity, beyond what exists. A plan is nearly as good if its planning cost, which is "
        f"what the solver minimised, is at most {amount(facts['epsilon'], results.cost_unit)} above that of the "
        "recommended one. It is proven that all such plans hold the safe amount, and that some reach each end of the "
        "range that is shown."
    )
    cells = [_cells(row) for row in new.head(_MOST_ROWS).itertuples()]
    reading += f" The workbook has {count - len(cells):,} more." * (count > len(cells))
    headings = ["Investment", "Existing", "New in the plan", "Safe to commit to", "Nearly as good with"]
    if not table.existing.any():
        headings, *cells = ([first, *rest] for first, _, *rest in (headings, *cells))
    yield Finding(_TITLE, list(filter(None, [*sentences, facts["note"]])), headings, cells, reading)


def _cells(row: Any) -> list[str]:
    safe = amount(row.safe, row.unit) if row.verdict in _SETTLED else row.verdict
    if row.required > 0:
        safe += ", required" if row.verdict == _REQUIRED else f", {number(row.required)} required"
    span = f"{' to '.join(dict.fromkeys(map(number, (row.min, row.max))))} {row.unit}".strip()
    return [row.investment, number(row.existing), amount(row.at_optimum, row.unit), safe, span]

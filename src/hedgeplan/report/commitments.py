"""Which investments of the recommended plan are safe to commit to."""

from collections.abc import Iterator

import pandas as pd

from hedgeplan.analysis.commitments import FIRM, OPEN, OPTIONAL, safe_to_commit
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, series

_TITLE = "What is safe, and what is optional"
_VERDICTS = {FIRM: "safe", OPEN: "not settled", OPTIONAL: "optional"}
_MOST_ROWS = 25
_NEGLIGIBLE = 1e-4


def commitment_table(results: Results) -> pd.DataFrame:
    """The rows of `safe_to_commit`, with a reader's `investment`, `unit` and `verdict`."""
    if (table := results.table("commitments")).empty:
        return table
    table, units = safe_to_commit(table), results.metadata("commitments")["units"]
    return table.assign(
        investment=table.quantity.map(results.label_of_variable),
        unit=[units.get(name, "") for name in table.quantity],
        verdict=table.verdict.map(_VERDICTS),
    )


def safe_share(results: Results) -> str:
    """In one sentence, if the investments have prices."""
    table = commitment_table(results)
    if table.empty or not (planned := table.unit_cost @ (table.at_optimum - table["floor"])) > 0:
        return ""
    if not (share := table.safe_cost.sum() / planned):
        return "None of its new investment was shown to be in every plan that is nearly as good."
    return f"At least {percent(share)} of its new investment, by cost, is in every plan that is nearly as good."


def commitments(results: Results) -> Iterator[Finding]:
    if not (facts := results.metadata("commitments")):
        return
    if (table := commitment_table(results)).empty:
        yield Finding(_TITLE, [facts["note"] or "The recommended plan builds nothing new."])
        return
    planned = table.unit_cost * (table.at_optimum - table["floor"])
    count, table = len(table), table[planned >= _NEGLIGIBLE * planned.sum()]
    named = {verdict: rows.investment.tolist() for verdict, rows in table.groupby("verdict")}
    firm = table[table.verdict == _VERDICTS[FIRM]]
    named[_VERDICTS[FIRM]] = [f"{row.investment} ({amount(row.safe, row.unit)})" for row in firm.itertuples()]
    leads = {
        FIRM: "Safe to commit to now",
        OPTIONAL: "A plan that is nearly as good can do without any one of these",
        OPEN: "The search ran out of time, and a longer ranges.time_limit may settle these",
    }
    sentences = [f"{lead}: {series(names)}." for key, lead in leads.items() if (names := named.get(_VERDICTS[key]))]
    rows = [
        [
            row.investment,
            amount(row.at_optimum, row.unit),
            amount(row.safe, row.unit) if row.verdict == _VERDICTS[FIRM] else row.verdict,
            f"{' to '.join(dict.fromkeys(map(number, (row.min, row.max))))} {row.unit}".strip(),
        ]
        for row in table.head(_MOST_ROWS).itertuples()
    ]
    reading = (
        f"A plan is nearly as good if its planning cost is at most {amount(facts['epsilon'], results.cost_unit)} above "
        "that of the recommended one. It is proven that all such plans hold the safe amount, and that some reach each "
        "end of the range that is shown. Amounts include existing plant."
    )
    reading += f" The workbook has {count - len(rows):,} more." * (count > len(rows))
    headings = ["Investment", "In the plan", "Safe to commit to", "Nearly as good with"]
    yield Finding(_TITLE, list(filter(None, [safe_share(results), *sentences, facts["note"]])), headings, rows, reading)

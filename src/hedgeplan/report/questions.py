"""The questions that follow a recommendation, each answered from its artifact if the study has it."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from hedgeplan.analysis.summary import EXCEEDED, with_paid_totals
from hedgeplan.config.variants import BASE
from hedgeplan.report.explanation import findings_of
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results
from hedgeplan.report.wording import number, percent, shortened, with_margin, with_unit

_FEW_PRICES, _MOST_PRICES = 10, 25
_INTERVAL = "± is the 95% confidence interval of a difference that is taken future by future."


def ties(results: Results) -> Iterator[Finding]:
    if (table := results.table("ties")).empty:
        return
    unit, sentences = results.cost_unit, []
    for row in table.drop_duplicates("strategy").itertuples():
        plan, against, extra = results.name_of(row.strategy), results.name_of(row.against), row.with_penalty_mean
        if math.isfinite(extra):
            size = f"{with_margin(abs(extra), row.with_penalty_half_width)} {unit}".strip()
            sentences.append(
                f"“{plan}” costs {size} {'less' if extra < 0 else 'more'} than “{against}” in the {row.distribution} "
                "futures, with shortage at its penalty."
            )
    headings = ["Plan", "Against", "Futures", with_unit("Extra cost", unit), "Before the penalty"]
    rows = [
        [results.name_of(row.strategy), results.name_of(row.against), row.distribution, *differences_of(row)]
        for row in table.itertuples()
    ]
    yield Finding("The cost of being tied", sentences, headings, rows, _INTERVAL)


def variants(results: Results) -> Iterator[Finding]:
    if (table := results.table("variants")).empty:
        return
    units, first = results.metadata("variants")["units"], table.distribution.iloc[0]
    for strategy, tests in with_paid_totals(table[table.distribution == first]).groupby("strategy", sort=False):
        columns: dict[str, Callable[[Any], str]] = {
            with_unit("Cost", results.cost_unit): lambda r: with_margin(
                r.total_with_penalty_mean, r.total_with_penalty_std
            ),
            f"Over {BASE}": lambda row: differences_of(row)[0],
            "Before the penalty": lambda row: differences_of(row)[1],
            "Short": lambda row: percent(row.shortage_rate),
        }
        if tests.emissions_mean.notna().any():
            title = with_unit("Emissions", units["emissions_mean"])
            columns[title] = lambda row: with_margin(row.emissions_mean, row.emissions_std)
        if tests.emissions_exceeded_rate.notna().any():
            columns["Above its cap"] = lambda row: percent(row.emissions_exceeded_rate)
        rows = [[variant_name(row), *(cell(row) for cell in columns.values())] for row in tests.itertuples()]
        reading = (
            f"The plan is made again for each variant, and all meet the same {first} futures. Its cost has "
            "shortage at its penalty. For cost and emissions, ± is one standard deviation. "
            f"Beside “{BASE}”, the study itself, it is the 95% confidence interval."
        )
        yield Finding(f"“{results.name_of(strategy)}” under each variant", [], ["Variant", *columns], rows, reading)


def variant_name(row: Any) -> str:
    return row.variant if row.status == "optimal" else f"{row.variant} ({row.status.replace('_', ' ')})"


def caps(results: Results) -> Iterator[Finding]:
    summary = results.table("summary")
    for column in (column for column in summary if column.endswith(f"{EXCEEDED}_rate")):
        name, rates = column.removesuffix(f"{EXCEEDED}_rate"), summary.groupby("strategy", sort=False)[column].max()
        sentences = [
            f"“{results.name_of(strategy)}” exceeds the cap on {name} in up to {percent(rate)} of futures."
            for strategy, rate in rates.items()
            if strategy == results.recommended and rate > 0
        ]
        reading = "A plan meets the cap in the scenarios that it is made for. "
        if results.settings.get("simulation.enforce_cap"):
            reading += "These tests enforce it too, by shortage where nothing else helps."
        else:
            reading += "These tests run it at least cost, whatever it emits."
        wide = summary.pivot_table(column, "strategy", "distribution", sort=False)
        rows = [[results.name_of(strategy), *map(percent, shares)] for strategy, shares in wide.iterrows()]
        yield Finding(f"Futures above the cap on {name}", sentences, ["Plan", *wide], rows, reading)


def explanation(results: Results) -> Iterator[Finding]:
    if facts := results.metadata("explanation"):
        label, name_of = (lambda name: f"“{results.subject(name)}”"), (lambda name: f"“{results.name_of(name)}”")
        yield from findings_of(facts, results.cost_unit, label, name_of)


def information(results: Results) -> Iterator[Finding]:
    return islice(explanation(results), 1)


def failures(results: Results) -> Iterator[Finding]:
    return islice(explanation(results), 1, None)


def prices(results: Results) -> Iterator[Finding]:
    """Networks have the prices of their planning solve, and these only if the user names constraints."""
    is_wanted = not results.places or results.settings.get("prices.constraints", "none") != "none"
    if is_wanted and not (table := results.table("prices")).empty:
        facts, units = results.metadata("prices"), results.metadata("report/variables").get("priced_in", {})
        title, tested = f"Prices under “{results.name_of(facts['strategy'])}”", f"{facts['distribution']} futures"
        named = [with_unit(results.constraint(name), units.get(name, "")) for name in table.constraint]
        yield price_finding(
            title, table.assign(constraint=named), results.cost_unit, f"{facts['scenarios']:,} {tested}"
        )


def price_finding(title: str, table: pd.DataFrame, cost_unit: str, futures: str) -> Finding:
    whole = table[table.part_of == ""]
    rows = [
        [shortened(row.constraint, 80), *map(number, (row.mean, row.p5, row.p95))]
        for row in whole.head(_MOST_PRICES).itertuples()
    ]
    reading = (
        f"Each is what one more unit of it adds to the cost{cost_unit and f', which is in {cost_unit},'} over "
        f"{futures}. So a cap has a negative price. The price of energy is a mean over its demand. Capacities are "
        "fixed, so prices cover only operation and the penalty on shortage, and pay for no investment."
    )
    more = f" Another {len(whole) - len(rows):,} are not shown here." * (len(whole) > len(rows))
    return Finding(
        title,
        [],
        ["Price of", "Mean", "5% are below", "5% are above"],
        rows,
        reading + more,
        is_folded=len(rows) > _FEW_PRICES,
    )


def region_table(results: Results) -> pd.DataFrame:
    """A row for each limit of each region."""
    facts, rows = results.metadata("explanation"), []
    for kind in ("failures", "regrets"):
        for position, region in enumerate(facts.get(kind, ()), 1):
            for name, ends in region["limits"].items() or [("", [])]:
                limits = (*ends, None) if name in facts["parameters"] else (None, None, ", ".join(ends))
                rows.append((kind, position, name, *limits, region["coverage"], region["density"]))
    return pd.DataFrame(rows, columns=["kind", "region", "parameter", "low", "high", "choices", "coverage", "density"])


def differences_of(row: Any) -> list[str]:
    """The paired difference with the penalty, and before it."""
    return [
        with_margin(row.with_penalty_mean, row.with_penalty_half_width),
        with_margin(row.difference_mean, row.half_width),
    ]

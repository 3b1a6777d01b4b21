"""What the report opens with: the recommended plan in a few figures, and all plans in one table."""

import re
from dataclasses import dataclass

import pandas as pd

from hedgeplan.methods.given import ORIGINS, Given
from hedgeplan.report.figures.capacities import sectors
from hedgeplan.report.figures.marks import leading
from hedgeplan.report.palette import OTHERS, Style
from hedgeplan.report.questions import caps
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent

_DIGITS = {"total_mean": 4, "total_std": 3}
_MOST_SECTORS = 4
_MOST_ITEMS = 8


@dataclass(frozen=True)
class KeyFigure:
    title: str
    value: str
    unit: str
    note: str


@dataclass(frozen=True)
class Built:
    label: str
    value: str
    share: float
    """Of the largest in its sector."""
    style: Style


@dataclass(frozen=True)
class Answer:
    plan: str
    method: str
    figures: list[KeyFigure]
    builds: dict[tuple[str, str], list[Built]]
    """By sector and unit."""


@dataclass(frozen=True)
class Comparison:
    headings: list[tuple[str, str]]
    """With their units."""
    rows: list[tuple[str, str, list[str]]]
    """The plan, the verdict on it, and its cells."""


def answer(results: Results) -> Answer | None:
    if (name := results.recommended) is None:
        return None
    plan = results.strategies.loc[name]
    method = ORIGINS[plan.method]
    description = f"This plan {(plan.radius == 0 and method.description_at_radius_zero) or _description(plan)}"
    return Answer(results.name_of(name), description, _key_figures(results, name), _builds(results, name))


def comparison(results: Results) -> Comparison | None:
    if (table := results.table("recommendation")).empty:
        return None
    columns = {
        "total_mean": "Mean cost",
        "over_cheapest": "Over the cheapest",
        "total_std": "Standard deviation",
        "shortage_rate": "Shortage risk",
        "worst_regret": "Worst regret",
        "plan_shift": "Investment that shifts",
    }
    table = table.dropna(subset="total_mean").sort_values(["recommended", "eligible", "worst_regret"], key=_best_first)
    if not (table.plan_shift > 0).any():
        del columns["plan_shift"]

    def cell(column: str, value: float) -> str:
        return percent(value) if column == "shortage_rate" else number(value, _DIGITS.get(column, 2))

    return Comparison(
        [
            (title, "of futures" if column == "shortage_rate" else results.cost_unit)
            for column, title in columns.items()
        ],
        [
            (results.name_of(row.strategy), _verdict(row), [cell(column, row[column]) for column in columns])
            for _, row in table.iterrows()
        ],
    )


def advice(results: Results) -> list[str]:
    """With the plans called as in the charts. A name that is a plain word could be any word, and is left."""
    names = "|".join(re.escape(name) for name in results.strategies.index if not name.isalpha()) or "(?!)"
    return [
        re.sub(rf"(?<![\w-])({names})(?![\w-]|\.\w)", lambda found: f"“{results.name_of(found[0])}”", sentence)
        for sentence in results.metadata("recommendation").get("advice", [])
    ]


def glossary(results: Results) -> dict[str, str]:
    """By the first part of the plans' labels."""
    return {row.family_label.partition(", ")[0]: _description(row) for _, row in results.strategies.iterrows()}


def _description(strategy: pd.Series) -> str:
    method = ORIGINS[strategy.method]
    return method.variants.get(strategy.get("variant", ""), method).description


def findings(results: Results) -> dict[str, str]:
    """What a method found beside its plan, by the plan's label."""
    found = {results.name_of(name): results.metadata(f"plans/{name}").get("findings") for name in results.plans}
    return {label: " ".join(sentences) for label, sentences in found.items() if sentences}


def caveats(results: Results) -> list[str]:
    """What a reader must know before trusting a number."""
    notes = []
    for row in results.strategies.itertuples():
        status = row.status.replace("_", " ")
        if row.Index not in results.plans:
            notes.append(f"“{row.label}” has no plan: its solve ended as {status}.")
        elif status not in ("optimal", Given.name):
            notes.append(f"“{row.label}” was stopped by its {status}, and may not be optimal.")
    for row in results.table("summary").itertuples():
        if row.infeasible:
            notes.append(
                f"“{results.name_of(row.strategy)}” cannot be operated in {row.infeasible:,} of the {row.samples:,} "
                f"{row.distribution} futures. They count as short, and are in none of its costs."
            )
    return notes + [sentence for finding in caps(results) for sentence in finding.sentences]


def _best_first(column: pd.Series) -> pd.Series:
    return ~column if column.dtype == bool else column


def _verdict(row: pd.Series) -> str:
    if row.recommended:
        return "recommended"
    if not row.eligible:
        return "too often short"
    return "as good" if row.tied else ""


def _key_figures(results: Results, strategy: str) -> list[KeyFigure]:
    row, metadata = (
        results.table("recommendation").set_index("strategy").loc[strategy],
        results.metadata("recommendation"),
    )
    unit, distribution, limit = results.cost_unit, metadata["distribution"], metadata["max_shortage_rate"]
    summary = results.table("summary").set_index(["strategy", "distribution"]).loc[strategy, distribution]

    parts = "Investment, operation and shortage penalty" if results.counts_penalty else "Investment and operation"
    cost = f"{parts}, averaged over the {distribution} futures."
    if summary.committed_mean:
        cost += f" Another {amount(summary.committed_mean, unit)} is due under any plan."
    spread = "One standard deviation."
    for quantiles in results.cost_quantiles[results.cost_quantiles.cost == results.judged_cost].itertuples():
        if (quantiles.strategy, quantiles.distribution) == (strategy, distribution):
            spread += f" At least nine futures in ten cost between {number(quantiles.p5)} and {number(quantiles.p95)}."
    shortage = "Some demand goes unserved this often, under the least favourable distribution."
    if row.choice_shortage_rate > row.shortage_rate == 0:
        shortage += f" In the futures that the plan was chosen on, it was {percent(row.choice_shortage_rate)}."
    if limit < 1:
        shortage += f" The limit is {percent(limit)}."
    return [
        KeyFigure("Expected cost", number(row.total_mean, 4), unit, cost),
        KeyFigure("Spread", f"± {number(row.total_std)}", unit, spread),
        KeyFigure("Shortage risk", percent(row.shortage_rate), "of futures", shortage),
        KeyFigure("Over the cheapest plan", number(row.over_cheapest, 2), unit, _premium(results, row)),
    ]


def _premium(results: Results, row: pd.Series) -> str:
    penalty = " Shortage is charged at its penalty here." if results.counts_penalty else ""
    if row.cheapest == row.name:
        return f"No plan is cheaper on average.{penalty}"
    cheapest = results.table("recommendation").set_index("strategy").loc[row.cheapest]
    name = f"“{results.name_of(row.cheapest)}”"
    if cheapest.shortage_rate:
        name += f", which is short in up to {percent(cheapest.shortage_rate)} of futures"
    if results.counts_penalty or not cheapest.total_mean:
        return f"The cheapest is {name}.{penalty}"
    return f"{percent(row.over_cheapest / abs(cheapest.total_mean))} more than {name}."


def _builds(results: Results, strategy: str) -> dict[tuple[str, str], list[Built]]:
    builds = {}
    for title, unit, table in sectors(results):
        own = table[table.strategy == strategy].set_index("item").installed
        if names := leading(own.to_frame().T):
            shown, styles, largest = names[:_MOST_ITEMS], results.styles.together(names), own.abs().max()
            items = [Built(results.label(n), number(own[n]), abs(own[n]) / largest, styles[n]) for n in shown]
            rest = own.drop(shown).sum()
            if abs(rest) > 1e-4 * largest:
                items.append(Built("All others", number(rest), min(abs(rest) / largest, 1.0), OTHERS))
            builds[title, unit] = items
    return dict(list(builds.items())[:_MOST_SECTORS])

"""What the report opens with: the recommended plan in a few figures, and all plans in one table."""

import re
from dataclasses import dataclass

import pandas as pd

from hedgeplan.methods.given import ORIGINS, Given
from hedgeplan.report.advice import Advice
from hedgeplan.report.findings import Finding
from hedgeplan.report.headline import Measure, Verdict, best_first, measures, verdict
from hedgeplan.report.questions import caps
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, cost, futures, number, percent, with_unit

_KEY_FIGURES = 4


@dataclass(frozen=True)
class KeyFigure:
    measure: Measure
    value: float
    note: str


@dataclass(frozen=True)
class Answer:
    plan: str
    method: str
    figures: list[KeyFigure]


@dataclass(frozen=True)
class Comparison:
    measures: list[Measure]
    rows: list[tuple[str, Verdict, list[str]]]
    """The strategy, the verdict on it, and its cells."""


def answer(results: Results) -> Answer | None:
    if (name := results.recommended) is None:
        return None
    plan = results.strategies.loc[name]
    description = (plan.radius == 0 and ORIGINS[plan.method].description_at_radius_zero) or _description(plan)
    return Answer(results.name_of(name), f"This plan {description}", _key_figures(results, name))


def comparison(results: Results) -> Comparison:
    table, shown = best_first(results.headline), list(measures(results.headline, results.footing).values())
    rows = [(row.strategy, verdict(row), [m.text(row[m.column]) for m in shown]) for _, row in table.iterrows()]
    return Comparison(shown, rows)


def reasons(results: Results) -> list[str]:
    return Advice(results.headline, results.footing, lambda name: f"“{results.name_of(name)}”").reasons()


def assumed(results: Results) -> list[str]:
    assumptions = results.metadata("recommendation").get("assumptions", {})
    return [f"In {futures(name)}, {words}" for name, words in assumptions.items()]


def outlooks(results: Results) -> Finding:
    """What each test distribution assumes, and how the recommended plan fares under it."""
    assumptions, headings = (
        results.metadata("recommendation").get("assumptions", {}),
        ["Distribution", "It assumes that"],
    )
    rows = [[name, assumptions.get(name, "")] for name in results.footing.distributions]
    if len(rows) == 1:
        return Finding("What the futures assume", assumed(results))
    if not results.recommended:
        return Finding("What the futures assume", [], headings, rows)
    rates = results.table("summary").set_index(["strategy", "distribution"]).shortage_rate[results.recommended]
    costs = results.cost_quantiles.set_index(["cost", "strategy", "distribution"])["mean"]
    for row in rows:
        mean = costs.get((results.judged_cost, results.recommended, row[0]), float("nan"))
        row += [cost(mean), percent(rates[row[0]])]
    reading = (
        "Nobody knows which of them is right. The numbers are for the recommended plan: its expected cost is the mean "
        "in the first row, and its risk of shortage is the highest rate."
    )
    headings += [with_unit("Mean cost", results.cost_unit), "Short in"]
    return Finding("What the futures assume", [], headings, rows, reading)


def glossary(results: Results) -> dict[str, str]:
    """By the first part of the plans' labels."""
    return {row.family_label.partition(", ")[0]: _description(row) for _, row in results.strategies.iterrows()}


def _description(strategy: pd.Series) -> str:
    method = ORIGINS[strategy.method]
    return method.variants.get(strategy.get("variant", ""), method).description


def findings(results: Results) -> dict[str, str]:
    """What a method found beside its plan, by the plan's label."""

    def labelled(word: re.Match[str]) -> str:
        return f"“{results.label(word[0])}”" if results.has_label(word[0]) else word[0]

    found = {results.name_of(name): results.metadata(f"plans/{name}").get("findings") for name in results.plans}
    return {label: re.sub(r"\w+(?:[._]\w+)+", labelled, " ".join(texts)) for label, texts in found.items() if texts}


def caveats(results: Results) -> list[tuple[str | None, str]]:
    """What a reader must know before trusting a number: the strategy that it is about, and a sentence."""
    notes: list[tuple[str | None, str]] = []
    for row in results.strategies.itertuples():
        status = row.status.replace("_", " ")
        if row.Index not in results.plans:
            notes.append((row.Index, f"“{row.label}” has no plan: its solve ended as {status}."))
        elif row.status not in ("optimal", Given.name):
            notes.append((row.Index, f"“{row.label}” was stopped by its {status}, and may not be optimal."))
    summary = results.table("summary")
    for strategy, tests in summary[summary.infeasible > 0].groupby("strategy", sort=False):
        worst = tests.loc[(tests.infeasible / tests.samples).idxmax()]
        sentence = (
            f"“{results.name_of(strategy)}” cannot be operated in {worst.infeasible:,} of the {worst.samples:,} "
            f"{worst.distribution} futures{', and in some of the others' * (len(tests) > 1)}. They count as short, "
            "and no finite cost covers them."
        )
        notes.append((strategy, sentence))
    return notes + [(results.recommended, sentence) for finding in caps(results) for sentence in finding.sentences]


def _key_figures(results: Results, strategy: str) -> list[KeyFigure]:
    row, footing = results.headline.set_index("strategy").loc[strategy], results.footing
    notes = dict.fromkeys(["expected_cost", "shortage_risk"], "")
    if row.expected_cost_half_width > 0:
        notes["expected_cost"] = f" Its 95% margin is ± {number(row.expected_cost_half_width, 2)}."
    if results.committed_cost:
        notes["expected_cost"] += f" Another {amount(results.committed_cost, results.cost_unit)} is due under any plan."
    if not results.cost_unit:
        notes["expected_cost"] += " The model names no unit."
    if footing.limit < 1:
        notes["shortage_risk"] += f" The limit is {percent(footing.limit)}."
    # With one distribution, the regret of the recommended plan says nothing.
    shown = [
        m for m in measures(results.headline, footing).values() if m.column != "regret" or footing.distributions[1:]
    ]
    return [KeyFigure(m, row[m.column], m.meaning + notes.get(m.column, "")) for m in shown[:_KEY_FIGURES]]

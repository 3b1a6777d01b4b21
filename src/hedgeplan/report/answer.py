"""What the report opens with: the recommended plan in a few figures, and all plans in one table."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import mean, spread, total_cost
from hedgeplan.methods.given import ORIGINS, Given
from hedgeplan.report.advice import Advice
from hedgeplan.report.findings import Finding
from hedgeplan.report.headline import UNSEEN, Measure, Verdict, best_first, measures, verdict
from hedgeplan.report.questions import caps
from hedgeplan.report.results import Results
from hedgeplan.report.wording import brief, cost, futures, number, percent, with_unit

_KEY_FIGURES = 4
_OF_YEARS = ["kind", "plan", "network", "unseen", "cost", "hours_short"]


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
    found = results.metadata("recommendation").get("findings", ())
    return Advice(results.headline, results.footing, lambda name: f"“{results.name_of(name)}”", found).reasons()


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


def proven_gap(results: Results) -> str:
    solved = results.strategies.dropna(subset=["objective", "lower_bound"])
    if not np.isfinite(gap := (solved.objective - solved.lower_bound).max() / (results.size_of_costs or np.nan)):
        return ""
    return f"Every plan's planning cost is proven to lie within {percent(max(gap, 1e-6))} of the least that it can be."


def whole_bill(results: Results) -> KeyFigure | None:
    """The recommended plan's cost with what is due under any plan, which is uncertain too."""
    name, counts_penalty = results.footing.distributions[0], results.footing.count_penalty
    if not (results.recommended and results.committed_costs[name]):
        return None
    tested, is_exact = results.simulations[results.recommended, name], name in results.exact
    due = spread(tested.committed_cost, tested.probability, is_exact=is_exact)
    bill = total_cost(tested, count_penalty=counts_penalty) + tested.committed_cost
    whole = spread(bill, tested.probability, is_exact=is_exact)
    varies = f" on average, and {cost(due['p5'])} to {cost(due['p95'])} in nine futures of ten" * bool(due["std"])
    note = (
        f"In a bad case it is {cost(whole['p95'])}. It includes what is due under any plan, which the other costs "
        f"leave out: {cost(due['mean'])}{varies}."
    )
    return KeyFigure(Measure("whole_bill", "The whole bill", results.cost_unit, ""), whole["mean"], note)


def _key_figures(results: Results, strategy: str) -> list[KeyFigure]:
    row, footing = results.headline.set_index("strategy").loc[strategy], results.footing
    notes = dict.fromkeys(["expected_cost", "shortage_risk"], "")
    if row.expected_cost_half_width > 0:
        notes["expected_cost"] = f" It is known to ± {brief(row.expected_cost_half_width, 2)}, with 95% confidence."
    if not results.cost_unit:
        notes["expected_cost"] += " The model names no unit."
    if footing.limit < 1:
        notes["shortage_risk"] += f" The limit is {percent(footing.limit)}."
    # With one distribution, the regret of the recommended plan says nothing.
    shown = [
        m for m in measures(results.headline, footing).values() if m.column != "regret" or footing.distributions[1:]
    ]
    figures = {m.column: KeyFigure(m, row[m.column], m.meaning + notes.get(m.column, "")) for m in shown}
    if results.places:
        return _of_networks(results, row, figures)
    leading = list(figures.values())[:_KEY_FIGURES]
    return [*leading[:2], *filter(None, [whole_bill(results)]), *leading[2:]]


def _of_networks(results: Results, row: pd.Series, figures: dict[str, KeyFigure]) -> list[KeyFigure]:
    """They lead with weather that the plan has not seen, and with what the usual plan for one year costs in it."""
    years, unit = results.table("years").reindex(columns=_OF_YEARS), results.cost_unit
    years = years[years.unseen.eq(True)].assign(cost=lambda table: table.cost.fillna(np.inf))
    aside, single = years[(years.kind == "strategy") & (years.plan == row.name)], years[years.kind == "single year"]
    span = " ".join(["hours", *re.findall(r"(?:a year|in \S+ hours|over all periods)$", unit)])
    has_folds, shown = bool(results.footing.unseen_years), [figures["expected_cost"]]

    def short(hours: float, when: str) -> KeyFigure:
        note = f"The hours in which some demand goes unserved, averaged over {when}"
        return KeyFigure(Measure("hours_short", "Hours short", span, "", 3), hours, note)

    if has_folds:
        there = f" In the years set aside it is {cost(aside.cost.mean())}." * bool(len(aside))
        shown = [replace(shown[0], note=f"{shown[0].note} In its own years it is {cost(row.seen_cost)}.{there}")]
        there = f" In the years set aside it is {number(aside.hours_short.mean())}." * bool(len(aside))
        shown.append(short(row.hours_short, f"{UNSEEN}.{there}"))
    elif len(aside):
        note = "The same in the years that were set aside for a test, which no plan was made on."
        shown.append(KeyFigure(Measure("aside", "Cost in unseen years", unit, ""), aside.cost.mean(), note))
        shown.append(short(aside.hours_short.mean(), "the years set aside."))
    else:
        tested = results.simulations[row.name, results.footing.distributions[0]]
        hours = mean(tested.hours_short, tested.probability)
        shown.append(short(hours, "the years that the plan was made on. Other weather may bring more."))
    if len(single):
        # In the same years as the figures beside it.
        is_planned = single.network.map(results.places["years"]) > 0
        single = single[is_planned] if has_folds else single[~is_planned] if len(aside) else single
        note = "What a plan that is made on one weather year, as is common, costs on average in other years."
        note += f" It is short for {number(single.hours_short.mean())} {span}." * bool(single.hours_short.any())
        shown.append(KeyFigure(Measure("one_year", "Planning on one year", unit, ""), single.cost.mean(), note))
    others = ["cost_p95"] * bool(len(shown) < _KEY_FIGURES and row.cost_p95 > row.expected_cost) + ["emissions"]
    return [*shown, *(figures[name] for name in others if name in figures)]

"""What the commands and a study's run show of their results at a terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from hedgeplan.analysis.summary import EXCEEDED, QUANTILES, cost_figures, mean, with_paid_totals, without_noise
from hedgeplan.cli.console import print_line, print_table
from hedgeplan.problem.rules import Branch
from hedgeplan.problem.tree import in_symbols
from hedgeplan.report.findings import Finding
from hedgeplan.report.questions import differences_of
from hedgeplan.report.wording import cost, number, percent, with_margin

_MOST_RANGES = 25
_PLAN_HEADINGS = ("variable", "value", "unit")
_SHOWN = ("p5", "median", "p95")
_NOT_FACTS = (
    "objectives",
    "message",
    "weights",
    "centre",
    "findings",
    "worst_case",
    "regrets",
    "optima",
    "radius_curve",
    "cost_of_fixing",
)


def print_facts(title: str, facts: Mapping[str, Any]) -> None:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return number(value, 8) if math.isfinite(value) else "-"
        return ", ".join(value) if isinstance(value, list) else str(value)

    rows = [(name.replace("_", " "), text(value)) for name, value in facts.items()]
    print_table(title, ["", ""], rows, show_header=False)


def print_solution(
    facts: Mapping[str, Any], plan: Mapping[str, float], units: Mapping[str, str], branches: Sequence[Branch] = ()
) -> None:
    shown = {name: value for name, value in facts.items() if name not in _NOT_FACTS}
    shown["seconds"] = round(facts["seconds"], 2)
    print_line(facts.get("message"))
    print_facts(f"Result, costs in {units['cost']}" if "cost" in units else "Result", shown)
    if plan:
        rows: Sequence[Sequence[str]] = _not_zero(plan, units)
        print_table(f"{'Now' if branches else 'Plan'}; all that is not listed is zero", _PLAN_HEADINGS, rows)
    for position, of_stage in groupby(branches, lambda branch: branch["position"]):
        rows = [
            (*(("", "") if k else (in_symbols(branch["when"]), percent(branch["probability"]))), *decision)
            for branch in of_stage
            for k, decision in enumerate(_not_zero(branch["plan"], units) or [("nothing", "", "")])
        ]
        print_table(f"Stage {position + 1}", ["if", "chance", *_PLAN_HEADINGS], rows)
    if tied := facts.get("cost_of_fixing"):
        row = {"plan": "the fixed plan", "against": "the free one", **tied}
        print_differences([row], units.get("cost", ""), tied["half_width"] != 0)
    if weights := facts.get("weights"):
        heaviest = [(label, percent(weights[label])) for label in sorted(weights, key=weights.get, reverse=True)[:5]]
        print_table("Scenarios with the most weight in the worst case", ["scenario", "weight"], heaviest)
    if curve := facts.get("radius_curve"):
        points = [(point["entry"], number(point["radius"], 6), cost(point["test_cost"], digits=8)) for point in curve]
        print_table("Mean cost in scenarios that were held out", ["", "radius", "cost"], points)
    for finding in facts.get("findings", ()):
        print_line(finding)


def _not_zero(plan: Mapping[str, float], units: Mapping[str, str]) -> list[tuple[str, str, str]]:
    return [(name, number(value, 6), units.get(name, "")) for name, value in plan.items() if value]


def print_ranges(
    table: pd.DataFrame, optimum: float, epsilon: float, units: Mapping[str, str], of: str = "", file: str = ""
) -> None:
    """A long table that is kept in a `file` is cut to what no near-optimal plan does without."""

    def between(*sides: float) -> str:
        return " to ".join(dict.fromkeys(number(side, 4 if is_bracketed else 5) for side in sides))

    money, is_bracketed = units.get("cost", ""), "outer_min" in table and not table.exact.all()
    table = table if is_bracketed else table.assign(outer_min=table["min"], outer_max=table["max"])
    shown = used = table[(table.outer_min != 0) | (table.outer_max != 0)]
    if file and len(used) > _MOST_RANGES and not is_bracketed:
        shown = used[(used["min"] > 0) | (used["max"] < 0)].head(_MOST_RANGES)
    rows = [
        (
            row.quantity,
            *(between(row.outer_min, row.min), between(row.at_optimum), between(row.max, row.outer_max)),
            money if row.quantity == "investment_cost" else units.get(row.quantity, ""),
        )
        for row in shown.itertuples()
    ]
    title = f"Among plans within {number(epsilon, 6)} of the {of}{of and ' '}optimum, {number(optimum, 8)} {money}"
    print_table(title.strip(), ["", "least", "at the optimum", "greatest", "unit"], rows)
    if len(shown) < len(used):
        print_line(f"These are in all such plans. {file} has {len(used) - len(shown)} more that are in some or all.")
    if len(used) < len(table):
        print_line(f"{len(table) - len(used)} more are zero in all of them.")
    if is_bracketed:
        print_line("Where an end has two values, it is proven to lie between them. A longer time limit narrows that.")
        return
    if not table.exact.all():
        print_line("These are outer bounds from the last master: the true ranges may be narrower.")
    for row in table[table.status != "optimal"].itertuples():
        print_line(f"The range of {row.quantity} was stopped by its {row.status.replace('_', ' ')}, and may be wider.")


def print_simulation(table: pd.DataFrame, units: Mapping[str, str], plan: str = "") -> None:
    of, rows = plan and f"{plan}: ", []
    for name, unit in units.items():
        values = table[name][table.probability > 0]
        figures = [mean(table[name], table.probability), values.min(), values.max(skipna=False)]
        texts = (number(figure, 6) for figure in without_noise(figures, values.abs().max()))
        rows.append((name.replace("_", " "), *texts, unit))
    print_table(f"{of}{len(table):,} scenarios", ["", "mean", "least", "greatest", "unit"], rows)
    print_line(f"{of}Short in {table.short.sum():,} of {len(table):,} scenarios.")
    if infeasible := int((~table.feasible).sum()):
        print_line(f"{infeasible:,} of them cannot be operated even with shortage, and no finite cost covers them.")
    for name in (name for name in table if name.endswith(EXCEEDED)):
        rate = mean(table[name] | ~table.feasible, table.probability)
        print_line(f"{of}Above the cap on {name.removesuffix(EXCEEDED)} in {percent(rate)} of scenarios.")


def print_total_costs(tables: Mapping[str, pd.DataFrame], unit: str, *, is_sample: bool, count_penalty: bool) -> None:
    """First as a study with that `recommendation.count_penalty` gives them, then the other way if that differs."""
    has_penalty = any(table.penalty_cost.fillna(0).any() for table in tables.values())
    ways = {True: "with shortage at its penalty", False: "with no charge for shortage"}
    rows = []
    for plan, table in tables.items():
        for counted in (count_penalty, not count_penalty)[: 1 + has_penalty]:
            spread = cost_figures(table, count_penalty=counted, is_exact=not is_sample)
            label = ", ".join(filter(None, (plan, ways[counted] * has_penalty))) or "total cost"
            rows.append((label, with_margin(spread["mean"], spread["half_width"]), *(cost(spread[q]) for q in _SHOWN)))
    headings = ["", "mean", *(f"{QUANTILES[name]:.0%}" for name in _SHOWN)]
    print_table(f"Total cost{unit and f' in {unit}'}, and its percentiles", headings, rows)
    print_line("It is investment and operation, without the committed cost, as in the table of a study.")
    print_line(_how_sure(is_sample))


def _how_sure(is_sample: bool) -> str:
    return "+- is the 95% confidence interval." if is_sample else "Every scenario was used, so this is exact."


def print_differences(differences: Iterable[Mapping[str, Any]], unit: str, is_sample: bool) -> None:
    rows = [(f"{r.plan} less {r.against}", *differences_of(r), unit) for r in pd.DataFrame(differences).itertuples()]
    print_table("Paired difference in mean cost", ["", "with the penalty", "before the penalty", "unit"], rows)
    print_line(_how_sure(is_sample))


def print_gap(table: pd.DataFrame) -> None:
    rows = [
        (
            f"{row.distribution}, {'final' if row.final else 'trial'}",
            f"{row.samples} x {row.replications}",
            with_margin(row.lower_bound, row.lower_bound_half_width),
            with_margin(row.upper_bound, row.upper_bound_half_width),
            percent(row.paired_gap),
            percent(row.paired_gap_upper) + ("" if row.target_met else " !"),
            percent(row.shortage_rate),
        )
        for row in table.itertuples()
    ]
    headings = ["", "N x K", "lower bound", "upper bound", "paired gap", "at most", "short"]
    print_table(
        "Sampling gap of the stochastic plan, in planning costs: with the committed cost and the penalty",
        headings,
        rows,
    )
    if not table.target_met.all():
        print_line("! is above stochastic.target_gap. More samples or replications lower it.")


def print_selection(ranking: pd.DataFrame, constant_targets: Sequence[str]) -> None:
    leading = ranking.head(int(ranking.selected.sum()) + 2)
    rows = [
        (r.parameter, f"{r.gain:.3f}", f"{r.mean_rank:.1f}", "yes" if r.selected else "") for r in leading.itertuples()
    ]
    print_table("Parameters that decide the design", ["parameter", "gain", "mean rank", "selected"], rows)
    if constant_targets:
        print_line(f"Left out, since they never vary: {', '.join(constant_targets)}.")


def print_summary(summary: pd.DataFrame, units: Mapping[str, str]) -> None:
    headings = ["strategy", "invest", "operate", "penalty", "total", "deviation", "short", "when short"]
    for distribution, table in with_paid_totals(summary).groupby("distribution", sort=False):
        rows = [
            (
                row.strategy,
                *map(cost, (row.investment_mean, row.operation_mean, row.penalty_mean)),
                with_margin(row.total_with_penalty_mean, row.total_with_penalty_half_width),
                number(row.total_with_penalty_std),
                percent(row.shortage_rate),
                number(row.shortage_when_short, 2) if row.shortage_rate else "",
            )
            for row in table.itertuples()
        ]
        print_table(f"Every plan on the same {table.samples.iloc[0]:,} {distribution} scenarios", headings, rows)
    money, shortage = (f" in {units[name]}" if units[name] else "" for name in ("total_mean", "shortage_when_short"))
    print_line(f"Mean costs{money}, without the committed cost. The total has shortage at its penalty.")
    print_line(f"Short: the share of scenarios with unserved demand, and its mean{shortage}.")


def print_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        if finding.rows:
            print_table(finding.title, finding.headings, finding.rows)
        else:
            print_line(f"\n{finding.title}", style="bold")
        for sentence in (*finding.sentences, finding.reading):
            print_line(sentence)

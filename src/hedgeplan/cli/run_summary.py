"""What a run of the workflow prints at its end."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from hedgeplan.cli import terminal
from hedgeplan.cli.console import print_line, print_table
from hedgeplan.cli.flexibility_tables import print_comparison
from hedgeplan.report import answer, commitments, questions, tree
from hedgeplan.report.figures.screening import scope
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results
from hedgeplan.report.study import current_files

_QUESTIONS = (questions.caps, questions.ties, questions.variants, questions.explanation, commitments.commitments)


def print_decision(folder: Path) -> None:
    """All plans in one table, the advice, and where the report is."""
    if (page := folder / "report.html").is_file():
        results = Results(folder, current_files(folder))
        _print_headline(results)
        _print_advice(results)
        print_line(f"\nReport: {page}", style="bold")


def print_run(folder: Path, made: Sequence[Path]) -> None:
    """The tables among `made`, and last the advice."""
    names = (folder / f"report/{name}.parquet" for name in ("labels", "variables"))
    results = Results(folder, [*made, *filter(Path.is_file, names)])
    page = results.paths.get("report.html")
    if len(ranking := results.table("selection/ranking")):
        terminal.print_selection(ranking, results.metadata("selection/ranking")["constant_targets"])
        print_line(scope(results) if page else "")
    if len(gaps := results.table("saa/gap")):
        terminal.print_gap(gaps)
    for name in results.under("ranges"):
        if len(table := results.table(name)):
            facts = results.metadata(name)
            optimum, epsilon, file = facts["optimum"], facts["epsilon"], str(results.paths[name])
            terminal.print_ranges(table, optimum, epsilon, facts["units"], facts["strategy"], file)
    print_comparison(results.table("flexibility/comparison"))
    if len(summary := results.table("summary")):
        terminal.print_summary(summary, results.metadata("summary")["units"])
    if page:
        terminal.print_findings(finding for answer_to in _QUESTIONS for finding in answer_to(results))
        terminal.print_findings(tree.findings(Results(folder, current_files(folder))))
    if left_out := results.metadata("strategies").get("left_out"):
        terminal.print_findings([Finding("Left out", [f"{stage}: {reason}" for stage, reason in left_out.items()])])
    if page:
        terminal.print_findings([Finding("Report", [str(page)])])
    if {"strategies", "summary", "recommendation"} <= results.paths.keys():
        _print_headline(Results(folder, current_files(folder)))
    _print_advice(results)


def _print_advice(results: Results) -> None:
    if advice := results.metadata("recommendation").get("advice"):
        terminal.print_findings([Finding("Recommendation", advice)])


def _print_headline(results: Results) -> None:
    table = answer.comparison(results)
    headings = [fill(m.title.lower(), 11) + f"\n{m.unit}" * (m.unit not in ("", "%")) for m in table.measures]
    rows = [(strategy, *cells, verdict) for strategy, verdict, cells in table.rows]
    print_table("All plans side by side", ["strategy", *headings, ""], rows)
    for measure in table.measures:
        print_line(f"{measure.title}: {measure.meaning[0].lower()}{measure.meaning[1:]}")
    if bill := answer.whole_bill(results):
        print_line(f"The recommended plan's whole bill is {bill.measure.with_unit(bill.value)}. {bill.note}")
    for _, sentence in answer.caveats(results):
        print_line(sentence)

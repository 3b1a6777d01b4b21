"""What a run of the workflow prints at its end."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from hedgeplan.cli import terminal
from hedgeplan.cli.console import print_line, print_table
from hedgeplan.cli.flexibility_tables import print_comparison
from hedgeplan.report import answer, committing, questions
from hedgeplan.report.figures.screening import scope
from hedgeplan.report.results import Results
from hedgeplan.report.study import current_files
from hedgeplan.store.artifacts import read_artifact, read_metadata


def print_decision(folder: Path) -> None:
    """All plans in one table, the advice, and where the report is."""
    if not all((folder / f"{name}.parquet").is_file() for name in ("strategies", "summary", "recommendation")):
        return
    results = Results(folder, current_files(folder))
    _print_headline(results)
    terminal.print_sentences("Recommendation", results.metadata("recommendation")["advice"])
    if (page := folder / "report.html").is_file():
        print_line(f"\nReport: {page}", style="bold")


def print_run(folder: Path, made: Sequence[Path]) -> None:
    """The tables among `made`, and last the advice."""
    if (path := folder / "selection/ranking.parquet") in made:
        terminal.print_selection(read_artifact(path), read_metadata(path)["constant_targets"])
        if folder / "report.html" in made:
            print_line(scope(Results(folder, current_files(folder))))
    if (path := folder / "saa/gap.parquet") in made:
        terminal.print_gap(read_artifact(path))
    for path in made:
        if path.parent == folder / "ranges" and len(table := read_artifact(path)):
            facts = read_metadata(path)
            terminal.print_ranges(
                table, facts["optimum"], facts["epsilon"], facts["units"], facts["strategy"], str(path)
            )
    if (path := folder / "flexibility/comparison.parquet") in made:
        print_comparison(read_artifact(path))
    if (path := folder / "summary.parquet") in made:
        terminal.print_summary(read_artifact(path), read_metadata(path)["units"])
    if folder / "report.html" in made:
        results = Results(folder, current_files(folder))
        for findings in (
            questions.caps,
            questions.ties,
            questions.variants,
            questions.explanation,
            committing.commitments,
        ):
            terminal.print_findings(findings(results))
    if (path := folder / "strategies.parquet") in made and (left_out := read_metadata(path)["left_out"]):
        terminal.print_sentences("Left out", (f"{stage}: {reason}" for stage, reason in left_out.items()))
    if (path := folder / "report.html") in made:
        terminal.print_sentences("Report", [str(path)])
    if (path := folder / "recommendation.parquet") in made:
        if folder / "report.html" in made or {folder / "strategies.parquet", folder / "summary.parquet"} <= set(made):
            _print_headline(Results(folder, current_files(folder)))
        terminal.print_sentences("Recommendation", read_metadata(path)["advice"])


def _print_headline(results: Results) -> None:
    table = answer.comparison(results)
    headings = [fill(m.title.lower(), 11) + f"\n{m.unit}" * (m.unit not in ("", "%")) for m in table.measures]
    rows = [(strategy, *cells, verdict) for strategy, verdict, cells in table.rows]
    print_table("All plans side by side", ["strategy", *headings, ""], rows)
    for measure in table.measures:
        print_line(f"{measure.title}: {measure.meaning[0].lower()}{measure.meaning[1:]}")
    for _, sentence in answer.caveats(results):
        print_line(sentence.replace("“", '"').replace("”", '"'))

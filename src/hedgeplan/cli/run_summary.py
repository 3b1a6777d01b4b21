"""What a run of the workflow prints at its end."""

from collections.abc import Sequence
from pathlib import Path

from hedgeplan.cli import terminal
from hedgeplan.cli.flexibility_tables import print_comparison
from hedgeplan.report import questions
from hedgeplan.report.finished import current_files
from hedgeplan.report.results import Results
from hedgeplan.store.artifacts import read_artifact, read_metadata


def print_run(folder: Path, made: Sequence[Path]) -> None:
    """The tables among `made`, and last the advice."""
    if (path := folder / "selection/ranking.parquet") in made:
        terminal.print_selection(read_artifact(path), read_metadata(path)["constant_targets"])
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
        for answer in (questions.caps, questions.ties, questions.variants, questions.explanation):
            terminal.print_findings(answer(results))
    if (path := folder / "strategies.parquet") in made and (left_out := read_metadata(path)["left_out"]):
        terminal.print_sentences("Left out", (f"{stage}: {reason}" for stage, reason in left_out.items()))
    if (path := folder / "report.html") in made:
        terminal.print_sentences("Report", [str(path)])
    if (path := folder / "recommendation.parquet") in made:
        terminal.print_sentences("Recommendation", read_metadata(path)["advice"])

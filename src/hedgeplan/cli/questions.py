"""The commands that look closer at a plan, or at a finished study."""

from pathlib import Path
from typing import Annotated

import typer

from hedgeplan.api.inputs import ScenarioSource, opened
from hedgeplan.cli import options, terminal
from hedgeplan.cli.options import reporting
from hedgeplan.cli.request import Request, taking_a_request
from hedgeplan.cli.unread import warn_of_unread
from hedgeplan.store.artifacts import to_json


@taking_a_request
def explain(
    request: Request,
    plan: Annotated[Path, typer.Option(metavar="FILE", help="A table of variable and value.")],
    scenarios: options.ScenarioFile = None,
    samples: options.Samples = None,
    distribution: options.DistributionName = None,
) -> None:
    """Say what is worth finding out before building, and when a plan fails."""
    from hedgeplan.api import evaluation
    from hedgeplan.report.explanation import findings_of

    chosen = request.configuration()
    warn_of_unread(request.settings, "explain")
    problem = request.load(chosen, [plan, scenarios], samples)
    facts = evaluation.explain(ScenarioSource(*opened(problem, chosen), scenarios, samples, distribution), plan)
    findings = findings_of(facts, problem.units.get("cost", ""), str)
    if request.as_json:
        print(to_json({"status": "ok", **facts, "sentences": [s for f in findings for s in f.sentences]}))
    else:
        terminal.print_findings(findings)


def show(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A study, or its results/<name>.")] = Path(),
    as_json: options.Json = False,
) -> None:
    """Print the tables and the advice of a finished study again."""
    from hedgeplan.cli.run_summary import print_run
    from hedgeplan.report.study import open_study

    with reporting(as_json):
        study = open_study(folder)
        if as_json:
            tables = {name: study.table(name).to_dict("list") for name in ("summary", "recommendation")}
            print(to_json({"status": "ok", "recommended": study.recommended, "advice": study.advice, **tables}))
        else:
            print_run(study.folder, study.files)

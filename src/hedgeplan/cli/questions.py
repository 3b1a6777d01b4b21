"""The commands that look closer at a plan, or at a finished study."""

from pathlib import Path
from typing import Annotated

import typer

from hedgeplan.api.loading import ScenarioSource, opened
from hedgeplan.cli import options, terminal
from hedgeplan.cli.options import configuration, reporting
from hedgeplan.cli.overwriting import load_apart_from
from hedgeplan.cli.unread import warn_of_unread
from hedgeplan.store.artifacts import to_json


def explain(
    model: options.Model,
    plan: Annotated[Path, typer.Option(metavar="FILE", help="A table of variable and value.")],
    scenarios: options.ScenarioFile = None,
    samples: options.Samples = None,
    distribution: options.DistributionName = None,
    first_stage: options.FirstStage = None,
    not_first_stage: options.NotFirstStage = None,
    threads: options.Threads = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Say what is worth finding out before building, and when a plan fails."""
    from hedgeplan.api import explaining
    from hedgeplan.report.explaining import explanation

    with reporting(as_json):
        flags = {"model": model, "solver.threads": threads, **options.patterns(first_stage, not_first_stage)}
        chosen = configuration(config, settings, flags)
        warn_of_unread(settings, "explain")
        problem = load_apart_from({}, model, chosen, config)
        facts = explaining.explain(ScenarioSource(*opened(problem, chosen), scenarios, samples, distribution), plan)
        findings = explanation(facts, problem.units.get("cost", ""), str)
        if as_json:
            print(to_json({"status": "ok", **facts, "sentences": [s for own in findings for s in own.sentences]}))
        else:
            terminal.print_findings(findings)


def show(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A study, or its results/<name>.")] = Path(),
    as_json: options.Json = False,
) -> None:
    """Print the tables and the advice of a finished study again."""
    from hedgeplan.cli.run_summary import print_run
    from hedgeplan.report.finished import open_study

    with reporting(as_json):
        study = open_study(folder)
        if as_json:
            tables = {name: study.table(name).to_dict("list") for name in ("summary", "recommendation")}
            print(to_json({"status": "ok", "recommended": study.recommended, "advice": study.advice, **tables}))
        else:
            print_run(study.folder, study.files)

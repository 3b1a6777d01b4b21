"""The command that makes a study folder."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hedgeplan.cli import options
from hedgeplan.cli.options import layered, reporting
from hedgeplan.store.artifacts import to_json


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the study goes. No file is overwritten.")],
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="MODEL", help="A built-in case to copy, or any model's path. Repeat it for files."
        ),
    ] = None,
    first_stage: options.FirstStage = None,
    not_first_stage: options.NotFirstStage = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Make a study folder, with a config and a case to edit."""
    from hedgeplan.workflow.new_study import new_study

    with reporting(as_json):
        flags = {"model": options.location(model) if model else None, **options.patterns(first_stage, not_first_stage)}
        asked = layered([config] if config else [], settings, flags)
        files = new_study(folder, asked.model_dump(mode="json", exclude_unset=True))
        if as_json:
            print(to_json({"status": "ok", "folder": str(folder), "files": [file.as_posix() for file in files]}))
        else:
            print(f"Made a study. Its settings are in {folder / 'config/config.yaml'}. To run it:")
            print(f"  cd {shlex.quote(str(folder))}\n  hedgeplan run --cores 2")

"""The command that writes a case in another form."""

from pathlib import Path
from typing import Annotated

import typer

import hedgeplan
from hedgeplan.cli import options
from hedgeplan.cli.options import configuration, reporting
from hedgeplan.cli.overwriting import files_read, refuse_overwriting
from hedgeplan.cli.unread import warn_of_study_config
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.models.kinds import find_model
from hedgeplan.store.artifacts import to_json
from hedgeplan.tables.stored import table_files


def convert(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="An EnergyScope case: built in, tables, .xlsx or .dat.")
    ],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A workbook if it ends in .xlsx, or else a folder.")],
    force: Annotated[bool, typer.Option("--force", help="Replace the workbook or the tables at OUT.")] = False,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Write a case as a folder of tables or as a workbook."""
    with reporting(as_json):
        chosen, source = configuration(config, settings), find_model(model)
        if force and source.has_case_settings and out.is_dir() and not out.samefile(source.path):
            replaced = table_files(out, TABLES).values()
            refuse_overwriting([("OUT", path) for path in replaced], files_read(source, chosen))
        files = hedgeplan.convert(model, out, force=force, config=chosen)
        warn_of_study_config(config)
        if as_json:
            print(to_json({"status": "ok", "files": [str(path) for path in files]}))
        else:
            print(f"Wrote {len(files)} tables to {out}." if out.is_dir() else f"Wrote {' and '.join(map(str, files))}.")

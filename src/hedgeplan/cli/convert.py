"""The command that writes a case in another form."""

from pathlib import Path
from typing import Annotated

import typer

import hedgeplan
from hedgeplan.cli import options
from hedgeplan.cli.outputs import files_read, refuse_replacing
from hedgeplan.cli.request import Request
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
    with options.reporting(as_json):
        chosen, source = Request(model=[model], config=config, settings=settings).configuration(), find_model(model)
        if force and out.is_dir() and not out.samefile(source.path):
            replaced = table_files(out, source.table_names).values()
            refuse_replacing([("OUT", path) for path in replaced], files_read(source, chosen))
        files = hedgeplan.convert(model, out, force=force, config=chosen)
        if as_json:
            print(to_json({"status": "ok", "files": [str(path) for path in files]}))
        else:
            print(f"Wrote {len(files)} tables to {out}." if out.is_dir() else f"Wrote {' and '.join(map(str, files))}.")

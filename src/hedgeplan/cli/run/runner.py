"""One run of Snakemake, and what is printed at its end."""

import io
import shlex
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr
from pathlib import Path

from snakemake.cli import args_to_api, parse_args, parse_cores
from snakemake.exceptions import print_exception

from hedgeplan.cli.run import logger_plugin
from hedgeplan.cli.run.follower import Follower
from hedgeplan.cli.run_summary import print_decision, print_run
from hedgeplan.workflow.run import Run

_ASKING_FOR_THE_LOG = ("verbose", "quiet", "printshellcmds", "debug", "debug_dag", "logger", "edit_notebook")
"""With one of these options, what is shown is up to Snakemake."""


def execute(arguments: list[str]) -> bool:
    """In this process, so that Snakemake gets the signals. Returns whether it succeeded."""
    try:
        parser, options = _parsed(arguments)
        if options.executor in (None, "local") and options.cores is None and options.jobs is None:
            options.cores = parse_cores("all")
        is_dry = options.dryrun or options.executor == "dryrun"
        is_shown = not is_dry and not _asks_for_the_log(options)
        with Run.followed() as run, Follower(run, is_shown=is_shown, has_colour=not options.nocolor) as follower:
            if is_shown:
                logger_plugin.plug_in(follower, options)
            follower.has_succeeded = args_to_api(options, parser)
    except Exception as error:
        print_exception(error)
        return False
    if follower.has_succeeded and follower.has_started and not is_dry and not options.immediate_submit:
        _print_end(run, Path(options.directory or "."))
    return follower.has_succeeded


def _parsed(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """With the profiles, and without the line that says so. A fault in one of them is still told."""
    try:
        with redirect_stderr(io.StringIO()) as said:
            return parse_args(arguments)
    except SystemExit:
        sys.stderr.write(said.getvalue())
        raise


def _asks_for_the_log(options: Namespace) -> bool:
    return any(getattr(options, name) for name in _ASKING_FOR_THE_LOG)


def _print_end(run: Run, study: Path) -> None:
    """A run that was not asked for the report gives the tables that it has."""
    folder, results = study / run.folder, [study / file for file in run.results()]
    if folder / "report.html" in results:
        print_decision(folder)
        print(f"For the other tables: hedgeplan show {shlex.quote(str(folder))}")
    else:
        print_run(folder, results)

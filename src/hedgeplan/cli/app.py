"""The list of commands."""

from typing import Annotated

import typer

from hedgeplan import __version__
from hedgeplan.cli import commands, convert, flexibility, plan_commands, questions, study
from hedgeplan.cli.run.command import Unparsed, run
from hedgeplan.cli.unread import WarnsOfRepeats

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hedgeplan {__version__}")
        raise typer.Exit


@app.callback()
def hedgeplan(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """What to build when future prices and demand, and even their distributions, are unknown.

    Exit status: 0 done, 2 bad input, 3 infeasible or unbounded, 4 stopped by a limit.
    """


app.command(cls=WarnsOfRepeats)(plan_commands.solve)
app.command(cls=WarnsOfRepeats)(commands.simulate)
app.command("gap", cls=WarnsOfRepeats)(commands.sampling_gap)
app.command(cls=WarnsOfRepeats)(plan_commands.ranges)
app.command(cls=WarnsOfRepeats)(flexibility.flexibility)
app.command(cls=WarnsOfRepeats)(questions.explain)
app.command(cls=WarnsOfRepeats)(commands.check)
app.command(cls=WarnsOfRepeats)(convert.convert)
app.command(cls=WarnsOfRepeats)(study.init)
app.command(cls=Unparsed, add_help_option=False)(run)
app.command(cls=WarnsOfRepeats)(questions.show)

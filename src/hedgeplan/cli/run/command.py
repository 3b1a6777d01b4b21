"""The command and its help."""

from typing import Any

import typer
from typer.core import TyperCommand

from hedgeplan.cli.options import reporting

_HELP = """\
Usage: hedgeplan run [OPTIONS] [FILE]...

  Run the study in this folder, as config/config.yaml sets it, or make only the
  FILEs. What is up to date is kept. It ends with the table, the advice and the
  path of the report. The full log goes to .snakemake/log/.

Options:
  -c, --cores N             How many cores to use; by default all. To give one
                            solve several, add --set solver.threads=N.
  --config FILE             Settings in YAML, laid over config/config.yaml.
  --set KEY=VALUE           One setting, such as simulation.samples=500.
  -n, --dry-run             List what would run, and why.
  -k, --keep-going          After a job fails, run all that does not need it.
  -F, --forceall            Make every result again.
  -d, --directory DIR       Run the study in that folder.
  --workflow-profile slurm  Run on a SLURM cluster.
  --verbose                 Show the full log in place of the progress.
  --snakemake-help          List Snakemake's options. All of them work here,
                            --configfile FILE and --config key=value too.
  -h, --help                Show this message and exit.

Exit status: 0 done, 1 a job failed or the run was stopped, 2 bad input."""


class Unparsed(TyperCommand):
    """Keeps the arguments as they were typed. Parsing would drop a `--`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.args = args
        return args


def run(context: typer.Context) -> None:
    """Run the study in this folder, and give its advice."""
    given = ["--help" if argument == "--snakemake-help" else argument for argument in context.args]
    if {"-h", "--help"} & set(context.args):
        print(_HELP)
        return

    from hedgeplan.cli.run.runner import execute
    from hedgeplan.workflow.arguments import snakemake_arguments

    with reporting(as_json=False):
        arguments = snakemake_arguments(given)
    raise typer.Exit(0 if execute(arguments) else 1)

"""What all commands share: settings, output, and exit statuses."""

import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from hedgeplan.abridgement import abridged
from hedgeplan.config import Config
from hedgeplan.config.reader import merged, nested, parse_settings, read_yaml, validated
from hedgeplan.errors import HedgeplanError, InputError, NoOptimumError
from hedgeplan.progress import log
from hedgeplan.store.artifacts import Provenance, to_json

Model = Annotated[
    list[str],
    typer.Argument(
        metavar="MODEL",
        help="A case, .xlsx, .dat, .py, PyPSA networks or LP files, or an SMPS or Xpansion folder.",
    ),
]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Settings in YAML, over those of a study.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="One setting, such as case.integer_from=0."),
]
FirstStage = Annotated[
    list[str] | None, typer.Option(metavar="PATTERN", help="Of LP files: columns decided now, with * and ?. Repeat it.")
]
NotFirstStage = Annotated[list[str] | None, typer.Option(metavar="PATTERN", help="Columns to leave out of those.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ScenarioFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV or parquet table of scenarios.")]
Samples = Annotated[int | None, typer.Option(help="How many scenarios to draw.")]
DistributionName = Annotated[str | None, typer.Option(metavar="NAME", help="The distribution to draw from.")]
Gap = Annotated[float | None, typer.Option(help="Relative gap at which a solve ends.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the result: .csv, .parquet, or .nc for PyPSA.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that the command did not write, or that was edited.")
]

EXIT_STATUS = {"optimal": 0, "solver_error": 1, "bad_input": 2, "infeasible": 3, "unbounded": 3}
STOPPED_BY_A_LIMIT = 4


def layered(files: Sequence[Path], settings: list[str] | None, flags: Mapping[str, Any]) -> Config:
    """Flags win over `--set`, and that over the files, of which the last wins."""
    given = {key: value for key, value in flags.items() if value is not None}
    values = {key: value for key, value in parse_settings(settings or []).items() if key not in given} | given
    sources = {str(file): read_yaml(file) for file in files} | {"setting": nested(values)}
    return validated(merged({}, *sources.values()), sources)


def location(names: Sequence[str]) -> str | list[str]:
    """As the config's `model`."""
    return names[0] if len(names) == 1 else list(names)


def patterns(first_stage: list[str] | None, not_first_stage: list[str] | None) -> dict[str, Any]:
    """As flags for `layered`."""
    return {"first_stage": first_stage or None, "not_first_stage": not_first_stage or None}


def labelled(plans: Sequence[Path]) -> dict[str, Path]:
    """By the names of the files, or by their paths if two have the same."""
    distinct = list(dict.fromkeys(plans))
    if len(distinct) < len(plans):
        log.warning("--plan names the same file more than once. It is used once.")
    is_clear = len({path.stem for path in distinct}) == len(distinct)
    return {path.stem if is_clear else str(path): path for path in distinct}


def finish(status: str) -> None:
    raise typer.Exit(EXIT_STATUS.get(status, STOPPED_BY_A_LIMIT))


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Sends progress to standard error, and turns an error into a message and an exit status."""
    handler = logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    except HedgeplanError as error:
        faults = abridged(error.faults if isinstance(error, InputError) else (str(error),))
        status = "bad_input" if isinstance(error, InputError) else "solver_error"
        status = error.status if isinstance(error, NoOptimumError) else status
        for fault in faults:
            print(f"Error: {fault}", file=sys.stderr)
        if as_json:
            print(to_json({"status": status, "faults": faults}))
        finish(status)
    finally:
        log.removeHandler(handler)
        log.propagate = True


def provenance_of(config: Config, **arguments: Any) -> Provenance:
    plain = {name: str(value) if isinstance(value, Path) else value for name, value in arguments.items()}
    return Provenance(config.seed, {**config.model_dump(mode="json"), "arguments": plain})

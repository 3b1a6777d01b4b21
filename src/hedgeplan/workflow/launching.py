"""From the options of `hedgeplan run` to those of Snakemake."""

from pathlib import Path

from snakemake.cli import get_argument_parser, get_profile_dir

from hedgeplan.errors import InputError
from hedgeplan.workflow.bundle import unpack
from hedgeplan.workflow.config_files import BASE, copy_for_snakemake
from hedgeplan.workflow.study import check_writable

_PROFILE_OPTIONS = ("--profile", "--workflow-profile")


def snakemake_arguments(given: list[str]) -> list[str]:
    """`given`, with the places of the workflow and its profiles. Exits on --help and on an unknown option."""
    options = get_argument_parser().parse_args(given)
    if options.snakefile:
        return given
    study = Path(options.directory or ".")
    if not (study / BASE).is_file() and not options.configfile:
        raise InputError(
            f"{study.resolve()}: this is not a study folder, since it has no config/config.yaml. "
            "Change into one, or make one: hedgeplan init DIR"
        )
    check_writable(study / ".snakemake")
    home = (study if _has_own_workflow(study) else unpack(study)).resolve()
    profiles = home / "workflow/profiles"
    arguments = ["--snakefile", str(home / "Snakefile")]
    if not options.workflow_profile:
        arguments += ["--workflow-profile", _located("default", profiles)]
    for before, argument in zip(["", *given], given, strict=False):
        option, equals, value = argument.partition("=")
        if before in _PROFILE_OPTIONS:
            argument = _located(argument, profiles)
        elif equals and option in _PROFILE_OPTIONS:
            argument = f"{option}={_located(value, profiles)}"
        arguments.append(argument)
    if options.configfile:
        # Of a repeated option, the last counts.
        end = arguments.index("--") if "--" in arguments else len(arguments)
        arguments[end:end] = ["--configfile", str(copy_for_snakemake(options.configfile, study))]
    return arguments


def _has_own_workflow(study: Path) -> bool:
    """As a source checkout has."""
    return (study / "Snakefile").is_file() and b"hedgeplan.workflow" in (study / "Snakefile").read_bytes()


def _located(profile: str, ours: Path) -> str:
    """The user's own profile of that name comes first."""
    if profile == "none":
        return profile
    if Path("profiles", profile).is_dir():
        return str(Path("profiles", profile))
    own = ours / profile.removeprefix("workflow/profiles/")
    return str(own) if own.is_dir() and not get_profile_dir(profile) else profile

"""From the options of `hedgeplan run` to those of Snakemake."""

import os
from argparse import SUPPRESS, ArgumentParser
from collections import Counter, deque
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from snakemake.cli import get_argument_parser, get_profile_dir

from hedgeplan.config.reader import parse_settings
from hedgeplan.errors import InputError, suggestion
from hedgeplan.progress import log
from hedgeplan.workflow.bundle import unpack
from hedgeplan.workflow.config_files import BASE, copy_for_snakemake
from hedgeplan.workflow.study import check_writable

_OWN_OPTIONS = ("--set=", "--own-config=")


def snakemake_arguments(given: list[str]) -> list[str]:
    """`given`, with the places of the workflow and its profiles. Exits on --help and on an unknown option."""
    end = given.index("--") if "--" in given else len(given)
    named, targets = list(_with_own_options_joined(given[:end])), given[end:]
    parser = get_argument_parser()
    parser.prog, parser.usage = "hedgeplan run", "%(prog)s [OPTIONS] [FILE]..."
    parser.add_argument("--set", action="append", default=[], help=SUPPRESS)
    parser.add_argument("--own-config", action="append", default=[], type=Path, help=SUPPRESS)
    options = parser.parse_args([*named, *targets])
    if options.snakefile and not (options.set or options.own_config):
        return given
    study, files = Path(options.directory or "."), [*options.configfile, *options.own_config]
    settings = _settings(options.set, options.config or [])
    if not (study / BASE).is_file() and not files and not options.snakefile:
        raise InputError(
            f"{study.resolve()}: this is not a study folder, since it has no config/config.yaml. "
            "Change into one, or make one: hedgeplan init DIR"
        )
    check_writable(study / ".snakemake")
    if files or settings:
        # Of a repeated option, the last counts. Ours leave one in their place, which ends the list before them.
        copy = f"--configfile={copy_for_snakemake(files, study, settings)}"
        named = [*(copy if argument.startswith(_OWN_OPTIONS) else argument for argument in named), copy]
    if options.snakefile:
        return [*named, *targets]
    home = (study if _has_own_workflow(study) else unpack(study)).resolve()
    profiles = home / "workflow/profiles"
    chosen = [] if options.workflow_profile else ["--workflow-profile=default"]
    return ["--snakefile", str(home / "Snakefile"), *_with_profiles_found([*chosen, *named], profiles), *targets]


def check_workflow_profile(arguments: list[str], home: Path) -> None:
    """Of plain Snakemake, which runs on this machine, in silence, if it does not find the profile."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--workflow-profile", default="none")
    name = parser.parse_known_args(arguments)[0].workflow_profile
    starts = (Path(), Path(os.environ.get("PWD", ".")))  # With --directory, Snakemake has left the latter.
    places = (*starts, *(folder / "profiles" for folder in (*starts, home)))
    if name != "none" and not any((place / name).exists() for place in places):
        raise InputError(f"--workflow-profile {name}: there is no such folder, here or in profiles/. Check the name.")


def _with_profiles_found(arguments: list[str], ours: Path) -> Iterator[str]:
    for before, argument in pairwise(["", *arguments]):
        option, equals, value = argument.partition("=")
        if _is_profile_option(before):
            yield _located(before, argument, ours)
        else:
            yield f"{option}={_located(option, value, ours)}" if equals and _is_profile_option(option) else argument


def _with_own_options_joined(given: list[str]) -> Iterator[str]:
    """Each as one argument. `--config` is ours if a file follows, and Snakemake's if `key=value` does."""
    arguments = deque(given)
    while arguments:
        argument = arguments.popleft()
        option, equals, value = argument.partition("=")
        if option not in ("--set", "--config"):
            yield argument
            continue
        if not equals and arguments and not arguments[0].startswith("-"):
            value = arguments.popleft()
        if option == "--set":
            if not value:
                raise InputError("--set needs a value. Write it as --set key=value.")
            yield f"--set={value}"
        elif not value:  # Snakemake allows it.
            log.warning("--config has no effect without a file or key=value after it.")
            yield option
        elif "=" not in value or os.path.isfile(value):  # noqa: PTH113 - Path's raises on a long `key=value`.
            yield f"--own-config={value}"
        else:
            yield from [argument] if equals else [argument, value]


def _settings(ours: list[str], snakemakes: list[str]) -> dict[str, Any]:
    """Those of `--set`. Snakemake lays the `key=value` of its `--config` over them."""
    for entry in snakemakes:
        key, equals, _ = entry.partition("=")
        if not equals:
            raise InputError(f"--config: '{entry}' is not key=value. Give a config file a --config of its own.")
        if "." in key:
            raise InputError(f"--config {entry}: a key with a dot needs --set in place of --config.")
    for key, count in Counter(entry.partition("=")[0].strip() for entry in (*ours, *snakemakes)).items():
        if count > 1:
            log.warning("%s is given %d times. The last counts, and --config wins over --set.", key, count)
    return parse_settings(ours)


def _has_own_workflow(study: Path) -> bool:
    """As a source checkout has."""
    return (study / "Snakefile").is_file() and b"hedgeplan.workflow" in (study / "Snakefile").read_bytes()


def _is_profile_option(option: str) -> bool:
    """Snakemake takes abbreviations."""
    return len(option) > len("--work") and any(name.startswith(option) for name in ("--profile", "--workflow-profile"))


def _located(option: str, profile: str, ours: Path) -> str:
    """The user's own of that name comes first. Snakemake looks in ~/.config only for a --profile."""
    is_global = option.startswith("--p")
    if profile == "none" or (is_global and get_profile_dir(profile)):
        return profile
    for place in (Path("profiles", profile), Path(profile), ours / profile.removeprefix("workflow/profiles/")):
        if place.exists() and get_profile_dir(str(place)):
            return str(place)
    names = sorted({path.name for folder in (Path("profiles"), ours) for path in folder.glob("*/")})
    advice = f"For yours in Snakemake's own folder, write --profile {profile}." if get_profile_dir(profile) else ""
    raise InputError(f"{option} {profile}: there is no such profile. {advice or suggestion(profile, names)}")

"""What every command on a MODEL is given, and the way from there to a config and a problem."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from hedgeplan.api.inputs import check_given, compiled, load
from hedgeplan.cli import options
from hedgeplan.cli.outputs import SECTIONS_READ, check_outputs, files_read
from hedgeplan.config import Config
from hedgeplan.config.files import check_files
from hedgeplan.config.reader import read_yaml
from hedgeplan.errors import InputError
from hedgeplan.methods.registry import METHODS
from hedgeplan.models.kinds import find_model
from hedgeplan.models.lp_folder.source import with_patterns
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.workers.pool import Workers
from hedgeplan.workers.ranks import joined

_STUDY_CONFIG = Path("config/config.yaml")


@dataclass(kw_only=True)
class Request:
    model: options.Model
    first_stage: options.FirstStage = None
    not_first_stage: options.NotFirstStage = None
    threads: Annotated[int | None, typer.Option(metavar="N", help="Cores to use; by default all.")] = None
    config: options.ConfigFile = None
    settings: options.Settings = None
    as_json: options.Json = False

    @property
    def title(self) -> str:
        return self.model[0] if len(self.model) == 1 else f"the {len(self.model)} files"

    @cached_property
    def config_files(self) -> list[Path]:
        """As in `hedgeplan run`, the file of `--config` is laid over the study's."""
        if self.config == Path("none"):
            return []
        given = [self.config] if self.config else []
        if not _STUDY_CONFIG.is_file() or _STUDY_CONFIG.resolve() in map(Path.resolve, given):
            return given
        values = read_yaml(_STUDY_CONFIG)
        if "model" not in values and 2 * len(values.keys() & Config.model_fields) < len(values):
            log.info("%s is another workflow's, so it is not used.", _STUDY_CONFIG)
            return given
        studied = values.get("model") or self.model
        if not _is_part_of(self.model, list(map(str, studied)) if isinstance(studied, list) else [str(studied)]):
            log.info("%s is for the model %s, so it is not used.", _STUDY_CONFIG, studied)
            return given
        log.info("Using %s. To leave it out, give --config none.", _STUDY_CONFIG)
        return [_STUDY_CONFIG, *given]

    def configuration(self, flags: Mapping[str, Any] | None = None) -> Config:
        shared = {"model": options.location(self.model), "solver.threads": self.threads}
        shared |= options.patterns(self.first_stage, self.not_first_stage)
        return options.layered(self.config_files, self.settings, {**shared, **(flags or {})})

    def load(
        self,
        config: Config,
        inputs: Iterable[Path | None] = (),
        samples: int | None = None,
        outputs: Mapping[str, Path | None] | None = None,
        force: bool = False,
    ) -> TwoStageProblem:
        """All that can be refused without the problem is refused before it is compiled. `outputs` are by flag."""
        check_given(samples, *(given := list(filter(None, inputs))))
        check_files(config, *SECTIONS_READ)
        overrides = config.case.overrides()
        source = with_patterns(find_model(self.model, overrides, config.pypsa.of_networks()), config.patterns)
        if written := {flag: path for flag, path in (outputs or {}).items() if path}:
            # To list a model's files may mean to read it, and a path that is free cannot be one of them.
            read = (
                files_read(source, config) if any(map(os.path.lexists, map(os.path.realpath, written.values()))) else []
            )
            check_outputs(written, source, [*read, *self.config_files, *given], force=force)
        return load(compiled(source, overrides, _workers(config.solver.threads)), config=config)


def taking_a_request(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads a signature, so the fields of the first argument are spread out into options."""
    first, *others = signature(command).parameters.values()
    shared = signature(first.annotation).parameters

    @wraps(command, assigned=("__name__", "__doc__"))
    def run(**values: Any) -> None:
        request = first.annotation(**{name: values.pop(name) for name in shared})
        with options.reporting(request.as_json):
            command(request, **values)

    of_methods = {flag.name for method in METHODS.values() for flag in method.flags}  # These come last in the help.
    ordered = sorted([*shared.values(), *others], key=lambda parameter: parameter.name in of_methods)
    vars(run)["__signature__"] = Signature([parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in ordered])
    return run


def _is_part_of(model: Sequence[str], studied: Sequence[str]) -> bool:
    """The model itself, or some of its files, such as weather years."""
    path = find_model(model).path.resolve()
    if len(studied) > 1:
        return {Path(name).resolve() for name in model} <= {Path(name).resolve() for name in studied}
    with suppress(InputError):
        return path.is_relative_to(find_model(studied).path.resolve())
    return False


def _workers(threads: int | None) -> Workers:
    if (ranks := joined()) is None:
        return Workers(threads, is_thrifty=threads is None)
    if threads and threads > 1:
        log.warning("solver.threads has no effect under MPI, where each rank uses one core. Start more ranks.")
    return ranks

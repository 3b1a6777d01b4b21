"""No command writes over what it reads."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from hedgeplan.api.loading import compiled, load
from hedgeplan.cli.unread import warn_of_study_config
from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.models.base import ModelSource
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.models.energyscope.source import EnergyScopeCase
from hedgeplan.models.kinds import find_model
from hedgeplan.models.lp_folder.source import LpFolder, with_patterns
from hedgeplan.models.presentation import label_files
from hedgeplan.models.pypsa.plans import is_network_file
from hedgeplan.models.pypsa.source import PypsaFiles
from hedgeplan.models.pypsa.years import is_one_network
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.workers.pool import Workers
from hedgeplan.workers.ranks import joined


def load_apart_from(
    outputs: Mapping[str, Path | None], model: str, config: Config, config_file: Path | None, *inputs: Path | None
) -> TwoStageProblem:
    """Loads the model, unless one of the `outputs`, given by flag, would replace an input or another output."""
    source = with_patterns(find_model(model, config.case.overrides(), config.pypsa.of_networks()), config.patterns)
    for flag, path in outputs.items():
        if path and is_network_file(path):
            check_network_path(f"{flag} {path}", path, source)
    # First, since it lists all the faults of the model.
    problem = compiled(source, config.case.overrides(), _workers(config.solver.threads))
    warn_of_study_config(config_file)
    written = [(flag, path) for flag, path in outputs.items() if path]
    if written:
        refuse_overwriting(written, [*files_read(source, config), config_file, *inputs])
    tables: tuple[str, ...] = ("labels", *TABLES) if isinstance(source, EnergyScopeCase) else ("labels",)
    tables += ("uncertainty", "weights") if isinstance(source, PypsaFiles) else ()
    tables += ("probabilities", "weights") if isinstance(source, LpFolder) else ()
    for flag, path in written:
        if path.stem.casefold() in tables and _is_same(path.parent, source.path):
            raise InputError(f"{flag} {path}: this would be read as a table of the model. Choose another name.")
    return load(problem, config=config)


def _workers(threads: int | None) -> Workers:
    if (ranks := joined()) is None:
        return Workers(threads, is_thrifty=threads is None)
    if threads and threads > 1:
        log.warning("solver.threads has no effect under MPI, where each rank uses one core. Start more ranks.")
    return ranks


def check_network_path(place: str, path: Path, source: ModelSource) -> None:
    if not isinstance(source, PypsaFiles):
        raise InputError(f"{place}: only the plan of a PyPSA network is written as one. Choose .csv or .parquet.")
    if _is_same(path.parent, source.path) and not is_one_network(source.path):
        raise InputError(f"{place}: this would be read as one more year of the model. Choose another folder.")


def files_read(source: ModelSource, config: Config) -> list[Path]:
    """The model's, and every table that the config names."""
    tables: list[str | None] = [path for _, method, own in config.method_sections() for path in method.files(own)]
    tables += [path for entry in config.strategies.values() for path in entry.files]
    tables += [distribution.scenarios for distribution in config.distributions.values()]
    return [source.path, *source.files, *label_files(source.path), *map(Path, filter(None, tables))]


def refuse_overwriting(outputs: Iterable[tuple[str, Path]], inputs: Iterable[Path | None]) -> None:
    taken = [(path, f"{path}, which the command reads") for path in inputs if path]
    for flag, path in outputs:
        for other, what in taken:
            if _is_same(path, other):
                raise InputError(f"{flag} {path}: this would replace {what}. Choose another name.")
        taken.append((path, f"what {flag} writes"))


def _is_same(one: Path, other: Path) -> bool:
    """Also through links, and through folders that writing would make."""
    one, other = Path(os.path.realpath(one)), Path(os.path.realpath(other))
    return one.samefile(other) if one.exists() and other.exists() else one == other

"""The networks that `simulate --dispatch` writes."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from hedgeplan.api.dispatch import networks_to_dispatch, solved_networks
from hedgeplan.api.inputs import ScenarioSource
from hedgeplan.api.plans import rule_of
from hedgeplan.cli.outputs import check_replaceable, record_written, refuse_replacing
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.plans import write_network
from hedgeplan.progress import log
from hedgeplan.store.artifacts import check_writable
from hedgeplan.store.file_names import file_stems


class DispatchFiles:
    """`<scenario>.nc`, in a folder for each plan if there are several. All is refused before anything is solved."""

    def __init__(
        self, folder: Path, source: ScenarioSource, plans: Mapping[str, Path], inputs: Iterable[Path], *, force: bool
    ) -> None:
        self._source, self._folder, self._scenarios = source, folder, source.for_a_test()[0]
        self._networks = networks_to_dispatch(source.problem, len(plans) * len(self._scenarios))
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--dispatch {folder}: this is a file. Give a folder.")
        folders = [folder / name for name in file_stems(plans)] if len(plans) > 1 else [folder]
        stems = dict(zip(self._scenarios.labels, file_stems(self._scenarios.labels), strict=True))
        self._files = {
            plan: {label: place / f"{stem}.nc" for label, stem in stems.items()}
            for plan, place in zip(plans.values(), folders, strict=True)
        }
        read = [*inputs, *(file for year in self._networks.years for file in year.files)]
        for path in (path for files in self._files.values() for path in files.values()):
            refuse_replacing([("--dispatch", path)], read)
            check_writable(path)
            check_replaceable("--dispatch", path, force=force)

    def write(self) -> None:
        problem, cap = self._source.problem, self._source.config.simulation.enforce_cap
        for plan, files in self._files.items():
            whole, x = rule_of(problem, plan)
            for found, network in solved_networks(whole, self._networks, x, self._scenarios, enforce_cap=cap):
                write_network(files[found.label], network)
                record_written(files[found.label])
        log.info("The solved networks are in %s.", self._folder)

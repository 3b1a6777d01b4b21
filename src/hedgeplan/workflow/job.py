"""One job of the workflow: its files, its settings and its log."""

import logging
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from hedgeplan.algorithms.result import Result
from hedgeplan.errors import HedgeplanError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.rules import decisions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.solving.shared_solves import SharedSolves
from hedgeplan.store.artifacts import Provenance, is_parquet, read_artifact, read_metadata, write_artifact
from hedgeplan.store.plans import read_plan, write_plan
from hedgeplan.store.saved_cuts import SAVE_EVERY, SavedCuts, saving_cuts
from hedgeplan.store.scenario_artifacts import read_sample
from hedgeplan.store.snapshots import read_problem
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.sampling import MAX_SAMPLES, Sampler
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.pool import Workers
from hedgeplan.workflow.job_workers import workers_of
from hedgeplan.workflow.run_record import as_recorded

if TYPE_CHECKING:
    from hedgeplan.analysis.gap.estimates import Assessment
    from hedgeplan.config import Config
    from hedgeplan.models.base import ModelSource
    from hedgeplan.models.pypsa.source import Networks, PypsaFiles


class Job:
    """`settings` holds only what the rule declares, so a script cannot read a value that Snakemake does not track."""

    def __init__(self, snakemake: Any, saved: SavedCuts | None = None, workers: Workers | None = None) -> None:
        self._saved, self.workers = saved, workers or Workers()
        self.input, self.output, self.wildcards = snakemake.input, snakemake.output, snakemake.wildcards
        self.settings: dict[str, Any] = snakemake.params.settings

    @cached_property
    def provenance(self) -> Provenance:
        """A job with no seed of its own has that of the samples it reads."""
        seeds = (read_metadata(path).get("seed") for path in self.input if is_parquet(Path(path)))
        inherited = (seed for seed in seeds if seed is not None)
        return Provenance(self.settings["seed"] if "seed" in self.settings else next(inherited, None), self.settings)

    @cached_property
    def problem(self) -> TwoStageProblem:
        return replace(read_problem(self.input.problem), workers=self.workers)

    @cached_property
    def model(self) -> "ModelSource":
        from hedgeplan.config.pypsa import PypsaConfig
        from hedgeplan.models.kinds import find_model

        pypsa = {key.removeprefix("pypsa."): value for key, value in self.settings.items() if key.startswith("pypsa.")}
        return find_model(self.settings["model"], networks=PypsaConfig(**pypsa).of_networks())

    @property
    def networks(self) -> "Networks":
        return cast("PypsaFiles", self.model).networks

    @property
    def options(self) -> SolveOptions:
        return SolveOptions(**self.settings["solver"], checkpoints=self._saved)

    @property
    def shared_solves(self) -> SharedSolves:
        return SharedSolves(Path(self.input.problem).parent / "cuts/shared", self.settings["solver"])

    @property
    def cost_unit(self) -> str:
        return self.problem.units.get("cost", "")

    @cached_property
    def config(self) -> "Config":
        """With the declared settings alone. To read another is an error, where a default would hide the user's."""
        from hedgeplan.config.reader import every_key, nested, validated

        declared = self.settings.keys() & every_key()
        return _only(validated(nested({key: self.settings[key] for key in declared}), {}), declared)

    def sampler(self, uncertainty: Uncertainty) -> Sampler:
        """For the rule's distribution, which the config may define."""
        if self.settings["definition"] or self.settings.get("uncertainty"):
            from hedgeplan.config.uncertainty import DistributionConfig, UncertaintyConfig
            from hedgeplan.config.user_uncertainty import with_user_uncertainty

            name, definition = self.settings["distribution"], self.settings["definition"]
            definitions = {name: definition, **self.settings.get("rest", {})} if definition else {}
            defined = {name: DistributionConfig(**values) for name, values in definitions.items()}
            uncertainty = with_user_uncertainty(
                uncertainty, UncertaintyConfig(**self.settings.get("uncertainty", {})), defined
            )
        return Sampler(uncertainty, self.settings["seed"], self.settings.get("sampling", "monte-carlo"), MAX_SAMPLES)

    def scenarios(self, name: str = "scenarios") -> Scenarios:
        return read_sample(self.input[name])

    def tables(self, name: str) -> pd.DataFrame:
        """The inputs of that name, one below the other."""
        return pd.concat(map(read_artifact, self.input[name]), ignore_index=True)

    def assessment(self) -> "Assessment":
        from hedgeplan.analysis.gap.estimates import Assessment
        from hedgeplan.analysis.gap.ladder import Step
        from hedgeplan.methods.tested import with_charged_limits

        step = Step(int(self.wildcards.rung), self.wildcards.get("phase", "final"))
        x, sampler = read_plan(self.input.plan, self.problem), self.sampler(self.problem.uncertainty)
        return Assessment(
            with_charged_limits(self.problem), x, sampler, self.settings["distribution"], step.purpose, self.options
        )

    def write(self, table: pd.DataFrame, units: Mapping[str, str], name: str | int = 0, **details: Any) -> None:
        of_columns = {column: unit for column, unit in units.items() if column in table}
        write_artifact(self.output[name], table, self.provenance, of_columns, **details)

    def write_plan(self, result: Result, **details: Any) -> None:
        """Without a plan the table is empty, and the metadata says why."""
        plan, branches = ({}, []) if result.x is None else decisions(self.problem, result.x)
        details |= {"message": result.detail} if result.detail else {}
        history = [asdict(iteration) for iteration in result.history]
        details = {**result.facts(), "history": history, **details}
        write_plan(self.output[0], self.problem, plan, self.provenance, branches, **details)


def _only(section: Any, keys: Collection[str]) -> Any:
    """A copy that has no attributes but `keys`, such as `seed` and `dro.metric`."""
    copy = section.model_copy()
    for name, value in vars(section).items():
        if below := [key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}.")]:
            vars(copy)[name] = _only(value, below)
        elif name not in keys:
            del vars(copy)[name]
    return copy


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    with workers_of(snakemake) as workers, _logged(snakemake) as saved, as_recorded(snakemake.params.settings):
        yield Job(snakemake, saved, workers)


@contextmanager
def _logged(snakemake: Any) -> Iterator[SavedCuts]:
    """Progress goes to the rule's log. Warnings and errors also go to the terminal, without a traceback."""
    to_file, to_terminal = (
        logging.FileHandler(snakemake.log[0], "w", "utf-8"),
        logging.StreamHandler(sys.stderr),
    )
    to_file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    to_terminal.setFormatter(logging.Formatter(f"{snakemake.output[0].replace('%', '%%')}: %(message)s"))
    to_terminal.setLevel(logging.WARNING)
    log.handlers, log.propagate = [to_file, to_terminal], False
    log.setLevel(logging.INFO)
    log.info("%s with %s", snakemake.rule, snakemake.params.settings)
    try:
        # Beside the log, where Snakemake does not delete them with the outputs of a failed job.
        with saving_cuts(
            Path(snakemake.log[0]).with_suffix(".saved"), float(snakemake.config.get("save_every", SAVE_EVERY))
        ) as saved:
            yield saved
    except HedgeplanError as error:
        log.error("Error: %s", error)
        raise SystemExit(1) from None
    except Exception:
        log.exception("Internal error")
        raise SystemExit(1) from None
    log.info("done")

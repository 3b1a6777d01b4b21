"""What every operation starts from: the model, the settings, and scenarios."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import pandas as pd

from hedgeplan.abridgement import listed
from hedgeplan.config import Config
from hedgeplan.config.checks import check_names
from hedgeplan.config.files import check_files
from hedgeplan.config.model_defaults import completed
from hedgeplan.config.user_uncertainty import with_user_uncertainty
from hedgeplan.errors import InputError
from hedgeplan.lp.external import check_solver
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stages import entries_of
from hedgeplan.models.base import AS_TAKEN, ModelSource
from hedgeplan.models.kinds import Location, find_model, is_location
from hedgeplan.models.lp_folder.source import refuse_other_patterns, with_patterns
from hedgeplan.models.presentation import label_files, read_labels
from hedgeplan.models.pyomo import model as pyomo_model
from hedgeplan.models.pypsa.settings import warn_of_unused
from hedgeplan.models.pypsa.source import networks_of
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.fixes import fixed
from hedgeplan.store.scenario_tables import read_scenarios, scenarios_from
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.sampling import MAX_SAMPLES, Sampler
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.pool import Workers

if TYPE_CHECKING:
    from pypsa import Network

Model: TypeAlias = Union[Location, pyomo_model.Model, TwoStageProblem, "Network", Sequence["Network"]]
Table: TypeAlias = str | Path | pd.DataFrame


def check_given(samples: int | None, *inputs: object) -> None:
    """To be called before the model is compiled. Those of the `inputs` that are paths must be there."""
    paths = [path for path in inputs if isinstance(path, str | Path)]
    faults = [f"{path}: no such file. Check the path." for path in paths if not os.access(path, os.F_OK)]
    if samples is not None and not 1 <= samples <= MAX_SAMPLES:
        faults.append(f"samples: {samples} is not between 1 and the limit of {MAX_SAMPLES:,}.")
    if faults:
        raise InputError(*faults)


def load(model: Model, *, config: Config | None = None) -> TwoStageProblem:
    """Compiles a model once, for any number of calls. Other `case` keys in a later call compile it again."""
    config = config or Config()
    workers, threads = model.workers if isinstance(model, TwoStageProblem) else Workers(), config.solver.threads
    if threads and threads != workers.count and not workers.are_ranks:
        workers = Workers(threads)
    return load_for(workers, model, config)


def load_for(workers: Workers, model: Model, config: Config) -> TwoStageProblem:
    overrides, of_networks = config.case.overrides(), config.pypsa.of_networks()
    check_files(config, "distributions")
    if is_location(model):
        source = with_patterns(find_model(model, overrides, of_networks), config.patterns)
        problem = compiled(source, overrides, workers)
    elif isinstance(model, TwoStageProblem | pyomo_model.Model):
        problem = _with_case(model if isinstance(model, TwoStageProblem) else model.compile(), overrides)
        warn_of_unused(of_networks, problem.settings.get("pypsa"))
    else:
        problem = _with_case(networks_of(model, of_networks).compile(workers), overrides)
    refuse_other_patterns(problem, config.patterns)
    uncertainty = with_user_uncertainty(problem.uncertainty, config.uncertainty, config.distributions)
    return replace(problem, uncertainty=uncertainty, workers=workers)


def compiled(source: ModelSource, overrides: Mapping[str, Any], workers: Workers) -> TwoStageProblem:
    """A case keeps its path and its `case` keys among its settings."""
    problem = source.compile_on(workers, overrides)
    if not source.has_case_settings:
        return problem
    return replace(problem, settings={**problem.settings, "model": str(source.path.absolute()), "case": overrides})


def as_stored(problem: TwoStageProblem) -> TwoStageProblem:
    """Without the path on this machine, and without the targets, so that an edit to them solves no plan again."""
    settings = {key: value for key, value in problem.settings.items() if key not in ("model", "case", "networks")}
    return replace(problem, settings=settings, targets={})


def _with_case(problem: TwoStageProblem, overrides: Mapping[str, Any]) -> TwoStageProblem:
    """Keys that it was loaded with, and that are not given again, stay."""
    if "case" not in problem.settings:
        for key in overrides:
            log.warning("case.%s has no effect: only an EnergyScope case has this setting.", key)
        return problem
    wanted = {**problem.settings["case"], **overrides}
    if wanted == problem.settings["case"]:
        return problem
    log.info("%s is compiled again, since it was loaded with other case keys.", problem.settings["model"])
    again = compiled(find_model(problem.settings["model"]), wanted, problem.workers)
    return replace(again, uncertainty=problem.uncertainty)


def opened(model: Model, config: Config | None) -> tuple[TwoStageProblem, Config]:
    """The problem, and the config with the model's defaults filled in."""
    problem = load(model, config=config)
    return problem, completed(config or Config(), problem.uncertainty, problem.settings)


def sampler_of(problem: TwoStageProblem, config: Config) -> Sampler:
    return Sampler(problem.uncertainty, config.seed, config.sampling, config.enumerate_up_to)


def check(model: Model, *, config: Config | None = None) -> dict[str, Any]:
    """The sizes of a model. Raises `InputError` with every fault of it, and of the names in `config`."""
    check_files(config or Config())
    check_solver(SolveOptions(**(config or Config()).solver.limits()))
    problem, config = opened(model, config)
    check_names(config, problem.uncertainty)
    if is_location(model):
        read_labels(label_files(find_model(model).path))
    for entry in config.strategies.values():
        if entry.fix is not None:
            fixed(problem, entry.fix)
    for key, stages in config.stages_by_key().items():
        entries_of(problem, stages, key)
    first, blocks = problem.first_stage, problem.recourse.blocks
    return {
        "first_stage_variables": len(first.names),
        "integer_variables": int(np.count_nonzero(first.unit_size)),
        "first_stage_constraints": len(first.rows),
        "second_stage_variables": sum(len(block.columns) for block in blocks),
        "second_stage_constraints": sum(len(block.rows) for block in blocks),
        "parameters": len(problem.uncertainty.parameters),
        "second_stage_parameters": len(problem.uncertainty.second_stage),
        **({"families": problem.settings["families"]} if "families" in problem.settings else {}),
        **problem.settings.get(AS_TAKEN, {}),
    }


@dataclass(frozen=True)
class ScenarioSource:
    """The user's table, or else the scenarios that the workflow would use."""

    problem: TwoStageProblem
    config: Config
    table: Table | None = None
    samples: int | None = None
    distribution: str | None = None
    drawn: list[int] = field(default_factory=list)
    """The size of each table that was a sample."""

    def for_a_test(self, distribution: str | None = None) -> tuple[Scenarios, bool]:
        """Scenarios that no plan was made on, and whether they are a sample."""
        test = self.config.simulation
        source = replace(self, config=self.config.model_copy(update={"sampling": "monte-carlo"}), drawn=[])
        parameters, name = self.problem.uncertainty.parameters, distribution or test.distributions[0]
        return source.get(parameters, test.samples, "simulation", name), bool(source.drawn)

    def get(
        self,
        parameters: Sequence[Parameter],
        samples: int,
        purpose: str,
        distribution: str = "",
        most_enumerated: int = MAX_SAMPLES,
    ) -> Scenarios:
        uncertainty = self.problem.uncertainty
        if self.table is None:
            sampler = sampler_of(self.problem, self.config)
            name = (self.distribution or distribution or uncertainty.defaults[0]).lower()
            if self.samples is None and sampler.enumerates(name, most_enumerated):
                return sampler.cover(name, parameters, samples, purpose)
            drawn = sampler.draw(name, parameters, samples if self.samples is None else self.samples, purpose)
            log.info("This is for a sample of %d scenarios from the %s distribution.", len(drawn), name)
            self.drawn.append(len(drawn))
            return drawn
        if self.samples is not None or self.distribution is not None:
            raise InputError("Give either a table of scenarios, or samples and a distribution to draw them from.")
        if isinstance(self.table, pd.DataFrame):
            given = scenarios_from(self.table, uncertainty)
        else:
            given = read_scenarios(self.table, uncertainty)
        wanted = {parameter.name for parameter in parameters}
        if unused := [name for name in given.names if name not in wanted]:
            log.warning("uncertainty.first_stage is nominal, so the table's %s stays so too.", listed(unused, 1))
        return given

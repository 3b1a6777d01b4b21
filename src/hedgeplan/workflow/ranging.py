"""The ranges of a strategy, also of one that is known only once the recommendation is made."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hedgeplan.analysis.ranges import PLAN_COLUMNS, Ranges, candidates_of, near_optimal_ranges
from hedgeplan.store.artifacts import write_artifact
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.kept_cuts import kept_cuts
from hedgeplan.workflow.planning import read_objective


class _Files:
    """A job's inputs, as Snakemake gives them."""

    def __init__(self, files: Mapping[str, Any]) -> None:
        vars(self).update(files)

    def get(self, name: str, default: Any = None) -> Any:
        return vars(self).get(name, default)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return (file for own in vars(self).values() for file in ([own] if isinstance(own, str) else own))


def job_for(job: Job, strategy: str) -> Job:
    """From one that has the inputs of all strategies, as `plan<position>_<name>`, and their settings in `plans`."""
    prefix = f"plan{list(job.settings['plans']).index(strategy)}_"
    files = _Files({key.removeprefix(prefix): own for key, own in job.input.items() if key.startswith(prefix)})
    settings = {key: own for key, own in job.settings.items() if key != "plans"} | job.settings["plans"][strategy]
    parts = {"output": job.output, "wildcards": job.wildcards, "params": SimpleNamespace(settings=settings)}
    return Job(SimpleNamespace(input=files, **parts))


def ranges_of(job: Job, time_limit: float | None, *, share_of_cost: bool = False) -> Ranges:
    """Under a time limit they are around the study's own plan, and start from its cuts."""
    settings, objective = job.config.ranges, read_objective(job)
    return near_optimal_ranges(
        objective,
        Epsilon.parse(settings.epsilon),
        candidates_of(job.problem, settings.candidates, "ranges.candidates"),
        replace(job.options, memory=kept_cuts(job, job.input.plan)) if time_limit else job.options,
        investment_cost=settings.investment_cost,
        exact=bool(time_limit) or settings.exact,
        time_limit=time_limit,
        share_of_cost=share_of_cost,
    )


def write_ranges(job: Job, table: pd.DataFrame, found: Ranges | None, **facts: Any) -> None:
    if found:
        facts |= {"optimum": found.optimum, "epsilon": found.epsilon, "note": found.note}
    # A unit belongs to a row here, and not to a column.
    write_artifact(job.output.ranges, table, job.provenance, job.problem.units, **facts)
    job.write(found.plans if found else pd.DataFrame(columns=PLAN_COLUMNS), job.problem.units, "plans", **facts)

"""The ranges of a strategy, also of one that is known only once the recommendation is made."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hedgeplan.analysis.ranges import PLAN_COLUMNS, Ranges, candidates_of, near_optimal_ranges
from hedgeplan.methods.planned import Planned
from hedgeplan.store.artifacts import write_artifact
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.kept_cuts import kept_cuts
from hedgeplan.workflow.planner import planner_of

_USUAL_TIME_LIMIT = 12.0


class _Files:
    """A job's inputs, as Snakemake gives them."""

    def __init__(self, files: Mapping[str, Any]) -> None:
        vars(self).update(files)

    def get(self, name: str, default: Any = None) -> Any:
        return vars(self).get(name, default)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return (file for files in vars(self).values() for file in ([files] if isinstance(files, str) else files))


def job_for(job: Job, strategy: str) -> Job:
    """From one that has the inputs of all strategies, as `plan<position>_<name>`, and their settings in `plans`."""
    prefix = f"plan{list(job.settings['plans']).index(strategy)}_"
    files = _Files({key.removeprefix(prefix): paths for key, paths in job.input.items() if key.startswith(prefix)})
    settings = {key: value for key, value in job.settings.items() if key != "plans"} | job.settings["plans"][strategy]
    parts = {"output": job.output, "wildcards": job.wildcards, "params": SimpleNamespace(settings=settings)}
    return Job(SimpleNamespace(input=files, **parts), workers=job.workers)


def planned_again(job: Job) -> Planned:
    """From the results that the plan's own job has kept."""
    return planner_of(job)(replace(job.options, memory=kept_cuts(job, job.input.plan)))


def time_limit_of(job: Job) -> float:
    return float(job.settings["ranges.time_limit"] or _USUAL_TIME_LIMIT)


def ranges_of(job: Job, *, exact: bool = True, share_of_cost: bool = False) -> Ranges:
    """They are around the study's own plan, and start from its cuts."""
    settings, plan = job.config.ranges, planner_of(job)
    return near_optimal_ranges(
        job.problem,
        plan,
        Epsilon.parse(settings.epsilon),
        candidates_of(job.problem, settings.candidates, "ranges.candidates"),
        replace(job.options, memory=kept_cuts(job, job.input.plan)),
        investment_cost=settings.investment_cost,
        exact=exact or bool(settings.time_limit),
        time_limit=time_limit_of(job),
        share_of_cost=share_of_cost,
    )


def write_ranges(job: Job, table: pd.DataFrame, found: Ranges | None, **facts: Any) -> None:
    if found:
        facts |= {"optimum": found.optimum, "epsilon": found.epsilon, "note": found.note}
    # A unit belongs to a row here, and not to a column.
    write_artifact(job.output.ranges, table, job.provenance, job.problem.units, **facts)
    job.write(found.plans if found else pd.DataFrame(columns=PLAN_COLUMNS), job.problem.units, "plans", **facts)

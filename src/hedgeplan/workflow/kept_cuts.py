"""The cuts behind a plan, kept for its ranges.

They are no declared output: without them a later job only takes longer, so they may be deleted without any rerun.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from hedgeplan.algorithms.result import Result
from hedgeplan.deadline import time_limit
from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.solving.memory import FINISHED_PARTS, FinishedSolves
from hedgeplan.store.artifacts import Provenance, read_metadata
from hedgeplan.store.snapshots import read_snapshot, write_snapshot
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.planner import planner_of


def plan_keeping_cuts(job: Job) -> tuple[Result, dict[str, Any]]:
    """And the entries for the plan's metadata: the method's details, and where the cuts are."""
    finished, results = FinishedSolves(), Path(job.input.problem).parent
    with time_limit(job.options.time_limit):
        planned = planner_of(job)(replace(job.options, memory=None if job.wildcards.get("variant") else finished))
    if not finished.results:
        return planned.result, planned.details()
    file = Path("cuts", os.path.relpath(job.output[0], results)).with_suffix(".cuts")
    write_snapshot(results / file, finished, Provenance(), {})
    return planned.result, planned.details() | {"cuts": file.as_posix()}


def kept_cuts(job: Job, plan: str) -> FinishedSolves:
    if file := read_metadata(plan).get("cuts"):
        try:
            return read_snapshot(Path(job.input.problem).parent / file, FINISHED_PARTS)
        except InputError as error:
            log.info("The plan is solved again, for its cuts. %s", error)
    return FinishedSolves()

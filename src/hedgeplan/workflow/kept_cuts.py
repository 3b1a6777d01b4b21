"""The cuts behind a plan, kept for its ranges.

They are no declared output: without them a later job only takes longer, so they may be deleted without any rerun.
"""

import os
from dataclasses import replace
from pathlib import Path

from hedgeplan.decomposition.finished import FINISHED_PARTS, FinishedSolves
from hedgeplan.decomposition.objective import Objective
from hedgeplan.errors import InputError
from hedgeplan.lp.result import Result
from hedgeplan.progress import log
from hedgeplan.store.artifacts import Provenance, read_metadata
from hedgeplan.store.snapshots import read_snapshot, write_snapshot
from hedgeplan.workflow.job import Job


def solve_keeping_cuts(job: Job, objective: Objective) -> tuple[Result, dict[str, str]]:
    """And the entry for the plan's metadata that says where they are."""
    if job.wildcards.get("variant"):
        return objective.solve(job.options), {}
    finished, results = FinishedSolves(), Path(job.input.problem).parent
    result = objective.solve(replace(job.options, memory=finished))
    if not finished.results:
        return result, {}
    file = Path("cuts", os.path.relpath(job.output[0], results)).with_suffix(".cuts")
    write_snapshot(results / file, finished, Provenance(), {})
    return result, {"cuts": file.as_posix()}


def kept_cuts(job: Job, plan: str) -> FinishedSolves:
    if file := read_metadata(plan).get("cuts"):
        try:
            return read_snapshot(Path(job.input.problem).parent / file, FINISHED_PARTS)
        except InputError as error:
            log.info("The plan is solved again, for its cuts. %s", error)
    return FinishedSolves()

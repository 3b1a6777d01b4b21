"""Solves a baseline. Its one scenario may have no plan where the true ones do, so the study goes on."""

from hedgeplan.progress import log
from hedgeplan.workflow.job import running
from hedgeplan.workflow.kept_cuts import plan_keeping_cuts

with running(globals()["snakemake"]) as job:
    result, details = plan_keeping_cuts(job)
    if result.x is None:
        log.warning("This strategy is left out, since its problem is %s. %s", result.status, result.detail)
    job.write_plan(result, **details)

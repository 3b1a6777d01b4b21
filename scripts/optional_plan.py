"""Solves a problem that the user has restricted. That it has no plan is an answer, so the study goes on."""

from hedgeplan.algorithms.result import Result
from hedgeplan.errors import NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.progress import log
from hedgeplan.workflow.job import running
from hedgeplan.workflow.kept_cuts import plan_keeping_cuts

with running(globals()["snakemake"]) as job:
    try:
        result, details = plan_keeping_cuts(job)
    except NoOptimumError as error:
        result, details = Result.without_plan(error.status, str(error)), {}
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        log.warning("There is no plan, since the problem is %s. %s", result.status, result.detail)
    else:
        result.plan()  # A limit that stopped the solve is no answer.
    job.write_plan(result, **details)

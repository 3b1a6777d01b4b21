"""Solves the problem of one strategy."""

from hedgeplan.workflow.job import running
from hedgeplan.workflow.kept_cuts import plan_keeping_cuts

with running(globals()["snakemake"]) as job:
    result, details = plan_keeping_cuts(job)
    result.plan()  # A study cannot go on without it.
    job.write_plan(result, **details)

"""Chooses a plan, and says why."""

from hedgeplan.analysis.recommendation import units
from hedgeplan.workflow.advising import advised
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    table, facts = advised(job)
    job.write(table, units(job.problem), **facts)

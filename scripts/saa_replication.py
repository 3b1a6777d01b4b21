"""Solves one replication."""

from hedgeplan.analysis.gap.estimates import units
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    row = job.assessment().replicate(job.settings["samples"], int(job.wildcards.replication))
    job.write(row, units(job.cost_unit))

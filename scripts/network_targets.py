"""Reads what screening predicts for PyPSA networks."""

from hedgeplan.analysis.screening import target_table
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    job.write(target_table(job.problem), {})

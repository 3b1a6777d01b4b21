"""Estimates the values of information."""

from hedgeplan.analysis.gap.estimates import units
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    job.write(job.assessment().values(job.settings["stochastic.value_samples"]), units(job.cost_unit))

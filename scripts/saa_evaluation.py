"""Prices a plan on fresh scenarios."""

from hedgeplan.analysis.gap.estimates import units
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    job.write(job.assessment().evaluate(job.settings["stochastic.evaluation_samples"]), units(job.cost_unit))

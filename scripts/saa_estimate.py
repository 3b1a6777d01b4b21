"""Turns replications and an evaluation into a gap."""

from hedgeplan.analysis.gap.estimates import estimate_gap, units
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    evaluation, cost_unit = (
        read_artifact(job.input.evaluation),
        read_metadata(job.input.evaluation)["units"]["cost"],
    )
    estimate = estimate_gap(job.tables("replications"), evaluation, job.settings["stochastic.confidence"])
    job.write(estimate, units(cost_unit), distribution=job.wildcards.distribution)

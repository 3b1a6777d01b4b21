"""Joins the compiled years into the problem."""

from pathlib import Path

from hedgeplan.config.user_uncertainty import with_user_uncertainty
from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running
from hedgeplan.workflow.networks import joined

with running(globals()["snakemake"]) as job:
    uncertainty = with_user_uncertainty(job.networks.uncertainty, job.config.uncertainty, {})
    parts = joined(job.networks, uncertainty, job.input, Path(job.output[0]).parent)
    write_snapshot(job.output[0], parts, job.provenance, parts.problem.units)

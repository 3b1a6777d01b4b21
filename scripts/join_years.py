"""Joins the compiled years into the problem."""

from dataclasses import replace
from pathlib import Path

from hedgeplan.config.user_uncertainty import with_user_uncertainty
from hedgeplan.methods.tested import with_limit_prices
from hedgeplan.store.snapshots import read_problem, write_snapshot
from hedgeplan.workflow.job import running
from hedgeplan.workflow.networks import joined

with running(globals()["snakemake"]) as job:
    uncertainty = with_user_uncertainty(job.networks.uncertainty, job.config.uncertainty, {})
    parts = joined(job.networks, uncertainty, job.input, Path(job.output[0]).parent)
    write_snapshot(job.output[0], parts, job.provenance, parts.problem.units)
    if parts.problem.mean_limits:  # Or every job that tests a plan would solve for their prices.
        prices = with_limit_prices(replace(read_problem(job.output[0]), workers=job.workers)).mean_limits
        parts = replace(parts, problem=replace(parts.problem, mean_limits=prices))
        write_snapshot(job.output[0], parts, job.provenance, parts.problem.units)

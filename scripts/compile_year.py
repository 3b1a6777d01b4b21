"""Compiles one PyPSA network."""

from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    head, block = job.networks.compile_year(job.settings["year"])
    write_snapshot(job.output.head, head, job.provenance, {})
    write_snapshot(job.output.block, block, job.provenance, {})

"""Gathers the cuts that all DRO plans on the grid start from."""

from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running
from hedgeplan.workflow.planner import read_grid

with running(globals()["snakemake"]) as job:
    grid = read_grid(job)
    write_snapshot(job.output[0], grid and grid.shared_cuts(job.options), job.provenance, {"cost": job.cost_unit})

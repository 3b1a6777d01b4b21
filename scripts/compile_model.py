"""Compiles the model."""

from hedgeplan.api.inputs import as_stored, load_for
from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    problem = load_for(job.workers, job.settings["model"], job.config)
    write_snapshot(job.output[0], as_stored(problem), job.provenance, problem.units)

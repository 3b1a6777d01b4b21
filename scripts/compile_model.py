"""Compiles the model."""

from dataclasses import replace

from hedgeplan.api.inputs import load_for
from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    problem = load_for(job.workers, job.settings["model"], job.config)
    # The targets have a rule of their own, so that an edit to them solves no plan again.
    write_snapshot(job.output[0], replace(problem, targets={}), job.provenance, problem.units)

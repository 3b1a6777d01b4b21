"""Compiles the model of one variant."""

from hedgeplan.api.inputs import as_stored, load_for
from hedgeplan.config.reader import validated
from hedgeplan.store.fixes import fixed
from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    config, fix = validated(job.settings["config"], {}), job.settings["fix"]
    problem = as_stored(load_for(job.workers, config.model, config))
    write_snapshot(job.output[0], problem if fix is None else fixed(problem, fix), job.provenance, problem.units)

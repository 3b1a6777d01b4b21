"""Compiles the model of one variant."""

from dataclasses import replace

from hedgeplan.api.loading import load
from hedgeplan.config.reading import validated
from hedgeplan.store.fixes import fixed
from hedgeplan.store.snapshots import write_snapshot
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    config, fix = validated(job.settings["config"], {}), job.settings["fix"]
    problem = replace(load(config.model, config=config), targets={})
    write_snapshot(job.output[0], problem if fix is None else fixed(problem, fix), job.provenance, problem.units)

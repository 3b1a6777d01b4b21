"""Describes the model's variables and names."""

from hedgeplan.models.kinds import find_model
from hedgeplan.report.describing import describe, versions
from hedgeplan.store.artifacts import write_artifact
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    variables, labels = describe(find_model(job.settings["model"]), job.settings["case"], job.problem)
    write_artifact(job.output.variables, variables, job.provenance, job.problem.units, versions=versions())
    job.write(labels, {}, "labels")

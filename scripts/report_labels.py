"""Describes the model's variables and names."""

from hedgeplan.models.kinds import find_model
from hedgeplan.report.describing import arbitrary, describe, versions
from hedgeplan.store.artifacts import write_artifact
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    model = find_model(job.settings["model"])
    variables, labels = describe(model, job.settings["case"], job.problem)
    details = {"versions": versions(), "arbitrary": arbitrary(model, job.problem, variables)}
    write_artifact(job.output.variables, variables, job.provenance, job.problem.units, **details)
    job.write(labels, {}, "labels")

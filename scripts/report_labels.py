"""Describes the model's variables and names."""

from hedgeplan.models.energyscope.presentation import labels_in_use
from hedgeplan.models.kinds import find_model
from hedgeplan.models.presentation import read_labels
from hedgeplan.report.model_tables import describe, versions
from hedgeplan.store.artifacts import write_artifact
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    model = find_model(job.settings["model"])
    given = read_labels(labels_in_use(model.path))
    shown = model.presentation(job.problem, job.settings["case"], given)
    variables, labels = describe(job.problem, shown, given)
    details = {"versions": versions(), "arbitrary": shown.arbitrary, "priced_in": shown.priced_in}
    write_artifact(job.output.variables, variables, job.provenance, job.problem.units, **details)
    job.write(labels, {}, "labels")

"""Describes the variables, names and places of PyPSA networks."""

from hedgeplan.models.base import AS_TAKEN
from hedgeplan.models.presentation import label_files, read_labels
from hedgeplan.report.model_tables import describe_networks, versions
from hedgeplan.store.artifacts import read_artifact, read_metadata, write_artifact
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    given, facts = read_labels(label_files(job.model.path)), read_metadata(job.input.assets)
    tables = read_artifact(job.input.buses), read_artifact(job.input.assets)
    variables, labels, details = describe_networks(job.problem, *tables, facts["carriers"], facts["power"], given)
    details |= {"versions": versions("pypsa"), AS_TAKEN: job.problem.settings[AS_TAKEN]}
    write_artifact(job.output.variables, variables, job.provenance, job.problem.units, **details)
    job.write(labels, {}, "labels")

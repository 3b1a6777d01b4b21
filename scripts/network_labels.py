"""Describes the variables and names of PyPSA networks."""

from pathlib import Path

from hedgeplan.models.base import AS_TAKEN
from hedgeplan.report.model_tables import describe_network, versions
from hedgeplan.store.artifacts import write_artifact
from hedgeplan.workflow.job import running
from hedgeplan.workflow.networks import read_head

with running(globals()["snakemake"]) as job:
    variables, labels = describe_network(Path(job.settings["model"]), read_head(job.input.head), job.problem)
    details = {"versions": versions("pypsa"), AS_TAKEN: job.problem.settings[AS_TAKEN]}
    write_artifact(job.output.variables, variables, job.provenance, job.problem.units, **details)
    job.write(labels, {}, "labels")

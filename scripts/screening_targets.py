"""Reads what screening predicts."""

from hedgeplan.analysis.screening import target_table
from hedgeplan.models.kinds import find_model
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    job.write(target_table(find_model(job.settings["model"]).compile(job.settings["case"])), {})

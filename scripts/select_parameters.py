"""Ranks and selects parameters."""

from hedgeplan.analysis.screening import rank_parameters
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    gains, constant_targets = job.tables("gains"), read_metadata(job.input.gains[0])["constant_targets"]
    job.write(gains, {}, "gains")
    job.write(
        rank_parameters(gains, job.settings["screening.select"]),
        {},
        "ranking",
        constant_targets=constant_targets,
    )

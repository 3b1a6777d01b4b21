"""Joins the indices of all plans."""

from hedgeplan.store.artifacts import read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    job.write(job.tables("indices"), {}, scope=read_metadata(job.input.indices[0])["scope"])

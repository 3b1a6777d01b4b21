"""Joins the tests on other years."""

from hedgeplan.store.artifacts import read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    units = {name: unit for file in job.input.tests for name, unit in read_metadata(file)["units"].items()}
    job.write(job.tables("tests"), units)

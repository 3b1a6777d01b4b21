"""Solves the problem of one strategy."""

from hedgeplan.workflow.job import running
from hedgeplan.workflow.planning import read_objective

with running(globals()["snakemake"]) as job:
    objective = read_objective(job)
    result = objective.solve(job.options)
    result.plan()  # A study cannot go on without it.
    job.write_plan(result, **objective.details(result))

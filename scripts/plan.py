"""Solves the problem of one strategy."""

from hedgeplan.workflow.job import running
from hedgeplan.workflow.kept_cuts import solve_keeping_cuts
from hedgeplan.workflow.planning import read_objective

with running(globals()["snakemake"]) as job:
    objective = read_objective(job)
    result, cuts = solve_keeping_cuts(job, objective)
    result.plan()  # A study cannot go on without it.
    job.write_plan(result, **objective.details(result), **cuts)

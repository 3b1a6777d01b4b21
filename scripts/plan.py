"""Solves the problem of one strategy."""

from hedgeplan.methods.overruns import warn_of_overruns
from hedgeplan.workflow.job import running
from hedgeplan.workflow.kept_cuts import solve_keeping_cuts
from hedgeplan.workflow.planning import read_objective

with running(globals()["snakemake"]) as job:
    objective = read_objective(job)
    result, cuts = solve_keeping_cuts(job, objective)
    x = result.plan()  # A study cannot go on without it.
    warn_of_overruns(job.problem, x, None, is_averse=job.settings["method"] != "expected")
    job.write_plan(result, **objective.details(result), **cuts)

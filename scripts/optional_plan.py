"""Solves a problem that the user has restricted. That it has no plan is an answer, so the study goes on."""

import math

from hedgeplan.errors import NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Result
from hedgeplan.progress import log
from hedgeplan.workflow.job import running
from hedgeplan.workflow.kept_cuts import solve_keeping_cuts
from hedgeplan.workflow.planning import read_objective

with running(globals()["snakemake"]) as job:
    try:
        objective = read_objective(job)
        result, cuts = solve_keeping_cuts(job, objective)
        details = objective.details(result) | cuts
    except NoOptimumError as error:
        result, details = Result(Status(error.status), math.inf, -math.inf, None, (), str(error)), {}
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        log.warning("There is no plan, since the problem is %s. %s", result.status, result.detail)
    else:
        result.plan()  # A limit that stopped the solve is no answer.
    job.write_plan(result, **details)

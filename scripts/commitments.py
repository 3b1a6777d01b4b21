"""Finds which investments of the recommended plan are safe to commit to."""

import pandas as pd

from hedgeplan.analysis.commitments import COLUMNS, required_amounts, why_no_commitments, with_verdicts
from hedgeplan.analysis.ranges import INVESTMENT_COST
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.workflow.job import running
from hedgeplan.workflow.strategy_ranges import job_for, planned_again, ranges_of, time_limit_of, write_ranges

with running(globals()["snakemake"]) as job:
    recommendation = read_artifact(job.input.recommendation)
    strategy = next(iter(recommendation.strategy[recommendation.recommended]), None)
    limit = time_limit_of(job)
    if note := why_no_commitments(strategy, job.settings["plans"]):
        write_ranges(job, pd.DataFrame(columns=COLUMNS), None, strategy=strategy, time_limit=limit, note=note)
    else:
        found = ranges_of(plan_job := job_for(job, str(strategy)), share_of_cost=True)
        built = found.table.quantity[(found.table["min"] > 0) & (found.table.quantity != INVESTMENT_COST)]
        required = required_amounts(planned_again(job_for(job, str(strategy))).objective, built.tolist())
        write_ranges(
            job, with_verdicts(found.table, plan_job.problem, required), found, strategy=strategy, time_limit=limit
        )

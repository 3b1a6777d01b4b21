"""Tests a plan, which it makes unless it is given one, in some weather years."""

import pandas as pd

from hedgeplan.analysis.simulation import units
from hedgeplan.analysis.unseen_years import costs_in, plan_on
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.store.plans import read_plan
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    if seen := job.settings["planned_on"]:
        x = plan_on(job.problem, seen, job.options)
    else:
        x = None if read_metadata(job.input.plan)["objective"] is None else read_plan(job.input.plan, job.problem)
    table = pd.DataFrame() if x is None else costs_in(job.problem, x, job.settings["tested_on"], seen)
    for position, column in enumerate(("kind", "plan")):
        table.insert(position, column, job.settings[column])
    job.write(table, {"cost": job.cost_unit, **units(job.problem)})

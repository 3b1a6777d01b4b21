"""Tests a plan, which it makes unless it is given one, in some weather years."""

from dataclasses import replace

import pandas as pd

from hedgeplan.analysis.simulation import units
from hedgeplan.analysis.unseen_years import costs_in, plan_on
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.store.plans import read_rule
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    problem, x = job.problem, None
    if seen := job.settings["planned_on"]:
        x = plan_on(problem, seen, replace(job.options, memory=job.shared_solves))
    elif read_metadata(job.input.plan)["objective"] is not None:
        problem, x = read_rule(job.input.plan, problem)
    table = pd.DataFrame() if x is None else costs_in(problem, x, job.settings["tested_on"], seen)
    for position, column in enumerate(("kind", "plan")):
        table.insert(position, column, job.settings[column])
    job.write(table, {"cost": job.cost_unit, **units(job.problem)})

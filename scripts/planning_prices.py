"""Finds the prices of the solve that made the recommended plan."""

from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.workflow.job import running
from hedgeplan.workflow.places import price_table
from hedgeplan.workflow.simulations import ranked
from hedgeplan.workflow.strategy_ranges import job_for, planned_again

with running(globals()["snakemake"]) as job:
    strategy = ranked(read_artifact(job.input.recommendation))[0]
    planned = planned_again(job_for(job, strategy)) if strategy in job.settings["plans"] else None
    buses, limits = read_artifact(job.input.buses), read_metadata(job.input.buses)["limits"]
    table, note = price_table(planned, buses, limits, job.settings["pypsa.currency"])
    job.write(table, {"scarcity_hours": "h"}, strategy=strategy, note=note)

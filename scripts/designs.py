"""Solves one chunk of designs."""

from hedgeplan.solving.designs import design_table
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    chunk = list(job.scenarios().chunks(job.settings["designs.chunk"]))[int(job.wildcards.chunk) - 1]
    units = {**job.problem.units, "objective": job.cost_unit, "lower_bound": job.cost_unit}
    job.write(design_table(job.problem, chunk, job.options), units)

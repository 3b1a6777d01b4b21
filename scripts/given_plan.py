"""Checks a user's plan against the model, and stores it as the others."""

from hedgeplan.api.plans import vector_of
from hedgeplan.methods.given import Given
from hedgeplan.problem.plan import named
from hedgeplan.store.plans import write_plan
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    plan = named(job.problem.first_stage, vector_of(job.problem, job.settings["plan"]))
    unsolved = dict.fromkeys(["objective", "lower_bound"])
    write_plan(job.output[0], job.problem, plan, job.provenance, status=Given.name, history=[], **unsolved)

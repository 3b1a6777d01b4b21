"""Checks a user's plan against the model, and stores it as the others."""

from hedgeplan.api.plans import rule_of
from hedgeplan.methods.given import Given
from hedgeplan.problem.rules import decisions
from hedgeplan.store.plans import write_plan
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    plan, branches = decisions(*rule_of(job.problem, job.settings["plan"]))
    unsolved = dict.fromkeys(["objective", "lower_bound"])
    write_plan(job.output[0], job.problem, plan, job.provenance, branches, status=Given.name, history=[], **unsolved)

"""Tests one plan."""

import pandas as pd

from hedgeplan.analysis.simulation import simulate, units
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.store.plans import read_rule
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    status, table = read_metadata(job.input.plan)["status"], pd.DataFrame({"scenario": []})
    if status not in ("infeasible", "unbounded"):
        rule = read_rule(job.input.plan, job.problem)
        eases_limits = job.settings["eases_limits"] and read_metadata(job.input.scenarios)["whole"]
        enforce_cap = job.settings["simulation.enforce_cap"]
        table = simulate(*rule, job.scenarios(), enforce_cap=enforce_cap, eases_limits=eases_limits)
    job.write(table, units(job.problem), plan_status=status, whole=read_metadata(job.input.scenarios)["whole"])

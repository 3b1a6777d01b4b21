"""Operates every plan in a nominal year."""

from hedgeplan.models.energyscope.presentation import FLOW_UNIT
from hedgeplan.models.kinds import find_model
from hedgeplan.report.model_tables import flow_table
from hedgeplan.store.plans import stored_plan
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    plans = dict(zip(job.settings["strategies"], map(stored_plan, job.input.plans), strict=True))
    job.write(flow_table(find_model(job.settings["model"]), job.settings["case"], plans), {"flow": FLOW_UNIT})

"""Puts the recommended plan's figures for each region side by side."""

import pandas as pd

from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.plans import stored_plan
from hedgeplan.workflow.job import running
from hedgeplan.workflow.places import region_table

with running(globals()["snakemake"]) as job:
    strategy, power = read_metadata(job.input.years)["strategy"], read_metadata(job.input.assets)["power"]
    plan = pd.Series(stored_plan(job.input.plans[job.settings["strategies"].index(strategy)]), dtype=float)
    buses, assets, years = (read_artifact(job.input[name]) for name in ("buses", "assets", "years"))
    prices = job.tables("prices") if job.input.prices else pd.DataFrame()
    job.write(*region_table(buses, assets, power, plan, years, prices), strategy=strategy)

"""Says what each strategy is, and how its solve ended."""

import pandas as pd

from hedgeplan.methods.given import Given
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    solves = pd.DataFrame(map(read_metadata, job.input.plans), columns=["radius", "status", "objective", "lower_bound"])
    numbers = dict.fromkeys(["radius", "objective", "lower_bound"], float)
    table = pd.DataFrame(job.settings["strategies"]).join(solves.astype(numbers))
    left_out = job.settings["left_out"] | {
        f"The {row.strategy} plan": f"its problem is {row.status}."
        for row in table[table.objective.isna() & (table.status != Given.name)].itertuples()
    }
    units = dict.fromkeys(["objective", "lower_bound"], job.cost_unit)
    config = job.settings["config"]
    entries = {name: entry for name, entry in config["strategies"].items() if entry}
    job.write(table, units, left_out=left_out, config=config | {"strategies": entries})

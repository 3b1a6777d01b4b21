"""Puts the variants side by side."""

from itertools import product

import pandas as pd

from hedgeplan.analysis import summary, variants
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    paths, names = iter(job.input.simulations), job.settings["names"]
    tables: list[pd.DataFrame] = []
    units = {"operation_cost": "", "shortage": ""}
    for strategy, distribution in product(job.settings["strategies"], job.settings["simulation.distributions"]):
        files = {name: next(paths) for name in names}
        facts = [read_metadata(path) for path in files.values()]
        table = variants.compare_variants({k: read_artifact(v) for k, v in files.items()}, is_exact=facts[0]["whole"])
        keys = {"variant": names, "strategy": strategy, "distribution": distribution}
        tables.append(pd.DataFrame(keys | {"status": [f["plan_status"] for f in facts]}).merge(table))
        units |= {name.casefold(): unit for f in facts for name, unit in f["units"].items()}
    job.write(pd.concat(tables, ignore_index=True), summary.units(units))

"""Joins the gaps of all distributions."""

import pandas as pd

from hedgeplan.analysis.gap.estimates import gap_table, units
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    target, tables = job.settings["stochastic.target_gap"], []
    for name, values in zip(job.settings["distributions"], job.input.values_of_information, strict=True):
        paths = [path for path in job.input.estimates if read_metadata(path)["distribution"] == name]
        tables.append(gap_table(name, list(map(read_artifact, paths)), read_artifact(values), target))
    job.write(pd.concat(tables, ignore_index=True), units(read_metadata(paths[0])["units"]["lower_bound"]))

"""Finds the near-optimal ranges of one strategy."""

import pandas as pd

from hedgeplan.analysis.ranges import COLUMNS
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.workflow.job import running
from hedgeplan.workflow.strategy_ranges import ranges_of, write_ranges

with running(globals()["snakemake"]) as job:
    found = ranges_of(job, exact=job.config.ranges.exact) if len(read_artifact(job.input.plan)) else None
    write_ranges(job, found.table if found else pd.DataFrame(columns=COLUMNS), found, strategy=job.wildcards.strategy)

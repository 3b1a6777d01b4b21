"""Publishes the plan that the ladder chose."""

import shutil
from pathlib import Path

from hedgeplan.store.artifacts import atomic_write
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job, atomic_write(Path(job.output[0])) as temporary:
    shutil.copyfile(job.input[0], temporary)

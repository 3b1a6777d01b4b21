"""Publishes the plan that the ladder chose."""

import shutil
from pathlib import Path

from hedgeplan.store.artifacts import whole_or_absent
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job, whole_or_absent(Path(job.output[0])) as temporary:
    shutil.copyfile(job.input[0], temporary)

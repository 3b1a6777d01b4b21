"""Fits the other learners."""

from hedgeplan.analysis.screening import Dataset, compare_learners
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    data = Dataset.of(read_artifact(job.input.targets), job.scenarios(), job.tables("designs"))
    job.write(compare_learners(data, job.settings["seed"], job.settings["screening.train_share"]), {})

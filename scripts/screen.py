"""Fits XGBoost on some splits."""

from hedgeplan.analysis.screening import Boosting, Dataset, screen
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    data = Dataset.of(read_artifact(job.input.targets), job.scenarios(), job.tables("designs"))
    boosting = Boosting(*(job.settings[f"screening.{key}"] for key in ("trees", "depth", "learning_rate")))
    metrics, gains = screen(
        data, job.settings["splits"], job.settings["seed"], job.settings["screening.train_share"], boosting
    )
    job.write(metrics, {}, "metrics")
    job.write(gains, {}, "gains", constant_targets=data.constant_targets)

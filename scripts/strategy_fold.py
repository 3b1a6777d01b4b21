"""Makes a strategy's plan without one fold, and tests it in that fold."""

from hedgeplan.analysis.simulation import units
from hedgeplan.workflow.fold_tests import tested_in_fold
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    job.write(tested_in_fold(job), units(job.problem))

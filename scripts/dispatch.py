"""Operates the recommended plan in each weather year."""

from pathlib import Path

from hedgeplan.store.artifacts import read_artifact
from hedgeplan.store.plans import read_rule
from hedgeplan.store.shared_folder import replacing_files
from hedgeplan.workflow.job import running
from hedgeplan.workflow.places import REGION_UNITS, dispatch_years
from hedgeplan.workflow.simulations import ranked

with running(globals()["snakemake"]) as job, replacing_files(Path(job.output.record).parent) as folder:
    strategy = ranked(read_artifact(job.input.recommendation))[0]
    problem, x = read_rule(job.input.plans[job.settings["strategies"].index(strategy)], job.problem)
    years, week, facts = dispatch_years(problem, job.networks, x, folder, job.settings["simulation.enforce_cap"])
    job.write(years, REGION_UNITS, "years", strategy=strategy)
    job.write(week, {}, "week", strategy=strategy, **facts)

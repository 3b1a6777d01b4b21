"""Joins a strategy's tests in all folds."""

from hedgeplan.analysis.simulation import units
from hedgeplan.problem.years import years_in
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.scenario_artifacts import read_sample
from hedgeplan.workflow.fold_tests import by_year, unseen_simulation
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    folds, names = job.tables("folds"), job.settings["simulation.distributions"]
    column_units = {"cost": job.cost_unit, **units(job.problem)}
    for position, (name, file, test) in enumerate(zip(names, job.input.simulations, job.input.tests, strict=True)):
        table = unseen_simulation(read_artifact(file), years_in(job.problem, read_sample(test)), folds, name)
        facts = {key: read_metadata(file)[key] for key in ("plan_status", "whole")}
        job.write(table, column_units, position, **facts)
    rows = by_year(job.wildcards.strategy, folds, names[0])
    job.write(rows if len(table) else rows[:0], column_units, "years")

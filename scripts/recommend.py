"""Chooses a plan, and says why."""

from hedgeplan.analysis.recommendation import plan_shifts, recommend, units
from hedgeplan.report.advice import advice
from hedgeplan.store.plans import read_plan
from hedgeplan.workflow.job import running
from hedgeplan.workflow.simulations import read_simulations

with running(globals()["snakemake"]) as job:
    simulations, statuses, whole = read_simulations(job)
    settings, distributions = job.settings["recommendation"], job.settings["simulation.distributions"]
    limit, penalty = settings["max_shortage_rate"], settings["count_penalty"]
    table = recommend(simulations, limit, job.settings["seed"], exact=whole, count_penalty=penalty)
    files = dict(zip(job.settings["strategies"], job.input.plans, strict=True))
    plans = {name: read_plan(files[name], job.problem) for name in statuses}
    table = table.merge(plan_shifts(job.problem, plans, job.settings["variant_groups"]))
    purposes, is_exact = job.settings["purposes"], whole == {*distributions}
    words = advice(table, purposes, distributions, limit, job.cost_unit, is_exact=is_exact, count_penalty=penalty)
    job.write(table, units(job.problem), advice=words, distribution=distributions[0], max_shortage_rate=limit)

"""Finds the shadow prices of the recommended plan."""

from hedgeplan.analysis.prices import Prices, few_of
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.store.plans import read_rule
from hedgeplan.workflow.job import running
from hedgeplan.workflow.simulations import ranked

with running(globals()["snakemake"]) as job:
    settings, strategy = job.settings, ranked(read_artifact(job.input.recommendation))[0]
    problem, x = read_rule(job.input.plans[settings["strategies"].index(strategy)], job.problem)
    scenarios = few_of(job.problem, job.scenarios(), settings["prices.samples"], settings["seed"])
    prices = Prices(problem, scenarios, settings["prices.constraints"])
    table = prices.overview(prices.of(x, enforce_cap=settings["simulation.enforce_cap"]), x)
    job.write(table, {}, strategy=strategy, distribution=settings["tested_on"], scenarios=len(scenarios))

"""Chooses a plan, and says why."""

from hedgeplan.analysis.recommendation import plan_shifts, recommend, units
from hedgeplan.report.advice import Advice
from hedgeplan.report.headline import Footing
from hedgeplan.store.plans import read_plan
from hedgeplan.workflow.job import running
from hedgeplan.workflow.simulations import read_simulations

with running(globals()["snakemake"]) as job:
    simulations, statuses, whole = read_simulations(job)
    settings, distributions = job.settings["recommendation"], job.settings["simulation.distributions"]
    limit, penalty, held_out = settings["max_shortage_rate"], settings["count_penalty"], settings["held_out"]
    table = recommend(simulations, limit, job.settings["seed"], exact=whole, count_penalty=penalty, held_out=held_out)
    files = dict(zip(job.settings["strategies"], job.input.plans, strict=True))
    plans = {name: read_plan(files[name], job.problem) for name in statuses}
    table = table.merge(plan_shifts(job.problem, plans, job.settings["variant_groups"]))
    column_units, assumptions = units(job.problem), job.settings["assumptions"]
    has_shortage = any(block.shortage_columns.any() for block in job.problem.leading_blocks)
    is_exact, emitted = whole == {*distributions}, column_units.get("emissions", "")
    footing = Footing(distributions, limit, job.cost_unit, emitted, is_exact, penalty, has_shortage, held_out)
    facts = {"distribution": distributions[0], "max_shortage_rate": limit, "has_shortage": has_shortage}
    words = Advice(table, footing).in_full(job.settings["purposes"], assumptions)
    job.write(table, column_units, advice=words, assumptions=assumptions, **facts)

"""Draws a table of scenarios, or lists all that there are."""

from hedgeplan.store.scenario_artifacts import write_sample
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    sampler = job.sampler(job.model.uncertainty())
    uncertainty, wanted, whole = sampler.uncertainty, job.settings["parameters"], job.settings["whole"]
    sets = {"all": uncertainty.parameters, "in_plans": uncertainty.in_plans, "screened": uncertainty.screened}
    parameters = sets[wanted] if isinstance(wanted, str) else uncertainty.select(wanted, "designs.parameters")
    scenarios = (sampler.cover if whole else sampler.draw)(
        job.settings["distribution"], parameters, job.settings["samples"], job.settings["purpose"]
    )
    write_sample(job.output[0], scenarios, uncertainty, job.provenance, exhaustive=whole)

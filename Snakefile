from pathlib import Path

from snakemake.utils import min_version

from hedgeplan.workflow.following import Run
from hedgeplan.workflow.scheduling import fork_jobs, lift_default_rate_limit
from hedgeplan.workflow.study import one_of, open_study

min_version("9.2")

# It reads config/config.yaml too, which `configfile:` would do without limits, and only in UTF-8.
study = open_study(config, workflow.configfiles, replaces_base=workflow.config_settings.replace_workflow_config)
CONFIG, RESULTS, uses = study.config, study.results, study.settings
config["save_every"] = CONFIG.save_every
PROBLEM = f"{RESULTS}/problem.parquet"
# The rule files add what a run must end with.
RESULT_FILES = []


wildcard_constraints:
    chunk=r"\d+",
    rung=r"\d+",
    replication=r"\d+",
    phase="trial|final",
    distribution="[^/]+",
    samples=r"\d+",
    strategy="[^/]+",


include: "workflow/rules/resources.smk"
include: "workflow/rules/given.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/sampling.smk"
include: "workflow/rules/designs.smk"
include: "workflow/rules/screening.smk"
include: "workflow/rules/stochastic.smk"
include: "workflow/rules/dro.smk"
include: "workflow/rules/baselines.smk"
include: "workflow/rules/strategies.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/ranges.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/ties.smk"
include: "workflow/rules/variants.smk"
include: "workflow/rules/explanation.smk"
include: "workflow/rules/flexibility.smk"


if study.has_networks:

    include: "workflow/rules/networks.smk"


include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        RESULT_FILES,


this_run = Run.of(workflow, RESULTS, RESULT_FILES)


onstart:
    study.start()
    this_run.logs = log
    fork_jobs()
    lift_default_rate_limit(workflow.scheduler)


onsuccess:
    if not this_run.is_followed:
        from hedgeplan.cli.run_summary import print_run

        print_run(Path(RESULTS), study.made_by_this_run(RESULT_FILES))

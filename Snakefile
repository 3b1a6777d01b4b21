import sys
from pathlib import Path

from hedgeplan.workflow.arguments import check_workflow_profile
from hedgeplan.workflow.duration import estimate
from hedgeplan.workflow.job_server import fork_jobs
from hedgeplan.workflow.run import Run
from hedgeplan.workflow.study import ending_the_run, one_of, open_study

# It reads config/config.yaml too, which `configfile:` would do without limits, and only in UTF-8.
study = open_study(
    config,
    workflow.configfiles,
    replaces_base=workflow.config_settings.replace_workflow_config,
    is_for_a_job=not workflow.is_main_process,
)
CONFIG, RESULTS, uses = study.config, study.results, study.settings
config["save_every"] = CONFIG.save_every
PROBLEM = f"{RESULTS}/problem.parquet"
# The rule files add what a run must end with.
RESULT_FILES = []

# A user's files are no inputs, since Snakemake goes by their dates and reads braces in their names as wildcards. Their
# digests are in the settings of the rules that read them, which Snakemake keeps in .snakemake. Those rules have this
# input, so if .snakemake is lost, it is newer than every result.
RECORDS_BEGAN = ".snakemake/records-began"
if not Path(RECORDS_BEGAN).exists():
    Path(RECORDS_BEGAN).parent.mkdir(exist_ok=True)
    Path(RECORDS_BEGAN).touch()


wildcard_constraints:
    chunk=r"\d+",
    rung=r"\d+",
    replication=r"\d+",
    phase="trial|final",
    distribution="[^/]+",
    samples=r"\d+",
    strategy="[^/]+",


include: "workflow/rules/resources.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/sampling.smk"
include: "workflow/rules/designs.smk"
include: "workflow/rules/screening.smk"
include: "workflow/rules/stochastic.smk"
include: "workflow/rules/dro.smk"
include: "workflow/rules/baselines.smk"
include: "workflow/rules/strategies.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/unseen_years.smk"
include: "workflow/rules/ranges.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/ties.smk"
include: "workflow/rules/variants.smk"
include: "workflow/rules/explanation.smk"
include: "workflow/rules/flexibility.smk"


if study.model.has_networks:

    include: "workflow/rules/networks.smk"
    include: "workflow/rules/places.smk"


include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        RESULT_FILES,


this_run = Run.of(workflow, RESULTS, RESULT_FILES)
if workflow.is_main_process and not this_run.is_followed:
    with ending_the_run():
        check_workflow_profile(sys.argv[1:], Path(workflow.basedir))


onstart:
    for job in workflow.dag.jobs:
        job.params  # Their settings take the digests of the user's files.
    study.start()
    if duration := estimate(study, workflow.dag.needrun_jobs(), workflow.cores if workflow.local_exec else 1):
        print(duration, file=sys.stderr)
    this_run.logs = log
    fork_jobs(workflow.scheduler)


onsuccess:
    if not this_run.is_followed:
        from hedgeplan.cli.run_summary import print_run

        print_run(Path(RESULTS), study.made_by_this_run(RESULT_FILES))

"""Writes each plan as a PyPSA network, and a plan in stages as one for each of its last branches."""

from pathlib import Path

from hedgeplan.models.pypsa.plans import write_networks
from hedgeplan.problem.rules import paths
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.store.plans import stored_decisions
from hedgeplan.store.shared_folder import replacing_files
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job, replacing_files(Path(job.output[0]).parent) as folder:
    plans: dict[Path, dict[str, float]] = {}
    for strategy, file in zip(job.settings["strategies"], job.input.plans, strict=True):
        if read_metadata(file)["objective"] is not None:
            now, branches = stored_decisions(file)
            by_name = {f"{strategy}-branch-{k}": plan for k, plan in enumerate(paths(now, branches), 1)}
            plans |= {folder / f"{name}.nc": plan for name, plan in (by_name or {strategy: now}).items()}
    write_networks(plans, job.networks.problem_settings)

"""Writes each plan as a PyPSA network."""

from pathlib import Path

from hedgeplan.models.pypsa.plans import write_networks
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.shared_folder import replacing_files
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job, replacing_files(Path(job.output[0]).parent) as folder:
    plans = {}
    for strategy, file in zip(job.settings["strategies"], job.input.plans, strict=True):
        if read_metadata(file)["objective"] is not None:
            plans[folder / f"{strategy}.nc"] = read_artifact(file).set_index("variable").value.to_dict()
    write_networks(plans, job.networks.problem_settings)

"""From the inputs of a job to what its strategy minimises."""

from hedgeplan.analysis.screening import selected
from hedgeplan.api.methods import objective_of
from hedgeplan.decomposition.cuts import HEAD_START_PARTS
from hedgeplan.decomposition.objective import Objective
from hedgeplan.methods.dro import Grid
from hedgeplan.progress import log
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.store.scenario_artifacts import read_sample
from hedgeplan.store.snapshots import read_snapshot
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.workflow.job import Job


def read_grid(job: Job) -> Grid | None:
    names = job.settings["dro.parameters"] or selected(read_artifact(job.input.ranking))
    if not names:
        log.warning("No screening target varies, so the reference scenarios themselves are the DRO support.")
        return None
    also_feasible = job.scenarios("feasibility") if job.settings["dro.feasible_for"] == "sample" else None
    return Grid(job.problem, job.problem.uncertainty.select(names, "dro.parameters"), also_feasible)


def read_objective(job: Job) -> Objective:
    config, method = job.config, job.settings["method"]
    tables = [read_sample(path) for path in job.input.get("scenarios", [])]
    radius = Radius.parse(job.settings["radius"]) if job.settings["radius"] else None
    grid = read_grid(job) if job.input.get("cuts") else None
    if method == "wasserstein":
        support = {"support": "grid", "parameters": [p.name for p in grid.parameters]} if grid else {}
        config = config.model_copy(update={"dro": config.dro.model_copy(update={"support": "scenarios"} | support)})
    guard, head_start = (grid.also_feasible, read_snapshot(job.input.cuts, HEAD_START_PARTS)) if grid else (None, None)
    return objective_of(job.problem, config, method, tables, radius, also_feasible=guard, head_start=head_start)

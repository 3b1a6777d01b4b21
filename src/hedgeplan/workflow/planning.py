"""From the inputs of a job to what its strategy minimises."""

from hedgeplan.analysis.screening import selected
from hedgeplan.decomposition.cuts import HEAD_START_PARTS
from hedgeplan.decomposition.objective import Objective
from hedgeplan.decomposition.on_scenarios import Decomposed
from hedgeplan.methods.across import RegretAcross
from hedgeplan.methods.base import Fresh, Inputs
from hedgeplan.methods.dro import Grid
from hedgeplan.methods.registry import METHODS
from hedgeplan.progress import log
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.store.fixes import fixed
from hedgeplan.store.plans import read_plan
from hedgeplan.store.scenario_artifacts import read_sample
from hedgeplan.store.snapshots import read_snapshot
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.workflow.job import Job


def read_grid(job: Job) -> Grid | None:
    names = job.settings["dro.parameters"] or selected(read_artifact(job.input.ranking))
    if not names:
        log.warning("No screening target varies, so the reference scenarios themselves are the DRO support.")
        return None
    also_feasible = job.scenarios("feasibility") if job.input.get("feasibility") else None
    return Grid(job.problem, job.problem.uncertainty.select(names, "dro.parameters"), also_feasible)


def read_objective(job: Job) -> Objective:
    unfixed = None
    if (fix := job.settings.get("fix")) is not None:
        unfixed, job.problem = job.problem, fixed(job.problem, fix)
    method = METHODS[job.settings["method"]]
    settings, also_feasible, head_start = method.settings_in(job.config), None, None
    if job.input.get("cuts"):  # Only now are the parameters of the grid known.
        grid = read_grid(job)
        support = {"support": "grid", "parameters": [p.name for p in grid.parameters]} if grid else {}
        settings = settings.model_copy(update={"support": "scenarios"} | support)
        if grid:
            also_feasible = grid.also_feasible
            # The cuts are of the study's own problem.
            head_start = None if job.wildcards.get("variant") else read_snapshot(job.input.cuts, HEAD_START_PARTS)
    elif job.input.get("feasibility"):
        also_feasible = job.scenarios("feasibility")
    screened = selected(read_artifact(job.input.ranking)) if job.input.get("ranking") else ()
    fresh = None
    if distribution := job.settings.get("distribution"):
        fresh = Fresh(job.sampler(job.problem.uncertainty), distribution)
    tables = [read_sample(path) for path in job.input.get("scenarios", [])]
    radius, seed = Radius.parse(job.settings["radius"] or 0), job.provenance.seed or 0
    objective = method.objective(
        Inputs(job.problem, settings, tables, seed, radius, also_feasible, head_start, screened, fresh, unfixed)
    )
    near = [read_plan(path, job.problem) for path in job.input.get("near", [])]
    if isinstance(objective, RegretAcross):
        objective.near = near
    elif near:
        assert isinstance(objective, Decomposed)
        objective.near = near[0]
    return objective

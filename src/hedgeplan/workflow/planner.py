"""From the inputs of a job to its strategy's plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from hedgeplan.algorithms.result import RESULT_PARTS
from hedgeplan.analysis.screening import selected
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Fresh, Inputs
from hedgeplan.methods.dro import Grid
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.registry import METHODS
from hedgeplan.methods.signposts import Designs
from hedgeplan.methods.stages import in_stages, on_tree
from hedgeplan.problem.first_stages import limited_by
from hedgeplan.problem.staged import StagedProblem
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.problem.years import with_nominal_outside, without_years
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.fixes import fixed
from hedgeplan.store.plans import read_plan, read_rule
from hedgeplan.store.scenario_artifacts import read_sample
from hedgeplan.store.snapshots import read_snapshot
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workflow.job import Job


def read_grid(job: Job) -> Grid | None:
    """None if screening selected nothing."""
    parameters = job.problem.uncertainty.select(job.settings["dro.parameters"] or _screened(job), "dro.parameters")
    return Grid(job.problem, parameters, _also_feasible(job)) if parameters else None


def planner_of(job: Job) -> Callable[[SolveOptions], Planned]:
    """It leaves `job.problem` as the strategy's `fix` and `stages` make it."""
    unfixed, held = None, job.settings.get("left_out_years", ())
    if held:
        job.problem = _without_years(job, held)
    if (fix := job.settings.get("fix")) is not None:
        unfixed, job.problem = job.problem, fixed(job.problem, fix)
    method = METHODS[job.settings["method"]]
    # The cuts are of the study's problem, and not of a variant's.
    has_cuts = job.input.get("cuts") and not job.wildcards.get("variant")
    start = read_snapshot(job.input.cuts, RESULT_PARTS) if has_cuts else None
    settings, also_feasible, screened = method.settings_in(job.config), _also_feasible(job), _screened(job)
    fresh = None
    if distribution := job.settings.get("distribution"):
        fresh = Fresh(job.sampler(job.problem.uncertainty), distribution)
    tables = [read_sample(path) for path in job.input.get("scenarios", [])]
    radius, seed = Radius.parse(job.settings["radius"] or 0), job.provenance.seed or 0
    near = [read_plan(path, job.problem) for path in job.input.get("near", [])]
    inputs = Inputs(job.problem, settings, tables, seed, radius, also_feasible, start, screened, fresh, unfixed, near)
    found = read_metadata(job.input.plan) if job.input.get("plan") else {}
    inputs = replace(inputs, folds=job.settings.get("folds_of_years", ()), shared=job.shared_solves, found=found)
    if held:
        kept = partial(without_years, job.problem, years=held)
        also_feasible, fresh = also_feasible and kept(also_feasible), fresh and replace(fresh, kept=kept)
        inputs = replace(inputs, tables=list(map(kept, tables)), also_feasible=also_feasible, fresh=fresh)
    if job.settings.get("stages"):
        inputs = _in_stages(job, inputs)
        job.problem = inputs.problem
    return partial(method.plan, inputs)


def _in_stages(job: Job, inputs: Inputs) -> Inputs:
    """A job that has the plan already takes its tree."""
    if job.input.get("plan") and isinstance(like := read_rule(job.input.plan, job.problem)[0], StagedProblem):
        return on_tree(inputs, like)
    designs, config = None, job.config
    origin = job.settings["origin_of_stages"] | {"is_fold": bool(job.settings.get("left_out_years"))}
    if job.input.get("designs"):
        plans = job.tables("designs").reindex(columns=list(job.problem.first_stage.names), fill_value=0.0)
        designs = Designs(job.scenarios("design_scenarios"), plans.to_numpy(float))
    return in_stages(inputs, config.stages, job.options, config.min_branch_scenarios, designs=designs, **origin)


def _without_years(job: Job, held: Sequence[str]) -> TwoStageProblem:
    """A baseline or a grid is made on the nominal year, so that must not be one of them."""
    problem = job.problem
    if (
        not METHODS[job.settings["method"]].takes_scenarios
        or job.settings.get("dro.support", "scenarios") != "scenarios"
    ):
        problem = with_nominal_outside(problem, held)
    picker = problem.recourse.picker
    planned_on = picker.outcomes().labels if picker else problem.first_stages
    return limited_by(problem, [str(year) for year in planned_on if year not in held])


def _screened(job: Job) -> Sequence[str]:
    return selected(read_artifact(job.input.ranking)) if job.input.get("ranking") else ()


def _also_feasible(job: Job) -> Scenarios | None:
    return job.scenarios("feasibility") if job.input.get("feasibility") else None

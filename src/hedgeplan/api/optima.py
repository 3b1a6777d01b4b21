"""One plan by one method."""

import time
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hedgeplan.algorithms.result import Result
from hedgeplan.analysis.ranges import Ranges, candidates_of, near_optimal_ranges
from hedgeplan.api.evaluation import cost_of_fixing
from hedgeplan.api.inputs import Model, ScenarioSource, Table, check_given, opened, sampler_of
from hedgeplan.api.longer_steps import solved_on_longer_steps
from hedgeplan.config import Config
from hedgeplan.deadline import time_limit
from hedgeplan.errors import InputError, NoOptimumError, suggestion
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Fresh, Inputs, Method
from hedgeplan.methods.base import Solution as Solution
from hedgeplan.methods.registry import METHODS
from hedgeplan.methods.stages import in_stages
from hedgeplan.models.base import ONLY_EXPECTED
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.fixes import Fix, fixed
from hedgeplan.store.saved_cuts import saving_cuts
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.uncertainty.folds import dealt
from hedgeplan.uncertainty.radius import Radius


def solve(
    model: Model,
    method: str | None = None,
    *,
    scenarios: Table | None = None,
    samples: int | None = None,
    distribution: str | None = None,
    radius: float | str | None = None,
    resume: str | Path | None = None,
    fix: Fix | None = None,
    config: Config | None = None,
) -> Solution:
    """One plan by one method. Without `scenarios`, the model's own are used, or `samples` are drawn.

    A long solve saves its cuts in the folder `resume`, and goes on from those that it finds there.
    `fix` holds some variables at values or within bounds, and the details then say what that costs.
    """
    check_given(samples, scenarios, fix)
    source = ScenarioSource(*opened(model, config), scenarios, samples, distribution)
    chosen = _checked(method, source, radius)
    if fix is None:
        return _solved(source, chosen, radius, resume)
    held = replace(source, problem=fixed(source.problem, fix), drawn=[])
    tied = _solved(held, chosen, radius, resume, source.problem)
    if not np.isfinite(tied.objective):
        return tied
    log.info("The same without the fix, to compare.")
    return replace(tied, details=tied.details | cost_of_fixing(source, tied, _solved(source, chosen, radius, resume)))


def _solved(
    source: ScenarioSource,
    chosen: Method,
    radius: float | str | None,
    resume: str | Path | None,
    unfixed: TwoStageProblem | None = None,
) -> Solution:
    config, started, inputs = source.config, time.monotonic(), replace(_inputs(chosen, source, radius), unfixed=unfixed)
    saving = saving_cuts(Path(resume), config.save_every) if resume and chosen.makes_one_plan else nullcontext()
    try:
        with saving as saved, time_limit(config.solver.time_limit):
            inputs = _staged(chosen, source, inputs)
            solving = partial(solved_on_longer_steps, chosen) if inputs.problem.recourse.tested else chosen.solve
            solution = solving(inputs, SolveOptions(**config.solver.limits(), checkpoints=saved))
    except NoOptimumError as error:
        none, seconds = Result.without_plan(error.status), time.monotonic() - started
        return Solution(str(none.status), none.objective, none.lower_bound, {}, 0, seconds, {"message": str(error)})
    sampled = {"sampled_scenarios": sum(source.drawn)} if source.drawn and chosen.makes_one_plan else {}
    return replace(solution, seconds=time.monotonic() - started, details=solution.details | sampled)


def ranges(
    model: Model,
    method: str | None = None,
    *,
    scenarios: Table | None = None,
    samples: int | None = None,
    distribution: str | None = None,
    radius: float | str | None = None,
    config: Config | None = None,
) -> Ranges:
    """How far each candidate can move among plans within `ranges.epsilon` of the optimum that `solve` finds."""
    check_given(samples, scenarios)
    source = ScenarioSource(*opened(model, config), scenarios, samples, distribution)
    config, chosen = source.config, _checked(method, source, radius)
    if not chosen.makes_one_plan:
        raise InputError(f"The method {chosen.name} makes no single plan, so it has no ranges. Choose another.")
    inputs = _staged(chosen, source, _inputs(chosen, source, radius))
    candidates = candidates_of(inputs.problem, config.ranges.candidates, "ranges.candidates")
    return near_optimal_ranges(
        inputs.problem,
        partial(chosen.plan, inputs),
        Epsilon.parse(config.ranges.epsilon),
        candidates,
        SolveOptions(**config.solver.limits()),
        investment_cost=config.ranges.investment_cost,
        exact=config.ranges.exact or bool(config.ranges.time_limit),
        time_limit=config.ranges.time_limit,
    )


def default_method(problem: TwoStageProblem, config: Config) -> str:
    if not _has_standard(config) and (method := problem.settings.get("method")):  # As a network's risk preference.
        return str(method)
    uncertainty = problem.uncertainty
    first = uncertainty.distributions.get(uncertainty.defaults[0])
    has_scenarios = (first and first.tables) or uncertainty.categories
    return "expected" if has_scenarios or config.stages or _has_standard(config) else "deterministic"


def _has_standard(config: Config) -> bool:
    return bool(METHODS["expected"].variant(METHODS["expected"].settings_in(config)))


def _checked(name: str | None, source: ScenarioSource, radius: float | str | None) -> Method:
    name = name or default_method(source.problem, source.config)
    if name not in METHODS:
        raise InputError(f"Unknown method '{name}'. {suggestion(name, METHODS)}")
    if name != "expected" and (reason := source.problem.settings.get(ONLY_EXPECTED)):
        raise InputError(f"{reason}. So the method {name} does not apply. Use expected.")
    if name != "expected" and _has_standard(source.config):
        raise InputError(f"reliability: the method {name} cannot keep to a standard. Use expected, or leave that out.")
    given = {
        "scenarios": source.table,
        "samples": source.samples,
        "distribution": source.distribution,
        "radius": radius,
    }
    for argument, value in given.items():
        users = [m.name for m in METHODS.values() if (m.takes_radius if argument == "radius" else m.takes_scenarios)]
        if value is not None and name not in users:
            raise InputError(f"The method {name} takes no {argument}. Leave that out, or use {' or '.join(users)}.")
    return METHODS[name]


def _inputs(method: Method, source: ScenarioSource, radius: float | str | None) -> Inputs:
    problem, config = source.problem, source.config
    settings, uncertainty = method.settings_in(config), problem.uncertainty
    if method.takes_radius and radius is None:
        if len(radii := method.default_radii(settings)) != 1:
            raise InputError(f"The method {method.name} needs --radius: a number, min, max, or a share like 25%.")
        radius = radii[0]
    try:
        parsed = Radius.parse(0 if radius is None else radius)
    except ValueError as error:
        raise InputError(f"radius: {error}.") from None
    if method.distributions(settings) and (source.table is not None or source.distribution is not None):
        key = f"{method.section}.{method.distributions_key}"
        raise InputError(f"{key} names the distributions. Give no scenarios or distribution with it.")
    tables, also_feasible = [], None
    for sample in method.samples(config):
        varying = uncertainty.parameters if sample.varies_first_stage else uncertainty.in_plans
        tables.append(source.get(varying, sample.count, sample.purpose, sample.distribution, sample.most_enumerated))
    if more := method.feasibility_sample(settings):
        sampler = sampler_of(problem, config)
        also_feasible = sampler.cover(more.distribution, uncertainty.in_plans, more.count, more.purpose)
    fresh = Fresh(sampler_of(problem, config), _distribution(method, source)) if source.drawn else None
    years = [str(year) for category in uncertainty.categories for year in category.outcomes().labels]
    folds = dealt(years, config.fold_count)
    return Inputs(problem, settings, tables, config.seed, parsed, also_feasible, fresh=fresh, folds=folds)


def _staged(method: Method, source: ScenarioSource, inputs: Inputs) -> Inputs:
    config = source.config
    if config.stages and (reason := method.why_no_stages(inputs.settings)):
        if method.takes_scenarios and method.makes_one_plan:
            raise InputError(f"stages: {reason}. Change that, or set stages to [].")
        log.warning("stages has no effect, since %s.", reason)
        return inputs
    options = SolveOptions(**config.solver.limits())
    return in_stages(inputs, config.stages, options, config.min_branch_scenarios, is_sampled=bool(source.drawn))


def _distribution(method: Method, source: ScenarioSource) -> str:
    """Of the first table."""
    name = source.distribution or method.samples(source.config)[0].distribution
    return (name or source.problem.uncertainty.defaults[0]).lower()

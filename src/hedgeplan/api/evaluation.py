"""How a plan fares in scenarios that it was not made for."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hedgeplan.analysis import simulation
from hedgeplan.analysis.explanation.explainer import Explainer
from hedgeplan.analysis.gap import estimates as saa
from hedgeplan.analysis.gap.ladder import Step, climb
from hedgeplan.analysis.prices import COLUMN, Prices
from hedgeplan.analysis.summary import paired_difference
from hedgeplan.api.inputs import Model, ScenarioSource, Table, check_given, opened, sampler_of
from hedgeplan.api.plans import AnyPlan, rule_of
from hedgeplan.arrays import Floats
from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Fresh, Inputs, Solution
from hedgeplan.methods.expected import plan_purpose
from hedgeplan.methods.stages import in_stages
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.methods.tested import with_charged_limits
from hedgeplan.progress import log
from hedgeplan.uncertainty.scenarios import Scenarios


def simulate(
    model: Model,
    plan: AnyPlan,
    scenarios: Table | None = None,
    *,
    samples: int | None = None,
    distribution: str | None = None,
    prices: bool = False,
    config: Config | None = None,
) -> pd.DataFrame:
    """Costs, shortage and indicators of a fixed plan, a row per scenario. `prices` adds its shadow prices."""
    check_given(samples, plan, scenarios)
    return simulate_each(ScenarioSource(*opened(model, config), scenarios, samples, distribution), [plan], prices)[0][0]


def simulate_each(
    source: ScenarioSource, plans: Sequence[AnyPlan], prices: bool
) -> tuple[list[pd.DataFrame], bool, list[pd.DataFrame]]:
    """A table per plan, all on the same scenarios; whether those are a sample; and an overview of each one's prices."""
    problem, config = source.problem, source.config
    rules, cap = [rule_of(problem, plan) for plan in plans], config.simulation.enforce_cap
    scenarios, is_sample = source.for_a_test()
    priced = [(Prices(whole, scenarios, config.prices.constraints), x) for whole, x in rules if prices]
    if not all(each.names for each, _ in priced):
        raise InputError("No constraint is known as an energy balance or a cap. Name some in prices.constraints.")
    tables = [simulation.simulate(*rule, scenarios, enforce_cap=cap) for rule in rules]
    if not priced:
        return tables, is_sample, []
    found = [each.of(x, enforce_cap=cap) for each, x in priced]
    tables = [table.join(shadow.add_prefix(COLUMN)) for table, shadow in zip(tables, found, strict=True)]
    return tables, is_sample, [each.overview(shadow, x) for (each, x), shadow in zip(priced, found, strict=True)]


def cost_of_fixing(source: ScenarioSource, tied: Solution, free: Solution) -> dict[str, Any]:
    """Both plans meet the user's table, or else fresh scenarios."""
    if not all(solution.plan or solution.branches for solution in (tied, free)):
        return {"free_objective": free.objective}
    tables, is_sample, _ = simulate_each(replace(source, samples=None), [tied, free], prices=False)
    return {"free_objective": free.objective, "cost_of_fixing": paired_difference(*tables, is_exact=not is_sample)}


def explain(source: ScenarioSource, plan: AnyPlan) -> dict[str, Any]:
    """What is worth finding out, and when the plan fails."""
    problem, config, rule = source.problem, source.config, rule_of(source.problem, plan)
    scenarios, is_sample = source.for_a_test(config.explain.distribution)
    options, enforce_cap = SolveOptions(**config.solver.limits()), config.simulation.enforce_cap
    explainer = Explainer(problem, scenarios, not is_sample, config.seed, options, config.explain.effort, enforce_cap)
    return explainer.explain(rule, simulation.simulate(*rule, scenarios, enforce_cap=enforce_cap))


def gap(model: Model, *, distribution: str | None = None, config: Config | None = None) -> pd.DataFrame:
    """Climbs `stochastic.ladder`. The last row assesses the plan that it ends with."""
    problem, config = opened(model, config)
    problem, settings = with_charged_limits(problem), config.stochastic
    name = (distribution or (*settings.distributions, *problem.uncertainty.defaults)[0]).lower()
    sampler = sampler_of(problem, config)
    options = SolveOptions(**config.solver.limits())

    def sample(rung: int) -> Scenarios:
        return sampler.draw(name, problem.uncertainty.in_plans, settings.ladder[rung - 1].samples, plan_purpose(rung))

    if config.stages:  # The gap is that among plans with the same tree, so the first sample settles it.
        inputs = Inputs(problem, None, [sample(1)], config.seed, fresh=Fresh(sampler, name))
        problem = in_stages(inputs, config.stages, options, config.min_branch_scenarios, is_sampled=True).problem

    @functools.cache
    def plan(rung: int) -> Floats:
        log.info("the plan on %d scenarios", settings.ladder[rung - 1].samples)
        return solve_expected(problem, sample(rung), options, plan(rung - 1) if rung > 1 else None).plan()

    def assessment(step: Step) -> saa.Assessment:
        return saa.Assessment(problem, plan(step.rung), sampler, name, step.purpose, options)

    @functools.cache
    def estimate(step: Step) -> pd.DataFrame:
        rung, assess = settings.ladder[step.rung - 1], assessment(step)
        replications = pd.concat(assess.replicate(rung.samples, k + 1) for k in range(rung.replications))
        return saa.estimate_gap(replications, assess.evaluate(settings.evaluation_samples), settings.confidence)

    steps = climb(len(settings.ladder), lambda step: bool(saa.meets(estimate(step), settings.target_gap).all()))
    values = assessment(steps[-1]).values(settings.value_samples)
    return saa.gap_table(name, [estimate(step) for step in steps], values, settings.target_gap)

"""How long the jobs of a study of networks should take. It goes by sizes, and by a core of docs/performance.md."""

from collections.abc import Iterable
from typing import Any

from hedgeplan.workflow.recipes import Recipe
from hedgeplan.workflow.study import Study

_ANY_JOB = 0.7
_FIXED = {"report_page": 25.0, "planned_networks": 8.0, "commitments": 15.0, "ranges": 15.0, "explain": 5.0}
_WITH_A_RISK = 2.0
"""Times the solve of the stochastic plan."""
_SHORT_TEST, _DISPATCHES_FOR_A_MARGIN, _SOLVES_FOR_A_STANDARD = 3.0, 3.0, 6
"""A test that sheds load also breaks its ties and eases its limits."""


def estimate(study: Study, jobs: Iterable[Any], cores: int) -> str:
    """A sentence, if the model's sizes tell. `jobs` are Snakemake's that are yet to run."""
    seconds = [_seconds(study, job.rule.name, dict(job.wildcards.items())) for job in jobs] if study.effort else []
    if (minutes := sum(seconds) / max(min(cores, len(seconds)), 1) / 60) < 0.5:
        return ""
    amount, unit = (minutes, "minute") if minutes < 120 else (minutes / 60, "hour")
    count = int(float(f"{max(amount, 1):.{1 if amount < 10 else 2}g}"))
    return (
        f"This run should take about {count} {unit}{'s' * (count > 1)} on {cores} core{'s' * (cores > 1)}. That is "
        "judged by the size of the networks, and may be off by a factor of two."
    )


def _seconds(study: Study, rule: str, wildcards: dict[str, str]) -> float:
    config, effort, folds = study.config, study.effort, max(len(study.folds.held_out), 1)
    plan, operate, years = effort["plan"], effort["operate"], _count(study, "given", 0)
    tests = sum(_count(study, name, config.simulation.samples) for name in config.simulation.distributions)
    recipe, samples = study.recipes.get(wildcards.get("strategy", "")), config.stochastic.ladder[0].samples
    work = {
        "compile_year": effort["compile"],
        "simulate": operate * tests / len(config.simulation.distributions),
        "plan_on_some_years": plan + operate * years * _SHORT_TEST / 2,
        "designs": plan * min(config.designs.chunk, config.designs.samples),
        "saa_plan": plan * samples,
        "saa_replication": (plan + operate) * samples,
        "saa_evaluation": operate * config.stochastic.evaluation_samples,
        "saa_values": (plan + 2 * operate) * config.stochastic.value_samples,
        "prices": operate * min(tests, config.prices.samples or tests),
        "dispatch": (effort["compile"] / 2 + 2 * operate) * years,
        "planning_prices": plan * years,
    }.get(rule, 0.0)
    if recipe and rule == "strategy_fold":
        work = _planning(study, recipe, years, folds - 1) * (1 - 1 / folds) + operate * _SHORT_TEST * tests / folds
    elif recipe and rule.endswith("_plan"):
        work = _planning(study, recipe, years, folds)
    return _ANY_JOB + _FIXED.get(rule, 0.0) + work


def _planning(study: Study, recipe: Recipe, years: int, folds: int) -> float:
    config, plan, method = study.config, study.effort["plan"], recipe.method
    if not method.takes_scenarios:
        return plan * (recipe.rule != "given")
    entry = config.strategies.get(recipe.family)
    drawn = (
        entry.samples if entry else config.dro.samples if recipe.rule == "dro" else config.stochastic.ladder[0].samples
    )
    one = plan * sum(_count(study, name, drawn) for name in recipe.distribution.split(" or "))
    if method.uses_folds:  # Two jobs share each of those plans.
        return one + plan * years * folds / 2 + study.effort["operate"] * _DISPATCHES_FOR_A_MARGIN * years
    if method.name == "expected":
        return one * (_SOLVES_FOR_A_STANDARD if recipe.variant else 1)
    return one * _WITH_A_RISK


def _count(study: Study, distribution: str, drawn: int) -> int:
    return int(study.uncertainty.distribution(distribution).outcomes) if study.enumerates(distribution) else drawn

"""From a study's tests to its recommendation, and the sentences that go with it."""

from typing import Any

import pandas as pd

from hedgeplan.analysis.recommendation import plan_shifts, units
from hedgeplan.analysis.verdict import Standard, under_the_first, verdict
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.hours_limit import limits_by_region, too_long_to_count
from hedgeplan.methods.tested import as_tested
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.report.advice import Advice
from hedgeplan.report.headline import Footing
from hedgeplan.report.weather_advice import WeatherAdvice
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.store.plans import read_plan
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.simulations import read_simulations


def advised(job: Job) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table of `recommendation.parquet`, and its metadata."""
    settings, problem, rules = job.settings, job.problem, job.settings["recommendation"]
    distributions, limit, years = (
        settings["simulation.distributions"],
        rules["max_shortage_rate"],
        settings["fold_years"],
    )
    seen, statuses, whole = read_simulations(job)
    unseen = read_simulations(job, "unseen")[0] if years else {}
    tested = as_tested(problem, enforce_cap=True)
    standard = _standard(tested, settings["max_hours"])
    table, is_unseen = verdict(
        *(seen, unseen, standard if settings["requires_standard"] else None, limit, settings["seed"]),
        exact=whole,
        count_penalty=rules["count_penalty"],
        held_out=rules["held_out"],
        solver=SolveOptions(gap=settings["solver.gap"], absolute_gap=settings["solver.absolute_gap"]),
        simplest_first=settings["simplest_first"],
    )
    files = dict(zip(settings["strategies"], job.input.plans, strict=True))
    plans = {name: read_plan(files[name], problem) for name in statuses}
    table = table.merge(plan_shifts(problem, plans, settings["variant_groups"]))

    has_shortage = any(block.shortage_columns.any() for block in tested.leading_blocks)
    footing = Footing(
        *(distributions, limit, job.cost_unit, units(problem).get("emissions", ""), whole == {*distributions}),
        *(rules["count_penalty"], has_shortage, rules["held_out"], years if is_unseen else []),
        has_years=bool(years or settings["why_untested"]),
    )
    by_year = dict(list(job.tables("fold_years").groupby("plan"))) if years else under_the_first(seen)
    margins = {name: margin for name in statuses if (margin := read_metadata(files[name]).get("margin")) is not None}
    findings = WeatherAdvice(
        *(table, footing, problem, seen, unseen, by_year, settings["stochastic_plan"], margins),
        *(standard, settings["standard_plan"], settings["why_untested"]),
    ).findings()
    if (standard or table.get("hours_short", table.shortage_risk * 0).any()) and (caution := too_long_to_count(tested)):
        findings.append(caution)
    return table, {
        "advice": Advice(table, footing, findings=findings).in_full(settings["purposes"], settings["assumptions"]),
        "assumptions": settings["assumptions"],
        "findings": findings,
        "unseen_years": footing.unseen_years,
        "has_years": footing.has_years,
        "distribution": distributions[0],
        "max_shortage_rate": limit,
        "has_shortage": has_shortage,
    }


def _standard(problem: TwoStageProblem, max_hours: Any) -> Standard | None:
    if max_hours is None:
        return None
    limits, (block,) = limits_by_region(problem, max_hours), problem.leading_blocks
    return Standard(limits, block.demand.years if block.demand else 1.0)

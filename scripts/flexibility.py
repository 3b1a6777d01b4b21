"""Finds how much one plan can withstand."""

from dataclasses import asdict

from hedgeplan.analysis.flexibility.assessment import Measure, Scope, box_indices, comparison, comparison_rows
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.store.plans import read_plan
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    settings, indices = job.config.flexibility, {}
    scope = Scope.of(job.problem, *settings.selected(job.problem.uncertainty))
    facts = read_metadata(job.input.plan)  # The index is for capacities that stay as the parameters move.
    if scope.parameters and facts["status"] not in ("infeasible", "unbounded") and "branches" not in facts:
        measure = Measure(
            both_ways=settings.both_ways, planning_limits=settings.planning_limits, seconds=settings.time_limit
        )
        indices = box_indices(job.problem, read_plan(job.input.plan, job.problem), scope, measure)
    results = {label: asdict(index) for label, index in indices.items()}
    job.write(
        comparison(comparison_rows(job.wildcards.strategy, "box", results)),
        {},
        critical_points={label: index.critical_point for label, index in indices.items()},
        scope=scope.described(),
    )

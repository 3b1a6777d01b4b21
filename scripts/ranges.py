"""Finds the near-optimal ranges of one strategy."""

import pandas as pd

from hedgeplan.analysis.ranges import COLUMNS, PLAN_COLUMNS, candidates_of, near_optimal_ranges
from hedgeplan.store.artifacts import read_artifact, write_artifact
from hedgeplan.uncertainty.epsilon import Epsilon
from hedgeplan.workflow.job import running
from hedgeplan.workflow.planning import read_objective

with running(globals()["snakemake"]) as job:
    settings, facts = job.config.ranges, {"strategy": job.wildcards.strategy}
    table, plans = pd.DataFrame(columns=COLUMNS), pd.DataFrame(columns=PLAN_COLUMNS)
    if len(read_artifact(job.input.plan)):
        found = near_optimal_ranges(
            read_objective(job),
            Epsilon.parse(settings.epsilon),
            candidates_of(job.problem, settings.candidates, "ranges.candidates"),
            job.options,
            investment_cost=settings.investment_cost,
            exact=settings.exact,
        )
        table, plans = found.table, found.plans
        facts |= {"optimum": found.optimum, "epsilon": found.epsilon}
    # A unit belongs to a row here, and not to a column.
    write_artifact(job.output.ranges, table, job.provenance, job.problem.units, **facts)
    job.write(plans, job.problem.units, "plans", **facts)

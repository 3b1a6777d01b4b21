"""Yearly limits that hold on average over the years.

Each year gets an allowance beyond its limit, which is a first-stage variable, and the allowances average to zero. That
is a two-stage problem again, so every risk and algorithm applies.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from hedgeplan.problem.blocks import Block, Entries, Linear
from hedgeplan.problem.extensions import below
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def banked(
    problem: TwoStageProblem, tables: Sequence[Scenarios], eased: Mapping[str, float] | None = None
) -> TwoStageProblem:
    """The allowances follow the plan. `eased` is what the mean of a limit may be over it."""
    shares: dict[str, float] = {}
    for table in tables:
        for year, probability in zip(problem.recourse.chosen(table), table.probabilities, strict=True):
            shares[year] = shares.get(year, 0.0) + probability / len(tables)
    years, limits, first = [year for year in shares if shares[year] > 0], list(problem.mean_limits), problem.first_stage
    if not (years and limits):
        return problem
    pairs = [(limit, year) for limit in limits for year in years]
    free, means = np.full(len(pairs), np.inf), np.array([(eased or {}).get(limit, 0.0) for limit in limits])
    averaging = sparse.kron(sparse.eye_array(len(limits)), np.array([[shares[year] for year in years]]))
    longer = replace(
        first,
        names=(*first.names, *(f"allowance[{limit}, {year}]" for limit, year in pairs)),
        cost=below(first.cost, constants(np.zeros(len(pairs)), first.cost.shape[1])),
        lower=np.r_[first.lower, -free],
        upper=np.r_[first.upper, free],
        unit_size=np.r_[first.unit_size, np.zeros(len(pairs))],
        rows=(*first.rows, *(f"the mean of {limit} over the years" for limit in limits)),
        matrix=sparse.csr_array(sparse.block_diag([first.matrix, averaging])),
        row_lower=np.r_[first.row_lower, means],
        row_upper=np.r_[first.row_upper, means],
    )
    recourse = problem.recourse.mapped(partial(_with_allowances, pairs, len(first.names)))
    return replace(problem, first_stage=longer, recourse=recourse, mean_limits={}, first_stages={})


def _with_allowances(pairs: Sequence[tuple[str, str]], start: int, block: Block) -> Block:
    width, old = block.cost.shape[1], block.technology
    places = [(block.limits[limit], start + k) for k, (limit, year) in enumerate(pairs) if year == block.name]
    rows, columns = np.array(places, dtype=old.rows.dtype).reshape(-1, 2).T
    values, nothing = below(old.values, constants(-np.ones(len(rows)), width)), constants(np.zeros(len(pairs)), width)
    return replace(
        block,
        technology=Entries(np.r_[old.rows, rows], np.r_[old.columns, columns], values),
        outputs={
            name: replace(output, on_plan=below(output.on_plan, nothing)) if isinstance(output, Linear) else output
            for name, output in block.outputs.items()
        },
    )

"""Sums of parameters that may tell when a plan is short, where no single parameter does.

A plan fails in a row, and that row's side adds up many parameters, such as the heat demands of all sectors.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.arrays import Floats, summing_matrix
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import NOISE, TwoStageProblem
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios

MOST_EXAMINED = 40
_MOST_SUMS = 6

Sums = dict[str, tuple[Floats, dict[str, Any]]]
"""By name: the value in each scenario, where 1 is nominal, and what it is the sum of."""


def failing_sides(tested: TwoStageProblem, x: Floats, short: Scenarios, scenarios: Scenarios) -> tuple[list[str], Sums]:
    """The rows in which the plan fails in the `short` scenarios, from the most common, and the sums on their sides."""
    scaled = scale(tested)
    plan, rounding = x / scaled.plan_unit, rounding_of(x) / scaled.plan_unit
    readings = Evaluator(scaled.problem).operations(short, plan, partial(_failures, plan), rounding)
    found = [failure for reading in readings for failure in reading]
    counts, sides = Counter(row for row, _ in found), dict(found)
    nominal, features, names = tested.nominal_features, tested.features_of(scenarios), tested.uncertainty.names
    sums: Sums = {}
    for row, _ in counts.most_common():
        side = np.r_[0.0, sides[row][1:]]
        terms = side * nominal
        if np.count_nonzero(terms) > 1 and (terms.min() >= 0 or terms.max() <= 0) and len(sums) < _MOST_SUMS:
            values = side @ features / terms.sum()
            if not any(np.allclose(values, other) for other, _ in sums.values()):
                members = [name for name, term in zip(names, terms[1:], strict=False) if term]
                sums[f"the sum in {row}"] = values, {"constraint": row, "sum_of": members}
    return [row for row, _ in counts.most_common()], sums


def group_means(problem: TwoStageProblem, inputs: pd.DataFrame) -> Sums:
    groups: dict[str, list[str]] = {}
    for parameter in problem.uncertainty.numeric:
        if parameter.group and parameter.kind == "multiplier" and parameter.name in inputs:
            groups.setdefault(parameter.group, []).append(parameter.name)
    return {
        f"the mean of {group}": (inputs[names].mean(axis=1).to_numpy(), {"group": group, "sum_of": names})
        for group, names in groups.items()
        if len(names) > 1
    }


def _failures(x: Floats, chunk: Chunk) -> list[tuple[str, Floats]]:
    block, plan = chunk.batch.block, chunk.batch.block.technology
    shift = summing_matrix(plan.rows, len(block.rows), x[plan.columns]) @ plan.values
    lower, upper = block.row_lower - shift, block.row_upper - shift
    return [
        (block.rows[row], (lower if block.has_lower[row] else upper)[[row]].toarray()[0])
        for k in range(len(chunk.members))
        for row in _failing_rows(chunk, k, lower @ chunk.features[:, k], upper @ chunk.features[:, k])
    ]


def _failing_rows(chunk: Chunk, k: int, lower: Floats, upper: Floats) -> Iterator[int]:
    """Those that cannot hold together, or else those that hold only because some demand is shed."""
    block, entries, y = chunk.batch.block, chunk.batch.block.recourse, chunk.answers[:, k]
    if violation := chunk.violations.get(int(chunk.members[k])):
        return (row for row, name in enumerate(block.rows) if block.called(name) in violation.conflict)
    terms, into_rows = (
        (entries.values @ chunk.features[:, k]) * y[entries.columns],
        summing_matrix(entries.rows, len(lower)),
    )
    served = into_rows @ (terms * ~block.shortage_columns[entries.columns])
    is_broken = np.maximum(lower - served, served - upper) > 100 * NOISE + 1e-7 * (into_rows @ np.abs(terms))
    return iter(np.flatnonzero(is_broken).tolist())

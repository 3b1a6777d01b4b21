"""Sums of parameters that may tell when a plan is short, where no single parameter does.

A plan fails in a row, and that row's side adds up many parameters, such as the heat demands of all sectors.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, summing_matrix
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import NOISE, TwoStageProblem
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.recourse.evaluator import Evaluator
from hedgeplan.uncertainty.scenarios import Scenarios

MOST_EXAMINED = 40
_MOST_SUMS = 30
_NEARLY_ALL = 0.8

Sums = dict[str, tuple[Floats, dict[str, Any]]]
"""By name: the value in each scenario, where 1 is nominal, and what it is the sum of."""


def failing_sides(tested: TwoStageProblem, x: Floats, short: Scenarios, scenarios: Scenarios) -> tuple[list[str], Sums]:
    """The rows in which the plan fails in the `short` scenarios, from the most common, and the sums on their sides."""
    scaled = scale(tested)
    plan, rounding = x / scaled.plan_unit, rounding_of(x) / scaled.plan_unit
    readings = Evaluator(scaled.problem).operations(short, plan, partial(_failures, plan), rounding)
    found = [failure for reading in readings for failure in reading]
    counts, sides = Counter(row for row, _ in found), dict(found)
    nominal, features, sums = tested.nominal_features, tested.features_of(scenarios), Sums()
    for row, _ in counts.most_common(_MOST_SUMS):
        side = np.r_[0.0, sides[row][1:]]
        terms, is_member = side * nominal, tested.features.parameters_in(sparse.csr_array(side[None, :]))
        if is_member.sum() > 1 and terms.any() and (terms.min() >= 0 or terms.max() <= 0):
            values, members = side @ features / terms.sum(), list(compress(tested.uncertainty.names, is_member))
            if not any(np.allclose(values, other) for other, _ in sums.values()):
                sums[f"the sum in {row}"] = values, {"constraint": row, "sum_of": members}
    return [row for row, _ in counts.most_common()], sums


def beyond_a_threshold(sums: Sums, short: Bools, p: Floats) -> list[dict[str, Any]]:
    """The one region that holds nearly all shortages and little else, if a threshold on a sum gives it.

    The failing row names the sum, so only the threshold is fitted. That takes all scenarios, but few shortages.
    """
    found = []
    for (name, (values, _)), sign in product(sums.items(), (1, -1)):
        order = np.argsort(-sign * values, kind="stable")
        hits, inside = np.cumsum((p * short)[order]), np.cumsum(p[order])
        with np.errstate(invalid="ignore"):
            coverage, density = hits / hits[-1], np.nan_to_num(hits / inside)
        can_split = np.r_[np.diff(values[order]) != 0, False]
        if (fit := np.minimum(coverage, density) * can_split).max() >= _NEARLY_ALL:
            k = int(fit.argmax())
            ends = sorted([float(values[order[0]]), float(values[order[k : k + 2]].mean())])
            found.append((fit[k], {"limits": {name: ends}, "coverage": coverage[k], "density": density[k]}))
    return [max(found, key=lambda item: item[0])[1]] if found else []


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

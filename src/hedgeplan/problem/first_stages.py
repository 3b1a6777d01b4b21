"""The first stage of several alternatives, such as weather years, that each put limits of their own on the plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.errors import InputError
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem

_ROUNDING = 1e-6
"""Limits that cross by this share are equal. Files in single precision differ by a tenth of it."""


def limited_by(problem: TwoStageProblem, alternatives: Sequence[str]) -> TwoStageProblem:
    """The problem of a plan that is made on these alternatives alone, and must know nothing of the others."""
    if not problem.first_stages:
        return problem
    return replace(problem, first_stage=within_all({name: problem.first_stages[name] for name in alternatives}))


def within_all(stages: Mapping[str, FirstStage]) -> FirstStage:
    """The stages have the same variables and costs. A row that several have is kept once."""
    first, names = next(iter(stages.values())), list(stages)
    lowers, uppers = np.array([[stage.lower, stage.upper] for stage in stages.values()]).transpose(1, 0, 2)
    lower, upper = lowers.max(axis=0), uppers.min(axis=0)
    for j in np.flatnonzero(lower > upper + _ROUNDING * np.maximum(np.abs(upper), 1e-3))[:1]:
        raise InputError(
            f"{first.names[j]} must be at least {lower[j]:.10g} in {names[lowers[:, j].argmax()]}, and at most "
            f"{upper[j]:.10g} in {names[uppers[:, j].argmin()]}. Mend one of these limits."
        )
    rows: dict[tuple[object, ...], tuple[str, FirstStage, int]] = {}
    for name, stage in stages.items():
        for k, row in enumerate(stage.rows):
            entries = stage.matrix[[k]].sorted_indices()
            key = entries.indices.tobytes(), entries.data.tobytes(), stage.row_lower[k], stage.row_upper[k]
            rows.setdefault(key, (row if stage is first else f"{row} of {name}", stage, k))
    kept = rows.values()
    return replace(
        first,
        lower=np.minimum(lower, upper),
        upper=upper,
        rows=tuple(row for row, _, _ in kept),
        matrix=sparse.vstack([first.matrix[:0], *(stage.matrix[[k]] for _, stage, k in kept)], format="csr"),
        row_lower=np.array([stage.row_lower[k] for _, stage, k in kept]),
        row_upper=np.array([stage.row_upper[k] for _, stage, k in kept]),
    )

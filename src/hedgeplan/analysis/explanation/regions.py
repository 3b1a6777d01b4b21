"""Boxes of parameter values in which something happens, from the leaves of a classification tree."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hedgeplan.arrays import Bools, Floats, Ints

_Box: TypeAlias = dict[tuple[int, int], float]
"""By column and sign, the threshold that `sign * value` lies above."""

_MOST_LEAVES = 8
_DEPTH = 4
_FEWEST_IN_A_LEAF = 4
_NEEDLESS = 0.95
"""A limit goes if the box keeps this much of its density without it."""


def regions(
    inputs: pd.DataFrame,
    happens: Bools,
    p: Floats,
    choosing: Ints,
    measuring: Ints,
    ranges: Mapping[str, tuple[float, float]],
) -> list[dict[str, Any]]:
    """Found in the rows `choosing`, with the `coverage` and `density` that they have in the rows `measuring`.

    A limit with one end has that of the parameter's range as its other. That of a category lists its choices.
    """
    if not happens[choosing].any():
        return []
    ranks = np.column_stack([_ranks(values, happens, p, choosing) for _, values in inputs.items()] or [0 * p])

    def inside(box: _Box) -> Bools:
        return np.all([p > 0, *(sign * ranks[:, k] > threshold for (k, sign), threshold in box.items())], axis=0)

    def share(part: Bools, whole: Bools, rows: Ints) -> float:
        return float(p[rows] @ (part & whole)[rows] / total) if (total := p[rows] @ whole[rows]) else 0.0

    def density(box: _Box) -> float:
        return share(happens, inside(box), choosing)

    leaves = _leaves(ranks[choosing], happens[choosing], p[choosing], np.array_equal(choosing, measuring))
    boxes = [box for box in leaves if density(box) >= min(0.5, 2 * density({}))]
    for box in boxes:
        least = _NEEDLESS * density(box)
        for key in list(box):
            if len(box) > 1 and density({other: box[other] for other in box if other != key}) >= least:
                del box[key]

    found, covered = [], np.zeros(len(p), dtype=bool)
    for box in sorted(boxes, key=lambda box: -share(inside(box), happens, choosing)):
        if (inside(box) & happens & ~covered)[choosing].any():
            covered |= inside(box)
            limits = {inputs.columns[k]: _limits(inputs.iloc[:, k], ranks[:, k], box, k, ranges) for k, _ in box}
            coverage = share(inside(box), happens, measuring)
            found.append({"limits": limits, "coverage": coverage, "density": share(happens, inside(box), measuring)})
    return found


def _ranks(values: pd.Series, happens: Bools, p: Floats, choosing: Ints) -> Floats:
    """The tree computes in single precision, which ranks survive in any units. Choices go by how often it happens."""
    if not pd.api.types.is_numeric_dtype(values):
        sums = pd.DataFrame({"hit": happens * p, "all": p}).iloc[choosing].groupby(values.to_numpy()[choosing]).sum()
        values = values.map(sums["hit"] / sums["all"]).fillna(0.0)
    return values.rank(method="dense").to_numpy()


def _leaves(ranks: Floats, happens: Bools, p: Floats, is_exact: bool) -> Iterator[_Box]:
    from sklearn.tree import DecisionTreeClassifier

    # Among this many possible splits, one gains about so many bits by chance.
    chance = 0.0 if is_exact else np.log2(ranks.size) / len(ranks)
    learner = DecisionTreeClassifier(
        criterion="entropy",
        max_depth=_DEPTH,
        max_leaf_nodes=_MOST_LEAVES,
        min_samples_leaf=1 if is_exact else _FEWEST_IN_A_LEAF,
        min_impurity_decrease=chance,
        random_state=0,
    )
    tree = learner.fit(ranks, happens, sample_weight=p).tree_

    def below(node: int, box: _Box) -> Iterator[_Box]:
        if tree.children_left[node] < 0:
            yield box
            return
        column, threshold = int(tree.feature[node]), np.floor(tree.threshold[node]) + 0.5
        yield from below(tree.children_left[node], box | {(column, -1): -threshold})
        yield from below(tree.children_right[node], box | {(column, 1): threshold})

    return below(0, {})


def _limits(values: pd.Series, ranks: Floats, box: _Box, k: int, ranges: Mapping[str, tuple[float, float]]) -> Any:
    below, above = ranks < box.get((k, 1), -np.inf), -ranks < box.get((k, -1), -np.inf)
    within = values[~below & ~above]
    if values.name not in ranges:
        return sorted(set(within))
    low, high = ranges[values.name]
    return [
        float((values[below].max() + within.min()) / 2 if below.any() else low),
        float((values[above].min() + within.max()) / 2 if above.any() else high),
    ]

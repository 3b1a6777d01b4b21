"""Investment in stages as a two-stage problem: the multi-horizon form of Kaut et al. (2014).

A variable that is decided later has a copy for each branch of its stage, and so has a first-stage row for the last
stage among its variables. A scenario uses the copies on its path, and pays for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints, summing_matrix, sums
from hedgeplan.problem.blocks import Block, Duration, Entries, Linear
from hedgeplan.problem.formulas import Features, Formulas
from hedgeplan.problem.recourse import OnDemand, Recourse, WeightedBlocks
from hedgeplan.problem.tree import Stage, in_symbols
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.mirrors import Lazy


@dataclass(frozen=True, eq=False)
class Tree:
    """Its nodes are numbered from 0, which is now, through the branches of each stage in turn."""

    stages: tuple[Stage, ...]
    probabilities: Floats
    """Of the leaves."""
    uncertainty: Uncertainty

    def leaves_of(self, scenarios: Scenarios) -> Ints:
        return self.stages[-1].branches_of(scenarios, self.uncertainty)

    @property
    def starts(self) -> Ints:
        """The first node of now and of each stage, and then the count of nodes."""
        return np.cumsum([0, 1, *map(len, self.stages)])

    @property
    def paths(self) -> Ints:
        """A row per leaf, with its node now and in each stage."""
        last = self.stages[-1]
        branches = [np.zeros(len(last), dtype=int), *(stage.ancestors_of(last) for stage in self.stages)]
        return self.starts[:-1] + np.column_stack(branches)

    @property
    def node_probabilities(self) -> Floats:
        paths = self.paths
        return sums(paths.ravel(), np.repeat(self.probabilities, paths.shape[1]), self.starts[-1])


@dataclass(frozen=True, eq=False)
class _PathFeatures(Features):
    """After the model's features come those of the copies' costs: `paid[k]` on a path through `nodes[k]`, or else 0.

    `at` knows no path, and takes the mean over all. So a copy's nominal cost is its expected one, and is not zero.
    """

    paid: Ints
    nodes: Ints
    chances: Floats

    @property
    def count(self) -> int:
        return self._of_model.count + len(self.paid)

    def at(self, values: Floats) -> Floats:
        features = self._of_model.at(values)
        return np.vstack([features, self.chances[:, None] * features[self.paid]])

    @property
    def _of_model(self) -> Features:
        return Features(self.parameters, self.operators, self.left, self.right)


@dataclass(frozen=True, eq=False, kw_only=True)
class _PathRecourse(Recourse):
    """An alternative for each of the model's in each leaf. `chosen` still names the model's, such as the year."""

    of_model: Recourse
    tree: Tree

    def members(self, scenarios: Scenarios) -> dict[str, Ints]:
        leaves = self.tree.leaves_of(scenarios)
        return {
            _in_leaf(name, leaf): positions[leaves[positions] == leaf]
            for name, positions in self.of_model.members(scenarios).items()
            for leaf in np.unique(leaves[positions]).tolist()
        }

    def homes(self, name: str, lanes: int, workers: int) -> list[int]:
        """A year stays with the worker that holds it, unless workers would be left idle."""
        if len(self.of_model.alternatives) >= 2 * workers:
            return self.of_model.homes(name.rpartition(_IN_LEAF)[0], lanes, workers)
        return super().homes(name, lanes, workers)


@dataclass(frozen=True, eq=False, kw_only=True)
class StagedProblem(TwoStageProblem):
    """Its first stage is what is decided now, and then the copies of each branch."""

    features: _PathFeatures
    tree: Tree
    originals: Ints
    """For each variable, the model's that it is a copy of."""
    nodes: Ints
    """For each variable, where it is decided."""
    model: TwoStageProblem = field(repr=False)
    """The problem that it was made from."""

    @property
    def without_stages(self) -> TwoStageProblem:
        return self.model

    @property
    def sharing_units(self) -> Ints:
        return self.on_path(0)[self.originals]

    def features_of(self, scenarios: Scenarios) -> Floats:
        features, added = self.model.features_of(scenarios), self.features
        passes = (self.tree.paths[:, :, None] == added.nodes).any(axis=1)
        return np.vstack([features, passes[self.tree.leaves_of(scenarios)].T * features[added.paid]])

    def on_path(self, leaf: int) -> Ints:
        """For each of the model's variables, the position of its copy on the way to this leaf."""
        return _on_path(self.originals, self.nodes, self.tree.paths[leaf])

    @property
    def nominal_leaf(self) -> int:
        """A model that lists its scenarios has no nominal one, so it is the likeliest."""
        if not self.uncertainty.parameters:
            return int(self.tree.probabilities.argmax())
        return int(self.tree.leaves_of(Scenarios.nominal())[0])


def staged(problem: TwoStageProblem, stages: Sequence[Stage], probabilities: Floats) -> StagedProblem:
    """`probabilities` are those of the leaves. They only guide the solvers, and are reported."""
    tree, first = Tree(tuple(stages), probabilities, problem.uncertainty), problem.first_stage
    position, depths = {name: j for j, name in enumerate(first.names)}, np.zeros(len(first.names), dtype=int)
    for depth, stage in enumerate(stages, 1):
        depths[[position[name] for name in stage.variables]] = depth
    originals, nodes = _copies(depths, tree)
    labels = ["", *(f" | {in_symbols(condition)}" for stage in stages for condition in stage.conditions)]
    names = tuple(first.names[j] + labels[node] for j, node in zip(originals, nodes, strict=True))
    cost, features = _costs_on_paths(problem, tree, originals, nodes)
    paths = [_on_path(originals, nodes, path) for path in tree.paths]

    def copied(stage: FirstStage) -> FirstStage:
        return replace(
            _with_copied_rows(stage, tree, depths, paths, labels, len(names)),
            names=names,
            cost=cost,
            constant=_widened(stage.constant, features.count),
            committed_cost=_widened(stage.committed_cost, features.count),
            lower=stage.lower[originals],
            upper=stage.upper[originals],
            unit_size=stage.unit_size[originals],
        )

    sizes, leaves = (len(names), features.count), range(len(paths))
    pairs = {_in_leaf(name, leaf): (name, leaf) for name in problem.recourse.alternatives for leaf in leaves}

    def on_paths(recourse: Recourse) -> Recourse:
        blocks = OnDemand(pairs, lambda k: Lazy(_placed, (recourse.lazy(pairs[k][0]), paths[pairs[k][1]], *sizes)))
        tested = recourse.tested and on_paths(recourse.tested)
        return _PathRecourse(blocks, recourse.is_listed, recourse.picker, tested, of_model=recourse, tree=tree)

    units = {
        name: unit for name, j in zip(names, originals, strict=True) if (unit := problem.units.get(first.names[j]))
    }
    changed: dict[str, Any] = {
        "first_stage": copied(first),
        "first_stages": {name: copied(stage) for name, stage in problem.first_stages.items()},
        "recourse": on_paths(problem.recourse),
        "features": features,
        "targets": {},
        "units": {**problem.units, **units},
        "candidates": tuple(name for name in problem.candidates or first.names if not depths[position[name]]),
    }
    kept = {part.name: getattr(problem, part.name) for part in fields(TwoStageProblem)}
    return StagedProblem(**kept | changed, tree=tree, originals=originals, nodes=nodes, model=problem)


_IN_LEAF = " in leaf "


def _in_leaf(alternative: str, leaf: int) -> str:
    return f"{alternative}{_IN_LEAF}{leaf}"


def _copies(depths: Ints, tree: Tree) -> tuple[Ints, Ints]:
    """Of variables or rows that belong to these stages, where 0 is now: each copy's original, and its node."""
    depth_of_node = np.repeat(np.arange(1 + len(tree.stages)), np.diff(tree.starts))
    nodes, originals = np.nonzero(depth_of_node[:, None] == depths)
    return originals, nodes


def _on_path(originals: Ints, nodes: Ints, path: Ints) -> Ints:
    copies = np.flatnonzero(np.isin(nodes, path))
    return copies[np.argsort(originals[copies])]


def _costs_on_paths(
    problem: TwoStageProblem, tree: Tree, originals: Ints, nodes: Ints
) -> tuple[Formulas, _PathFeatures]:
    old, terms = problem.features, sparse.coo_array(problem.first_stage.cost[originals])
    columns, is_later = terms.col.astype(int), nodes[terms.row] > 0
    pairs, added = np.unique((nodes[terms.row] * old.count + columns)[is_later], return_inverse=True)
    columns[is_later] = old.count + added
    at, paid = np.divmod(pairs, old.count)
    features = _PathFeatures(old.parameters, old.operators, old.left, old.right, paid, at, tree.node_probabilities[at])
    return sparse.csr_array((terms.data, (terms.row, columns)), shape=(len(originals), features.count)), features


def _with_copied_rows(
    first: FirstStage, tree: Tree, depths: Ints, paths: Sequence[Ints], labels: Sequence[str], width: int
) -> FirstStage:
    entries, row_depths = sparse.coo_array(first.matrix), np.zeros(len(first.rows), dtype=int)
    np.maximum.at(row_depths, entries.row, depths[entries.col])
    originals, nodes = _copies(row_depths, tree)
    leaf_below = np.zeros(tree.starts[-1], dtype=int)
    leaf_below[tree.paths] = np.arange(len(paths))[:, None]
    copies = sparse.coo_array(first.matrix[originals])
    columns = np.array(paths)[leaf_below[nodes[copies.row]], copies.col]
    return replace(
        first,
        rows=tuple(first.rows[i] + labels[node] for i, node in zip(originals, nodes, strict=True)),
        matrix=sparse.csr_array((copies.data, (copies.row, columns)), shape=(len(originals), width)),
        row_lower=first.row_lower[originals],
        row_upper=first.row_upper[originals],
    )


def _widened(formulas: Formulas, count: int) -> Formulas:
    """It shares its arrays, so a leaf takes little memory."""
    return sparse.csr_array((formulas.data, formulas.indices, formulas.indptr), shape=(formulas.shape[0], count))


def _placed(blocks: WeightedBlocks, path: Ints, variables: int, count: int) -> WeightedBlocks:
    """They use the copies at `path`, among so many `variables`, and there are `count` features."""

    def output(quantity: Linear | Duration) -> Linear | Duration:
        if isinstance(quantity, Duration):
            return quantity
        on_plan = sparse.csr_array(summing_matrix(path, variables) @ quantity.on_plan)
        return Linear(*(_widened(part, count) for part in (on_plan, quantity.on_operation, quantity.constant)))

    def placed(block: Block) -> Block:
        technology, recourse = block.technology, block.recourse
        return replace(
            block,
            **{name: _widened(part, count) for name, part in vars(block).items() if name in _FORMULAS},
            technology=Entries.sorted(technology.rows, path[technology.columns], _widened(technology.values, count)),
            recourse=replace(recourse, values=_widened(recourse.values, count)),
            outputs={name: output(quantity) for name, quantity in block.outputs.items()},
        )

    return tuple((placed(block), weight) for block, weight in blocks)


_FORMULAS = {part.name for part in fields(Block) if part.type is Formulas}

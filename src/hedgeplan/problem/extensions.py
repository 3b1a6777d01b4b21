"""A problem with further parameters, first-stage variables, columns or rows, for a method that reformulates it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.problem.blocks import Block, Entries, Timeline
from hedgeplan.problem.formulas import Features, Formulas, constants, moved
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.scenarios import Scenarios


def below(*formulas: Formulas) -> Formulas:
    return sparse.vstack(formulas, format="csr")


def with_parameters(
    problem: TwoStageProblem, scenarios: Scenarios, columns: Mapping[str, Floats]
) -> tuple[TwoStageProblem, Scenarios]:
    """They have these values in the scenarios, and the nominal value 0. No number depends on them yet."""
    old, first, added = problem.features, problem.first_stage, len(columns)
    positions, count = np.arange(old.count) + added * (np.arange(old.count) > old.parameters), old.count + added

    def move(formulas: Formulas) -> Formulas:
        return moved(formulas, positions, count)

    more = (Parameter(name, v.min(initial=0), v.max(initial=0), 0.0, "absolute") for name, v in columns.items())
    costs = {"cost": move(first.cost), "constant": move(first.constant), "committed_cost": move(first.committed_cost)}
    changed = replace(
        problem,
        first_stage=replace(first, **costs),
        recourse=problem.recourse.mapped(lambda block: block.placed(np.arange(len(first.names)), positions, count)),
        uncertainty=replace(problem.uncertainty, parameters=(*problem.uncertainty.parameters, *more)),
        features=Features(old.parameters + added, old.operators, move(old.left), move(old.right)),
    )
    values = np.column_stack([scenarios.values, *columns.values()])
    return changed, replace(scenarios, names=(*scenarios.names, *columns), values=values)


def with_variables(problem: TwoStageProblem, names: Sequence[str], cost: Formulas) -> TwoStageProblem:
    """They follow the plan, and are continuous from 0 up. The problem then reports no outputs."""
    first, zeros = problem.first_stage, np.zeros(len(names))
    longer = replace(
        first,
        names=(*first.names, *names),
        cost=below(first.cost, cost),
        lower=np.r_[first.lower, zeros],
        upper=np.r_[first.upper, zeros + np.inf],
        unit_size=np.r_[first.unit_size, zeros],
        matrix=sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), len(names)))], format="csr"),
    )
    return replace(problem, first_stage=longer, recourse=problem.recourse.mapped(lambda b: replace(b, outputs={})))


def with_excesses(
    block: Block, names: Sequence[str], cost: Formulas, constant: Formulas, on_plan: Entries, on_operation: Entries
) -> Block:
    """A column and a row for each name: excess >= on_plan x + on_operation y + constant, and excess >= 0."""
    added, height, no = np.arange(len(names)), len(block.rows), np.zeros(len(names), dtype=bool)

    def all_at(value: float) -> Formulas:
        return constants(np.full(len(names), value), block.cost.shape[1])

    def joined(old: Entries, *new: Entries) -> Entries:
        rows = np.concatenate([old.rows, *(height + part.rows for part in new)])
        columns = np.concatenate([part.columns for part in (old, *new)])
        return Entries.sorted(rows, columns, below(*(part.values for part in (old, *new))))

    def extended(places: Ints) -> Ints:
        return np.hstack([places, [places[0].max(initial=0) + 1 + added, 0 * added]])

    timeline = block.timeline and Timeline(extended(block.timeline.rows), extended(block.timeline.columns))
    return replace(
        block,
        timeline=timeline,
        columns=(*block.columns, *names),
        rows=(*block.rows, *names),
        cost=below(block.cost, cost),
        lower=below(block.lower, all_at(0.0)),
        upper=below(block.upper, all_at(np.inf)),
        row_lower=below(block.row_lower, all_at(-np.inf)),
        row_upper=below(block.row_upper, -constant),
        technology=joined(block.technology, on_plan),
        recourse=joined(block.recourse, on_operation, Entries(added, len(block.columns) + added, all_at(-1.0))),
        shortage_columns=np.r_[block.shortage_columns, no],
        planning_rows=np.r_[block.planning_rows, no],
    )

"""The first stage and the blocks of some scenarios as one linear program."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.program import Program, Sparsity
from hedgeplan.problem.blocks import Batch, Entries
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def extensive_form(problem: TwoStageProblem, scenarios: Scenarios) -> Program:
    """The expected cost. The columns are x, and then each block's y; the rows likewise."""
    features = problem.features_of(scenarios)
    return _assemble(problem, problem.batches(scenarios, features), features, scenarios.probabilities)


def overruns(problem: TwoStageProblem, scenarios: Scenarios, x: Floats) -> Floats:
    """How far the plan's first-stage cost is above the nominal one, in each scenario."""
    return problem.first_stage.cost_of(x, problem.features_of(scenarios) - problem.nominal_features[:, None])


def owners_of_columns(problem: TwoStageProblem, scenarios: Scenarios) -> Ints:
    """The scenario of each column of the extensive form that follows x."""
    batches = problem.batches(scenarios, problem.features_of(scenarios))
    return np.concatenate([np.repeat(batch.members, len(batch.block.columns)) for batch in batches])


def single_scenario_forms(problem: TwoStageProblem, scenarios: Scenarios) -> Iterator[Program]:
    """For each scenario, the problem of a planner who knows that it will come."""
    features = problem.features_of(scenarios)
    owned: list[list[Batch]] = [[] for _ in range(len(scenarios))]
    for batch in problem.batches(scenarios, features):
        for k, member in enumerate(batch.members):
            owned[member].append(Batch(batch.block, batch.weight, np.zeros(1, int), batch.features[:, [k]]))
    for member, batches in enumerate(owned):
        yield _assemble(problem, batches, features[:, [member]], np.ones(1))


def _assemble(problem: TwoStageProblem, batches: list[Batch], features: Floats, probabilities: Floats) -> Program:
    first = problem.first_stage
    # As in Benders: nominal first-stage costs, plus the expected deviation from them.
    nominal = problem.nominal_features
    mean = nominal + (features - nominal[:, None]) @ probabilities
    in_plan = sparse.coo_array(first.matrix)
    sides = [(first.cost @ mean, first.lower, first.upper, first.row_lower, first.row_upper)]
    entries = [(in_plan.row, in_plan.col, in_plan.data)]
    offset = (first.constant @ mean)[0]
    height, width = first.matrix.shape

    def placed(matrix: Entries, at: Floats, first_column: int) -> tuple[Ints, Ints, Floats]:
        return matrix.rows + height, matrix.columns + first_column, matrix.values @ at

    for batch in batches:
        block = batch.block
        for member, at in zip(batch.members, batch.features.T, strict=True):
            weight = probabilities[member] * batch.weight
            bounds = (block.lower, block.upper, block.row_lower, block.row_upper)
            sides.append((weight * (block.cost @ at), *(formulas @ at for formulas in bounds)))
            entries += [placed(block.technology, at, 0), placed(block.recourse, at, width)]
            offset += weight * (block.constant @ at)[0]
            height, width = height + len(block.rows), width + len(block.columns)

    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(columns, kind="stable")
    cost, lower, upper, row_lower, row_upper = map(np.concatenate, zip(*sides, strict=True))
    sparsity = Sparsity.of(rows[order], columns[order], width)
    return Program(cost, lower, upper, row_lower, row_upper, sparsity, values[order], offset)

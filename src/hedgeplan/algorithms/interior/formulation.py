"""From an objective to a staged program, and the names of its rows and columns.

The plan is x, then what the blocks tell it, and then the variables u of the risk's `WeightSet`. A block tells the plan
its cost where the risk weighs that, and its shortage where that has a limit. Each is one more row of the block:

    min  c'x + fixed'costs + limits'u   with   matrix'u >= shares'costs   and   probabilities'shortages <= the limit
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hedgeplan.algorithms.interior.estimates import estimate
from hedgeplan.algorithms.interior.pieces import stretches
from hedgeplan.algorithms.interior.program import BlockProgram, StagedProgram
from hedgeplan.algorithms.objective import ScaledObjective
from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.program import Program
from hedgeplan.problem.blocks import Block, Entries, Linear
from hedgeplan.problem.recourse import WeightedBlocks
from hedgeplan.problem.two_stage import SHORTAGE, FirstStage
from hedgeplan.risk.base import WeightSet
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.workers.mirrors import Lazy, Transient

LIMIT_ON_SHORTAGE = "the limit on expected shortage"


@dataclass(frozen=True, eq=False)
class Operation:
    """One block in one scenario."""

    block: Lazy[Block]
    weight: float
    table: Scenarios
    position: int
    features: Floats
    home: int
    cost_size: float
    shortage_size: float
    """Both are of the coefficients, with the weight."""

    @property
    def label(self) -> str | int:
        return self.table.labels[self.position]


@dataclass(frozen=True)
class _Told:
    """A variable of the plan that is at least a block's cost, or its shortage, over `unit`."""

    column: int
    unit: float
    is_shortage: bool


class Aim(NamedTuple):
    """In place of the cost:  min direction'x + cost_weight * (cost - budget),  with  cost <= budget."""

    direction: Floats
    cost_weight: float
    budget: float


class Formulation:
    def __init__(self, objective: ScaledObjective, first: FirstStage, aim: Aim | None = None) -> None:
        """`first` may have other bounds than the problem's."""
        self.objective, self._aim, problem, needs = objective, aim, objective.problem, estimate(objective)
        self.is_limited = math.isfinite(objective.max_shortage)
        workers = problem.workers.count_for(needs.seconds)
        self.operations = [part for table in objective.tables for part in _operations(objective, table, workers)]
        cuts = stretches(len(self.operations), needs.seconds / needs.iterations, workers)
        for k, of_block in enumerate(cuts):
            self.operations[k] = replace(self.operations[k], home=of_block[0].home)
        risk, count = objective.risk, len(objective.scenarios)
        self._baseline = np.zeros(count) + risk.baseline
        self._weights = _only(risk.weights(self._baseline)) if risk.is_linear else risk.weight_set(count)

        has_share, size = abs(self._weights.shares).sum(axis=1) > 0, len(problem.first_stage.names)
        has_share |= (self._weights.fixed != 0) & (aim is not None)
        self._told: list[list[_Told]] = []
        for part in self.operations:
            wanted = []
            if self.is_weighed(part) and has_share[part.position]:
                wanted.append((part.cost_size or 1.0, False))
            if (
                self.is_weighed(part)
                and self.is_limited
                and part.shortage_size * part.table.probabilities[part.position]
            ):
                wanted.append((part.shortage_size, True))
            self._told.append([_Told(size + k, *variable) for k, variable in enumerate(wanted)])
            size += len(wanted)
        plan = self._plan(first, size)
        self.unit_size = np.pad(first.unit_size, (0, len(plan.cost) - len(first.names)))
        blocks: list[Lazy[BlockProgram]] = [
            Transient(_with_told, (part.block, part.features, part.weight, self._weight_of(part), told, len(plan.cost)))
            for part, told in zip(self.operations, self._told, strict=True)
        ]
        in_pieces = {k: of_block for k, of_block in enumerate(cuts) if len(of_block) > 1}
        self.program = StagedProgram(plan, blocks, [part.home for part in self.operations], problem.workers, in_pieces)

    def is_weighed(self, part: Operation) -> bool:
        """Otherwise it need only be feasible."""
        return part.table is self.objective.scenarios

    @property
    def row_names(self) -> list[str]:
        """Of the plan. Those of the risk, which can always be met, come last and have none."""
        return [*self.objective.problem.first_stage.rows, *[LIMIT_ON_SHORTAGE] * self.is_limited]

    def shortage_price(self, multipliers: Floats) -> float:
        """In the model's units, from those of the plan's rows."""
        return float(multipliers[len(self.row_names) - 1] / self._shortage_unit * self.objective.problem.cost_unit)

    def cost_weights(self) -> list[tuple[float, float]]:
        """For each operation: the fixed weight of its cost, and what a dual of 1 on the row that tells it adds."""
        return [
            (part.weight * self._weight_of(part), sum(-part.weight / v.unit for v in told if not v.is_shortage))
            for part, told in zip(self.operations, self._told, strict=True)
        ]

    def _weight_of(self, part: Operation) -> float:
        return float(self._weights.fixed[part.position]) if self.is_weighed(part) and not self._aim else 0.0

    def _plan(self, first: FirstStage, size: int) -> Program:
        """`size` counts x and what it is told."""
        problem, scenarios, weights = self.objective.problem, self.objective.scenarios, self._weights
        nominal, built, duals = problem.nominal_features, len(first.names), len(weights.limits)
        deviation = problem.features_of(scenarios) - nominal[:, None]
        overruns, constants = (first.cost @ deviation).T, (first.constant @ deviation)[0] - self._baseline
        costs, shortages = self._sums_of_told(size)
        costs[:, :built] = overruns
        # These rows, and the risk's variables, get the units of what is told, so that the start suits them too.
        cost_unit = max((v.unit for told in self._told for v in told if not v.is_shortage), default=1.0)
        self._shortage_unit = shortages.max(initial=0.0) or 1.0

        matrices = [sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), size - built + duals))])]
        row_lower, row_upper = first.row_lower, first.row_upper
        if self.is_limited:
            matrices.append(sparse.csr_array(np.pad(shortages / self._shortage_unit, (0, duals))[None, :]))
            row_lower = np.r_[row_lower, -np.inf]
            row_upper = np.r_[row_upper, self.objective.max_shortage / self._shortage_unit]
        matrices.append(sparse.hstack([-weights.shares.T @ costs.tocsr() / cost_unit, weights.matrix.T]))
        least = weights.shares.T @ constants / cost_unit

        free = np.full(size - built, np.inf)
        cost = np.r_[first.cost @ nominal + weights.fixed @ overruns, np.zeros(len(free)), cost_unit * weights.limits]
        lower = np.r_[first.lower, -free, np.where(weights.is_equality, -np.inf, 0.0)]
        upper = np.r_[first.upper, free, np.full(duals, np.inf)]
        sides = np.r_[row_lower, least], np.r_[row_upper, least + np.inf]
        offset = float((first.constant @ nominal)[0] + weights.fixed @ constants)
        if aim := self._aim:
            cost[built:size] = (weights.fixed @ costs)[built:]
            matrices.append(sparse.csr_array(cost[None, :] / cost_unit))
            sides = np.r_[sides[0], -np.inf], np.r_[sides[1], (aim.budget - offset) / cost_unit]
            cost = aim.cost_weight * cost + np.pad(aim.direction, (0, len(cost) - built))
            offset = aim.cost_weight * (offset - aim.budget)
        return Program.of(cost, (lower, upper), sparse.vstack(matrices), sides, offset)

    def _sums_of_told(self, size: int) -> tuple[sparse.lil_array, Floats]:
        """Each scenario's cost of operation, and the mean shortage, as rows on the plan."""
        scenarios = self.objective.scenarios
        costs, shortages = sparse.lil_array((len(scenarios), size)), np.zeros(size)
        for part, told in zip(self.operations, self._told, strict=True):
            for variable in told:
                if variable.is_shortage:
                    shortages[variable.column] = scenarios.probabilities[part.position] * variable.unit
                else:
                    costs[part.position, variable.column] = variable.unit
        return costs, shortages


def block_program(block: Block, features: Floats, plan_size: int) -> BlockProgram:
    def matrix(entries: Entries, width: int) -> sparse.csr_array:
        places = entries.rows.astype(np.int32), entries.columns.astype(np.int32)
        return sparse.csr_array((entries.values @ features, places), shape=(len(block.rows), width))

    return BlockProgram(
        cost=block.cost @ features,
        constant=float((block.constant @ features)[0]),
        lower=block.lower @ features,
        upper=block.upper @ features,
        row_lower=block.row_lower @ features,
        row_upper=block.row_upper @ features,
        technology=matrix(block.technology, plan_size),
        recourse=matrix(block.recourse, len(block.columns)),
        steps=block.timeline.columns[1] if block.timeline else None,
        series=block.timeline.rows[0] if block.timeline else None,
    )


def shortage_of(block: Block) -> Linear | None:
    return output if isinstance(output := block.outputs.get(SHORTAGE), Linear) else None


def _only(weights: Floats) -> WeightSet:
    return WeightSet(
        weights, sparse.csr_array((len(weights), 0)), sparse.csr_array((0, 0)), np.zeros(0), np.zeros(0, bool)
    )


def _operations(objective: ScaledObjective, table: Scenarios, workers: int) -> Iterator[Operation]:
    """The blocks of an alternative go to the workers that would hold its lanes."""
    problem = objective.problem
    recourse, features = problem.enforced, problem.features_of(table)
    members = recourse.members(table)
    tasks = [(recourse.lazy(name), features[:, positions]) for name, positions in members.items()]
    sizes = problem.workers.map(_sizes, tasks, [recourse.homes(name, 1, workers)[0] for name in members])
    for (name, positions), of_blocks in zip(members.items(), sizes, strict=True):
        homes = iter(recourse.homes(name, len(positions) * len(of_blocks), workers))
        for k, (weight, costs, shortages) in enumerate(of_blocks):
            block = Lazy(_block_at, (recourse.lazy(name), k))
            for position, cost, shortage in zip(positions.tolist(), costs, shortages, strict=True):
                yield Operation(block, weight, table, position, features[:, position], next(homes), cost, shortage)


def _sizes(blocks: Lazy[WeightedBlocks], features: Floats) -> Iterator[tuple[float, Floats, Floats]]:
    """Each block's weight, and the sizes of its cost and of its shortage in each scenario."""
    for block, weight in blocks.value:
        shortage = shortage_of(block)
        both = block.cost, sparse.vstack(shortage.formulas) if shortage else 0 * block.constant
        costs, shortages = (np.array([np.linalg.norm(formulas @ at) for at in features.T]) for formulas in both)
        yield weight, abs(weight) * costs, abs(weight) * shortages


def _block_at(blocks: WeightedBlocks, position: int) -> Block:
    return blocks[position][0]


def _with_told(
    block: Block, features: Floats, weight: float, share: float, told: list[_Told], plan_size: int
) -> BlockProgram:
    """`share` of its cost counts directly."""
    program = block_program(block, features, plan_size)
    for variable in told:
        on_plan, on_operation, constant = np.zeros(plan_size), program.cost, program.constant
        if variable.is_shortage and (shortage := shortage_of(block)):
            built, on_operation, (constant,) = (formulas @ features for formulas in shortage.formulas)
            on_plan[: len(built)] = built
        scale = weight / variable.unit
        on_plan = scale * on_plan - np.eye(1, plan_size, variable.column)[0]
        program = _with_row(program, on_plan, scale * on_operation, -scale * constant)
    return replace(program, cost=share * weight * program.cost, constant=share * weight * program.constant)


def _with_row(program: BlockProgram, on_plan: Floats, on_operation: Floats, limit: float) -> BlockProgram:
    series: Ints | None = program.series
    return replace(
        program,
        row_lower=np.r_[program.row_lower, -np.inf],
        row_upper=np.r_[program.row_upper, limit],
        technology=sparse.vstack([program.technology, sparse.csr_array(on_plan[None, :])], format="csr"),
        recourse=sparse.vstack([program.recourse, sparse.csr_array(on_operation[None, :])], format="csr"),
        series=None if series is None else np.r_[series, series.max(initial=0) + 1],
    )

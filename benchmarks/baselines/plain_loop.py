"""The second stage without reduction or ordering: each scenario starts from the basis of the one before."""

from typing import Any

import highspy
import numpy as np

from hedgeplan.arrays import Floats, sums
from hedgeplan.lp.program import Program, Sparsity
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios


def new_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def load(highs: Any, program: Program) -> None:
    sizes = (len(program.cost), len(program.row_lower), len(program.values))
    sides = (program.cost, program.lower, program.upper, program.row_lower, program.row_upper)
    matrix = (program.sparsity.starts, program.sparsity.rows, program.values)
    highs.passModel(*sizes, 1, 1, program.offset, *sides, *matrix, np.zeros(sizes[0], dtype=np.int32))


class PlainLoop:
    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios) -> None:
        (batch,) = problem.batches(scenarios, problem.features_of(scenarios))
        self._block, self._features = batch.block, np.ascontiguousarray(batch.features.T)
        self._sparsity = Sparsity.of(batch.block.recourse.rows, batch.block.recourse.columns, len(batch.block.columns))
        self._highs = self._warm = new_highs(presolve="off")
        self._basis = None

    def solve(self, x: Floats, scenario: int) -> float:
        """The cost, infinite if the plan is infeasible."""
        block, at = self._block, self._features[scenario]
        self._x, self._technology = x, block.technology.values @ at
        shift = sums(block.technology.rows, self._technology * x[block.technology.columns], len(block.rows))
        bounds = block.lower @ at, block.upper @ at, block.row_lower @ at - shift, block.row_upper @ at - shift
        self._program = Program(block.cost @ at, *bounds, self._sparsity, block.recourse.values @ at)
        self._highs = self._warm
        load(self._highs, self._program)
        if self._basis is not None:
            self._highs.setBasis(self._basis)
        self._highs.run()
        if self._verdict() == highspy.HighsModelStatus.kInfeasible:
            return np.inf
        self._basis = self._highs.getBasis()
        return self._highs.getObjectiveValue()

    def _verdict(self) -> Any:
        """A plan on the very edge of feasibility can defeat a warm start, and even a cold one."""
        known = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
        retries: list[dict[str, Any]] = [{}, {"simplex_scale_strategy": 0}, {"presolve": "on"}, {"solver": "ipm"}]
        while (status := self._highs.getModelStatus()) not in known:
            if not retries:
                raise RuntimeError(f"HiGHS ended with {status}")
            self._highs = new_highs(**{"presolve": "off"} | retries.pop(0))
            load(self._highs, self._program)
            self._highs.run()
        return status

    def slope(self) -> Floats:
        """Of the last cost, in the plan."""
        return self._onto_plan(np.array(self._highs.getSolution().row_dual))

    def feasibility_cut(self) -> tuple[Floats, float]:
        """From the extreme ray of the last solve: slope'x <= limit."""
        program, ray = self._program, self._highs.getDualRay()[2]
        ray = np.where(np.abs(ray) > 1e-12 * np.abs(ray).max(), ray, 0.0)
        reduced = -(program.matrix.T @ ray)
        violation = 0.0
        for duals, lower, upper in (
            (ray, program.row_lower, program.row_upper),
            (reduced, program.lower, program.upper),
        ):
            bound = np.where(duals > 0, lower, upper)
            violation += duals @ np.where(np.isfinite(bound), bound, 0.0)
        slope = self._onto_plan(ray)
        # Scaled up, or the master's tolerance would let through plans that the second stage refuses.
        norm = np.abs(slope).max() / 1000
        return slope / norm, (slope @ self._x - violation) / norm

    def _onto_plan(self, duals: Floats) -> Floats:
        technology = self._block.technology
        return -sums(technology.columns, self._technology * duals[technology.rows], len(self._x))
